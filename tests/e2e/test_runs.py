"""Rare counterexamples and wide inner hulls, on a scripted clock so that load changes nothing."""

import json
import math
import unittest

import support

# Runs fall to -1 or 1, but for a sliver of 1e-12 that is still near the top at the end.
WATERSHED = """
state x in [-0.7, 0.9];
state y in [0, 1];
next x = max(-1, min(1, 2 * x - 0.123456 * y));
next y = y;
assume y >= 0.5 + x^2;
horizon 40;
spec falls: always during [40, 40] abs(x) >= 0.5;
"""

# Each stage opens only to a long push one way.
LOCK = """
param gain in {0.05, 0.1};
state x = 0;
state stage = 0;
disturbance w in {-1, 0, 1};
next x = 0.9 * x + gain * w;
next stage = if stage == 0 and x > 0.9 then 1 else if stage == 1 and x < -0.9 then 2
             else if stage == 2 and x > 0.9 then 3 else stage;
horizon 100;
spec shut: always stage <= 2;
"""

# A swing, whose period grows as it is pumped.
SWING = """
state a in [-0.01, 0.01];
state v = 0;
disturbance w in [-0.05, 0.05];
let v1 = v + 0.1 * (w - sin(a) - 0.05 * v);
next a = a + 0.1 * v1;
next v = v1;
horizon 400;
"""


def pumped_height():
    """How high the swing gets if it is always pushed the way that it goes."""
    a, v, highest = 0.01, 0.0, 0.0
    for _ in range(400):
        v += 0.1 * (math.copysign(0.05, v) - math.sin(a) - 0.05 * v)
        a += 0.1 * v
        highest = max(highest, abs(a))
    return highest


class RealRuns(support.Case):
    def search(self, model, *words, clock=""):
        plan = self.compile(model)
        process = self.command(support.SCRIPTED_NFLRUN, plan, "--threads", 1, "--json", "-", *words,
                               env={"NFL_CLOCK": clock}, status=support.VERDICT_STATUSES)
        return json.loads(process.stdout)

    def test_a_sliver_within_assume_is_found(self):
        run = self.search(WATERSHED, "--budget", 1)["specs"][0]["counterexample"]
        x, y = run["initial"]["x"], run["initial"]["y"]
        self.assertGreaterEqual(y, 0.5 + x * x)
        self.assertAlmostEqual(x, 0.123456 * y, delta=1e-12)

    def test_a_sequence_of_discrete_choices_is_found(self):
        run = self.search(LOCK, "--budget", 2)["specs"][0]["counterexample"]
        self.assertEqual(run["initial"]["gain"], 0.1)
        x, stage = 0, 0
        for (w,) in run["disturbances"][: run["step"]]:
            self.assertIn(w, (-1, 0, 1))
            stage += x * (-1) ** stage > 0.9
            x = 0.9 * x + 0.1 * w
        self.assertEqual(stage, 3)

    def test_a_shard_finds_only_its_own_runs(self):
        first = self.search(LOCK, "--budget", 0.1, "--shard", "1/2")
        self.assertNotEqual(first["specs"][0]["verdict"], "falsified")
        self.assertAlmostEqual(first["sets"][100]["inner_hi"][0], 0.5, delta=1e-4)

    def test_the_inner_hull_holds_resonant_runs(self):
        # Jumps read the clock often, so a scripted second of them is soon over.
        jumps = ("--schedule", "naive", "--restart", "sets")
        sets = self.search(SWING, *jumps, "--budget", 0.8, "--gap", 0)["sets"]
        self.assertGreater(sets[400]["inner_hi"][0], 0.98 * pumped_height())

    def test_a_search_that_is_cut_short_accuses_no_run(self):
        model = SWING.replace("400", "60") + "spec low: always a <= 0.5;"
        for moment in range(2000, 4000, 137):
            event = ("interrupt", "expire")[moment % 2]
            result = self.search(model, "--gap", 0, clock=f"{moment} {event}")
            self.assertNotEqual(result["specs"][0]["verdict"], "falsified")
            self.assertLess(max(box["inner_hi"][0] for box in result["sets"]), 0.25)


if __name__ == "__main__":
    unittest.main()
