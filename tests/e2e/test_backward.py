"""Backward maps, against exact backward sets and against runs."""

import itertools
import math
import random
import unittest

import support

# After three steps x is x + 1.5 y, so the goal's backward set is the strip |x + 1.5 y| <= 0.5.
SHEAR = """
state x in [-1, 1];
state y in [-1, 1];
{more}
next x = x + 0.5 * y {push};
next y = y;
horizon 3;
spec goal: eventually during [3, 3] x in [-0.5, 0.5];
"""

SWING = """
state x in [-2, 2];
state v in [-2, 2];
param k in [0.95, 1];
disturbance w in [-0.05, 0.05];
next x = x + 0.2 * v;
next v = v + 0.2 * (k * sin(x) - max(-0.7, min(0.7, 2 * x + v)) + w);
horizon 8;
spec safe: never x^2 >= 4.5;
"""


def swings_out(x, v, k, gusts):
    for w in gusts:
        x, v = x + 0.2 * v, v + 0.2 * (k * math.sin(x) - max(-0.7, min(0.7, 2 * x + v)) + w)
        if x**2 >= 4.5:
            return True
    return False


def corners(region):
    return itertools.product(*zip(region["lo"], region["hi"]))


def area(region):
    return math.prod(b - a for a, b in zip(region["lo"], region["hi"]) if b > a)


class BackwardTest(support.Case):
    def draw(self, model, spec, gap, *options):
        flags = ["--backward", spec, "--gap", gap, "--budget", 100, *options]
        result = self.result(model, *flags, status=0)
        self.assertEqual(result["stopped"], "gap")
        self.assertLessEqual(result["backward"]["unknown"], gap + 1e-9)
        return result

    def check_strip(self, result, inside, outside):
        """Runs surely arrive where |x + 1.5 y| <= inside, and surely miss past outside."""
        self.assertAlmostEqual(sum(map(area, result["regions"])), 4)
        for region in result["regions"]:
            ends = [x + 1.5 * y for x, y in corners(region)]
            if region["verdict"] == "holds" and not region.get("excluded"):
                self.assertLessEqual(max(map(abs, ends)), inside)
            elif region["verdict"] == "fails":
                self.assertTrue(min(ends) > outside or max(ends) < -outside, region)

    def test_both_approximations_bracket_an_exact_backward_set(self):
        for options in ([], ["--without", "lp,substitution"], ["--threads", 1]):
            result = self.draw(SHEAR.format(more="", push=""), "goal", 0.01, *options)
            self.check_strip(result, 0.5, 0.5)
            shares = result["backward"]
            self.assertLessEqual(shares["holds"], 1 / 3)
            self.assertLessEqual(shares["fails"], 2 / 3)
            self.assertLessEqual(max(abs(x + 1.5 * y) for x, y in corners(shares["safe_box"])), 0.5)
            self.assertGreater(area(shares["safe_box"]), 0.1)

    def test_a_verdict_is_for_every_disturbance(self):
        model = SHEAR.format(more="disturbance w in [-0.03125, 0.03125];", push="+ w")
        self.check_strip(self.draw(model, "goal", 0.14), 0.5 - 3 / 32, 0.5 + 3 / 32)

    def test_shares_leave_out_what_assume_rules_out(self):
        result = self.draw(SHEAR.format(more="assume y >= 0.5;", push=""), "goal", 0.005)
        self.check_strip(result, 0.5, 0.5)
        self.assertAlmostEqual(result["backward"]["holds"], 0.1875, delta=0.02)

    def test_starts_that_assume_rules_out_do_not_count_as_holding(self):
        model = "state x in [0, 1]; state y in [0, 1]; assume {}; next x = x; next y = y;"
        model += "horizon 1; spec s: always x <= 0.5;"
        for assumed, holds in {"y <= x": 0.25, "x * y >= 0.6": 0}.items():
            shares = self.draw(model.format(assumed), "s", 0.01)["backward"]
            self.assertLessEqual(shares["holds"], holds)
            self.assertGreaterEqual(shares["holds"], holds - 0.01)

    def test_a_state_at_a_point_does_not_empty_the_volumes(self):
        model = SHEAR.format(more="", push="").replace("y in [-1, 1]", "y = 0.25")
        self.assertAlmostEqual(self.draw(model, "goal", 0.01)["backward"]["holds"], 0.5, delta=0.01)

    def test_runs_from_every_region_agree_with_its_verdict(self):
        result = self.draw(SWING, "safe", 0.05)
        rng = random.Random(1)
        decided = [r for r in result["regions"] if r["verdict"] != "unknown"]
        self.assertEqual({r["verdict"] for r in decided}, {"holds", "fails"})
        for region in decided:
            middle = [rng.uniform(a, b) for a, b in zip(region["lo"], region["hi"])]
            starts = [*corners(region), middle]
            for start, k, w in itertools.product(starts, (0.95, 1), (-0.05, 0.05)):
                fails = swings_out(*start, k, [w] * 8)
                self.assertEqual(fails, region["verdict"] == "fails", region)

    def test_the_example_is_mapped(self):
        shares = self.draw(support.EXAMPLES / "basin.nfl", "caught", 0.05)["backward"]
        self.assertGreater(min(shares["holds"], shares["fails"]), 0.1)


if __name__ == "__main__":
    unittest.main()
