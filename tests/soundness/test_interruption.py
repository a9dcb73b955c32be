"""A run that ends at any one of its readings of the clock still tells the truth."""

import json
from fractions import Fraction

import support
from support import SCRIPTED_NFLRUN

# Long enough that a pass reads the clock within its first step.
BALLAST = "output ballast = " + " + ".join(f"sin({k} * x)" for k in range(1, 160)) + ";"
TRIANGLE = "state x in [0, 1]; state y in [0, 1]; assume x + y <= 1; next x = x; next y = y;"


class Interruption(support.Case):
    def results(self, model, moments, *words):
        plan = self.compile(model)
        for moment in moments:
            event = ("interrupt", "expire")[moment % 2]
            process = self.command(SCRIPTED_NFLRUN, plan, "--threads", 1, "--json", "-", *words,
                                   env={"NFL_CLOCK": f"{moment} {event}"},
                                   status=support.VERDICT_STATUSES)
            yield json.loads(process.stdout)

    def test_a_map_holds_only_where_starts_are(self):
        model = TRIANGLE + BALLAST + "horizon 1; spec s: always x <= 2;"
        decided = 0
        for result in self.results(model, range(150, 230), "--backward", "s", "--gap", 0,
                                   "--budget", "10ms"):
            for region in result["regions"]:
                if region.get("excluded"):
                    self.assertGreater(sum(map(Fraction, region["lo"])), 1, region)
                elif region["verdict"] == "holds":
                    self.assertLessEqual(sum(map(Fraction, region["hi"])), 1, region)
                    decided += 1
        self.assertGreater(decided, 0)

    def test_no_moment_gives_a_false_verdict_or_set(self):
        model = TRIANGLE + BALLAST + """state z = 0; next z = if x > y then z + x else z - y;
            horizon 3; spec met: always z <= 3.01; spec unmet: always z <= 2.99;
            spec late: eventually during [1, 3] z >= 0;"""
        wrong = ("falsified", "verified", "verified")
        stops = set()
        for result in self.results(model, range(2, 70), "--gap", 0):
            stops.add(result["stopped"])
            for spec, verdict in zip(result["specs"], wrong, strict=True):
                self.assertNotEqual(spec["verdict"], verdict, spec["name"])
            for step, box in enumerate(result["sets"]):
                lo, hi = box["lo"][2], box["hi"][2]
                self.assertTrue((lo is None or lo <= -step) and (hi is None or hi >= step), box)
        self.assertEqual(stops, {"interrupt", "budget"})

    def test_a_large_condition_reads_the_clock(self):
        """Were it to count as no effort, one reading would be followed by all of the steps."""
        tests = " or ".join(f"x in [{k}, {k}.5]" for k in range(2, 600))
        for use in (f"next x = x; spec s: never {tests};",
                    f"next x = if {tests} then 0 else x;"):
            model = f"state x in [0, 1]; {use} horizon 60;"
            (early,) = self.results(model, [41], "--gap", 0)
            self.assertEqual(early["stopped"], "budget")
            self.assertIsNone(early["sets"][-1]["hi"][0])
