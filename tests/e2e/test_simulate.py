"""--set, --simulate and --replay."""

import csv
import io
import math
import xml.etree.ElementTree as ElementTree

from support import Case

MODEL = """
param gain in [0.4, 0.6];
disturbance push in [-0.1, 0.3];
state x in [1, 3];
output twice = 2 * x;
next x = gain * x + push;
horizon 4;
spec small: always during [4, 4] x <= 0.9;
"""


class Simulating(Case):
    def run_of(self, plan, *arguments):
        text = self.nflrun(plan, *arguments, "--csv", "-", status=0).stdout
        rows = list(csv.DictReader(io.StringIO(text)))
        return {name: [float(row[name] or "nan") for row in rows] for name in rows[0]}

    def assert_close(self, found, expected, places=12):
        self.assertEqual(len(found), len(expected))
        for one, other in zip(found, expected):
            self.assertAlmostEqual(one, other, places)

    def refusal(self, *arguments):
        return self.nflrun(*arguments, status=2).stderr

    def test_a_run_starts_in_the_middle_and_claims_nothing(self):
        plan = self.compile(MODEL)
        run = self.run_of(plan, "--simulate")
        self.assertEqual(list(run), ["step", "x", "twice"])
        self.assert_close(run["x"], [2, 1.1, 0.65, 0.425, 0.3125])
        self.assert_close(run["twice"], [4, 2.2, 1.3, 0.85, 0.625])
        table = self.nflrun(plan, "--simulate", status=0).stdout
        self.assertRegex(table, r"\n +4 +0.3125 +0.625 +0.1\n")
        self.assertNotRegex(table, "verified|falsified")

    def test_set_acts_on_a_plan_and_on_a_model(self):
        for file in (self.compile(MODEL), "model.nfl"):
            run = self.run_of(file, "--simulate", "--set", "x=9", "--set", "gain=[0, 4]", "--set",
                              "push=0", "--set=x = -1")
            self.assertEqual(run["x"], [-1, -2, -4, -8, -16])

    def test_set_changes_the_verdict_and_the_plan(self):
        wide = self.result(MODEL, status=1)
        narrow = self.result(MODEL, "--set", "push=[-0.1, 0.1]", "--set", "x=[1,2]", status=0)
        self.assertEqual(narrow["start"], {"lo": [1, 0.4], "hi": [2, 0.6]})
        self.assertNotEqual(narrow["plan"], wide["plan"])

    def test_set_keeps_members_and_replaces_a_start_made_of_params(self):
        model = ("param m in {1, 2, 5}; state x = 10 * m; next x = x; horizon 1;"
                 "spec s: never x in [11, 19] or x > 21;")
        self.result(model, status=1)
        self.result(model, "--set", "m=[0.5, 3]", status=0)
        self.result(model, "--set", "m=1.5", status=1)
        self.result(model, "--set", "x=[0, 10]", status=0)
        self.assertIn("no member lies in [3, 4]", self.refusal("model.nflp", "--set", "m=[3,4]"))

    def test_bad_settings_name_their_cause(self):
        plan = self.compile(MODEL + "state v[2] in [0, 1]; next v = v;")
        for value in ("x", "x=", "=1", "x=[2,1]", "x=[1,2", "x=nan", "x=1e999", "x=0x1", "x=1,5"):
            self.assertIn("--set needs NAME=VALUE", self.refusal(plan, "--set", value), value)
        self.assertIn("did you mean 'gain'?", self.refusal(plan, "--set", "gian=1"))
        self.assertIn("'v' is a vector", self.refusal(plan, "--set", "v=[0,1]"))
        self.assertIn("--json has no meaning", self.refusal(plan, "--simulate", "--json", "r.json"))
        self.nflrun(plan, "--simulate", "--set", "v[2]=7", status=0)

    def test_replay_follows_the_counterexample(self):
        found = self.result(MODEL, status=1)["specs"][0]["counterexample"]
        run = self.run_of("model.nflp", "--replay", "result.json")
        self.assertEqual(run["x"], [row[0] for row in found["trace"]])
        self.assertGreater(run["x"][4], 0.9)

        calm = self.run_of("model.nflp", "--replay", "result.json", "--set", "push=0")
        gain = found["initial"]["gain"]
        self.assert_close(calm["x"], [run["x"][0] * gain ** k for k in range(5)])

        longer = self.compile(MODEL.replace("horizon 4", "horizon 9"))
        self.assertEqual(self.run_of(longer, "--replay", "result.json")["x"][:5], run["x"])
        self.assertIn("another plan", self.nflrun(longer, "--replay", "result.json").stdout)

    def test_replay_refuses_what_it_cannot_follow(self):
        self.result(MODEL, "--set", "push=0", status=0)
        self.assertIn("no counterexample", self.refusal("model.nflp", "--replay", "result.json"))
        self.assertIn("would overwrite",
                      self.refusal("model.nflp", "--replay", "result.json", "--csv", "result.json"))
        other = self.compile(MODEL.replace("push", "shove"))
        self.assertIn("'push' where this model has 'shove'",
                      self.refusal(other, "--replay", "result.json"))

    def test_an_exact_flow_is_simulated_and_replayed(self):
        model = ("state x in [1, 3]; disturbance w in [-1, 1]; der x = w - x; period 0.5;"
                 "horizon 4; spec s: always x > 0;")
        found = self.result(model, status=1)["specs"][0]["counterexample"]
        run = self.run_of("model.nflp", "--simulate")
        self.assert_close(run["x"], [2 * math.exp(-time) for time in run["time"]], places=5)
        replayed = self.run_of("model.nflp", "--replay", "result.json")["x"]
        self.assertEqual(replayed[:found["step"] + 1], [row[0] for row in found["trace"]])

    def test_a_run_without_end_is_followed_as_far_as_it_needs(self):
        model = ("state x = 0; disturbance w in [0, 1]; next x = x + w; horizon forever;"
                 "spec s: always x <= 20000;")
        step = self.result(model, "--budget", 60, status=1)["specs"][0]["counterexample"]["step"]
        self.assertEqual(self.run_of("model.nflp", "--simulate")["x"][-1], 50)
        run = self.run_of("model.nflp", "--replay", "result.json", "-q")
        self.assertGreater(run["x"][step], 20000)

    def test_what_is_undefined_or_not_assumed_is_said(self):
        plan = self.compile("state x in [0, 1]; assume x > 0.7; next x = log(x); horizon 3;")
        table = self.nflrun(plan, "--simulate", "--plot", "run.svg", status=0).stdout
        self.assertIn("does not meet `assume`", table)
        self.assertRegex(table, r"\n +2 +undefined\n")
        self.assertNotIn("nan", (self.folder / "run.svg").read_text())

    def test_the_figure_has_the_axes_that_are_asked_for(self):
        plan = self.compile(MODEL)
        for axes, names in (([], {"step", "x", "twice"}), (["--axes", "x,twice"], {"x", "twice"})):
            self.nflrun(plan, "--simulate", "--plot", "run.svg", *axes, status=0)
            texts = set(ElementTree.parse(self.folder / "run.svg").getroot().itertext())
            self.assertEqual(texts & {"step", "x", "twice"}, names)
