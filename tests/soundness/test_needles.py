"""Models whose extreme no simulation can find, so that only the search's own care keeps it.

A needle is 1 where its variable is the square root of 2, and 0 at every double. A peak is highest
there, and a little lower at every double. A search that drops a cell, a case or a bound loses
the top, and no real run puts it back.
"""

import math
import unittest

from support import Case

ROOT_2 = math.sqrt(2)
PASSES = 1000


def needle(variable):
    return f"max(0, 1 - 1e18 * abs({variable}^2 - 2))"


class Needles(Case):
    def search(self, plan, *flags):
        """The result of a search that has ended or had its passes, however busy the machine."""
        for milliseconds in (20, 80, 320, 1280):
            result = self.result(plan, "--budget", f"{milliseconds}ms", "--threads", 1, *flags)
            passes = sum(query["passes"] for query in result["queries"])
            if result["stopped"] != "budget" or passes >= PASSES:
                break
        return result

    def check(self, model, top, *flags):
        """`top` is reached by the first state at the last step, and breaks every spec."""
        plan = self.compile(model)
        for aim in (["--gap", 0], []) if "spec" in model else (["--gap", 0],):
            result = self.search(plan, *aim, *flags)
            hi = result["sets"][-1]["hi"][0]
            self.assertTrue(hi is None or hi >= top, (hi, top))
            for spec in result["specs"]:
                self.assertEqual(spec["verdict"], "unknown", spec["name"])

    def test_in_either_half(self):
        for start in ("[1, 3]", "[0, 1.5]"):
            self.check(f"state y = 0; state x in {start}; next y = {needle('x')} + x^2 - x * x;"
                       "next x = x; horizon 1; spec s: always y <= 0.5;", 1)

    def test_in_a_cell_that_may_not_be_divided(self):
        self.check(f"state y = 0; state x in [1, 3]; next y = {needle('x')}; next x = x;"
                   "horizon 1; spec s: always y <= 0.5;", 1, "--without", "splitting")

    def test_within_the_tolerance_of_the_runs(self):
        self.check(f"state y = 0; state x in [1, 3]; next y = min(x, 1.25) + 2^-40 * {needle('x')};"
                   "next x = x; horizon 1;", 1.25 + 2**-40)

    def test_in_either_case_of_an_if(self):
        peak = "z - abs(x^2 - 2)"
        for test, then, otherwise in ((">", peak, "-9"), ("<", "-9", peak)):
            self.check("state y = 0; state x in [1, 3]; state z in [-1, 1];"
                       f"next y = if z + 0.1 * x {test} 0.3 then {then} else {otherwise};"
                       "next x = x; next z = z; horizon 1;", 1)

    def test_among_disturbances(self):
        self.check("state y = 0; disturbance w in [1, 2]; disturbance v in [-1, 1];"
                   f"next y = y + v + 0.125 * {needle('w')}; horizon 2; spec s: always y <= 2.2;",
                   2.25)

    def test_outside_the_corner_that_a_focused_cell_keeps(self):
        model = ("state y = 0; disturbance v in [0, 1.5]; horizon 1; spec s: always y <= 1.6;"
                 "next y = v + 0.125 * exp(-1e36 * (v^2 - 2)^2);")
        [spec] = self.result(model, "--budget", 100, "--threads", 1, status=0)["specs"]
        self.assertLess(spec["margin"]["lo"], 1.6 - ROOT_2 - 0.125)
        self.check(model.replace("spec s: always y <= 1.6;", ""), ROOT_2 + 0.125)

    def test_in_the_first_of_two_corners(self):
        self.check("state y in [-1, 1]; state z = 0; param p in [1, 2]; let dip = abs(p^2 - 2) / 8;"
                   "next y = y + y^2 / 8 - dip; next z = y^2 / 8 - y - dip; horizon 1;", 1.125)

    def test_in_a_cell_whose_pass_blows_up(self):
        self.check(f"state y in [0, 1]; param p in [1, 3]; next y = y + 1000 * {needle('p')};"
                   "horizon 4;", 4001)

    def test_at_the_memory_cap(self):
        result = self.result("state y = 0; param a in [1, 2]; param b in [1, 2];"
                             "fn peak(t) = sin(t)^2 + cos(t)^2 - abs(t^2 - 2) / 1024;"
                             "next y = peak(a) + peak(b); horizon 1;",
                             "--memory", "1MB", "--gap", 0, "--threads", 1, "--budget", 60)
        self.assertTrue(result["memory_capped"])
        self.assertGreaterEqual(result["sets"][-1]["hi"][0], 2)

    def test_in_the_case_that_the_lp_takes_second(self):
        self.check("state y = 0; state x in [-1, 0.5]; state z in [-1, 1]; param p in [1, 3];"
                   f"next y = {needle('p')}; next x = x; next z = z; horizon 1; spec s: never"
                   " during [1, 1] x + z >= 0.6 and x - z >= 0.6 or y >= 0.9;",
                   1, "--without", "splitting")

    def test_on_one_side_of_an_or(self):
        self.check(f"state y = 0; state x in [1, 3]; next y = {needle('x')}; next x = x; horizon 1;"
                   "spec a: never y >= 0.5 or x >= 4; spec b: never x >= 4 or y >= 0.5;"
                   "spec c: never y >= 0.5 and x <= 2;"
                   "spec d: eventually during [1, 1] y <= 0.5;", 1)

    def verdicts_at(self, model, x):
        result = self.search(self.compile(model), "--backward", "s", "--gap", 0)
        regions = [one for one in result["regions"] if one["lo"][0] <= x <= one["hi"][0]]
        self.assertTrue(regions)
        return {region["verdict"] for region in regions}

    def test_in_a_map(self):
        model = f"state x in [1, 3]; next x = {needle('x')}; horizon 1;"
        for spec in ("always during [1, 1] x <= 0.5", "eventually during [1, 1] x >= 0.5"):
            self.assertIn("unknown", self.verdicts_at(f"{model} spec s: {spec};", ROOT_2))

    def test_in_a_param_of_a_map(self):
        for values in ("[1, 3]", "[0, 1.5]"):
            model = (f"state x in [0, 1]; param p in {values}; next x = x + {needle('p')};"
                     "horizon 1; spec s: always x <= 1.5;")
            self.assertEqual(self.verdicts_at(model, 0.75), {"unknown"})

    def test_halves_of_a_param_that_disagree_in_a_map(self):
        for assumed in ("", "assume p^2 >= 0.25;"):
            model = (f"state x in [0, 1]; param p in [-1, 1]; {assumed} next x = x + 9 * p;"
                     "horizon 1; spec s: always x <= 1.5;")
            self.assertEqual(self.verdicts_at(model, 0.75), {"unknown"})

    def test_a_map_that_one_pass_decides(self):
        for limit, verdict in ((2, "holds"), (-1, "fails")):
            model = f"state x in [0, 1]; next x = x; horizon 1; spec s: always x <= {limit};"
            self.assertEqual(self.verdicts_at(model, 0.75), {verdict})


if __name__ == "__main__":
    unittest.main()
