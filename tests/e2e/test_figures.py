"""Margins, errors and advice say no more and no less than is known."""

import json
import math

import support

# Far more than any of these needs, for the sake of a busy machine.
BUDGET = 30

DRIFT = "state x in [0, 1]; next x = x; horizon 1;"


class Margins(support.Case):
    def test_a_guarded_comparison_overstates_no_margin(self):
        for spec in ("always x > 0.25 and log(x) >= -2", "never x <= 0.25 or log(x) < -2",
                     "always x < 2 and (x > 0.25 and 1 / x <= 5)",
                     "eventually x > 0.25 and log(x) >= -2"):
            with self.subTest(spec):
                (entry,) = self.result(DRIFT + f"spec s: {spec};", "--budget", BUDGET)["specs"]
                self.assertEqual(entry["verdict"], "falsified")
                proven = entry["margin"]["lo"]
                self.assertTrue(proven is None or proven <= math.log(1e-9) + 2, proven)

    def test_a_margin_is_at_least_what_the_sets_prove(self):
        loop = """state x in [-1, 1]; state v in [-1, 1]; disturbance u in [-0.5, 0.5];
                  der x = v; der v = u - v - x - 2 * x^3; period 0.1 by rk4; horizon 8;
                  output load = x * v;"""
        for spec, room in {
            "always abs(x) <= 1.4": lambda x, v, load: 1.4 - x,
            "never x^2 + v^2 >= 9": lambda x, v, load: 9 - x**2 - v**2,
            "always max(abs(2 * x), abs(v)) + u <= 4": lambda x, v, load: 3.5 - max(2 * x, v),
            "always abs(load) <= 3": lambda x, v, load: 3 - load,
        }.items():
            with self.subTest(spec):
                result = self.result(loop + f"spec s: {spec};", "--gap", 0.02, "--budget", BUDGET)
                least = min(
                    room(*(max(-lo, hi) for lo, hi in zip(box["lo"] + box["outputs"]["lo"],
                                                          box["hi"] + box["outputs"]["hi"])))
                    for box in result["sets"])
                margin = result["specs"][0]["margin"]
                self.assertGreaterEqual(margin["lo"], least - 1e-12)
                self.assertLessEqual(margin["lo"], margin["hi"])


class Outputs(support.Case):
    def test_the_gap_waits_for_every_output(self):
        result = self.result(DRIFT + "output same = x; output y = sin(4 * x) * cos(4 * x);",
                             "--gap", 0.01, "--budget", BUDGET)
        self.assertEqual(result["stopped"], "gap")
        ratios = [
            sum(box["outputs"]["hi"][i] - box["outputs"]["lo"][i] for box in result["sets"]) /
            sum(box["outputs"]["inner_hi"][i] - box["outputs"]["inner_lo"][i]
                for box in result["sets"]) for i in range(2)]
        self.assertAlmostEqual(result["error"]["outputs"], max(ratios))
        self.assertLessEqual(max(ratios), 1.01)
        self.assertAlmostEqual(result["sets"][1]["outputs"]["hi"][1], 0.5, delta=0.01)

    def test_an_output_that_is_constant_or_undefined_holds_nothing_up(self):
        for output, error in (("0.1 * 3", 1), ("log(x - 0.5)", None)):
            with self.subTest(output):
                result = self.result(DRIFT + f"output y = {output};", "--gap", 0.01, "--budget", BUDGET)
                self.assertIn(result["stopped"], ("gap", "finished"))
                self.assertEqual(result["error"]["outputs"], error)


class Advice(support.Case):
    # True, but only by a cancellation that no enclosure sees.
    HARD = """state x in [0, 1]; state y in [0, 1]; next x = x; next y = y; horizon 1;
              spec s: always sin(40 * x * y)^2 + cos(40 * x * y)^2 <= 1 + 1e-8;"""

    def test_it_names_no_setting_that_is_in_use(self):
        plan = self.compile(self.HARD)
        for words, wanted, unwanted in (
            ([], "larger --budget", "--schedule"),
            (["--shard", "1/2"], "more parts", "--shard"),
            (["--without", "splitting"], "switched off", "--schedule"),
            (["--schedule", "naive"], "--schedule auto", "--shard"),
        ):
            with self.subTest(words):
                shown = self.nflrun(plan, "--budget", 0.1, *words, "--json", "r.json", status=3)
                self.assertIn(wanted, shown.stdout)
                self.assertNotIn(unwanted, shown.stdout)

    def test_a_single_start_is_not_asked_to_be_smaller(self):
        plan = self.compile("""state x = 0.1; next x = x; horizon 1;
                               spec s: always sin(1e15 * x)^2 + cos(1e15 * x)^2 <= 1.001;""")
        self.assertIn("only one run", self.nflrun(plan, status=3).stdout)

    def test_a_budget_that_is_spent_at_once_is_not_blamed_on_the_model(self):
        for assumption in ("", "assume abs(sin(40 * x) - 0.3) <= 1e-6;"):
            plan = self.compile(self.HARD + assumption)
            shown = self.command(support.SCRIPTED_NFLRUN, plan, "--threads", 1, "--budget", 1e-5,
                                 status=3)
            self.assertIn("before the search could begin", shown.stdout)

    def test_a_small_scale_is_not_taken_for_rounding(self):
        model = """state x in [0, 1e-12]; next x = x; horizon 1;
                   spec s: always x * cos(9e12 * x) * sin(9e12 * x) <= 0.5e-12;"""
        shown = self.nflrun(self.compile(model), "--gap", 5, "--without=splitting,lp", status=3)
        self.assertNotIn("touches", shown.stdout)


class Contradictions(support.Case):
    def test_a_merge_refuses_a_result_that_contradicts_itself(self):
        model = DRIFT + "spec good: always x <= 2; spec bad: always during [1, 1] x <= 0.25;"
        plan = self.compile(model)
        self.result(plan, "--shard", "2/2")
        (self.folder / "result.json").rename(self.folder / "other.json")
        text = json.dumps(self.result(plan, "--shard", "1/2"))
        self.nflrun("--merge", "result.json", "other.json", status=1)
        for path, value, cause in (
            (("specs", 1, "verdict"), "verified", "margin is negative"),
            (("specs", 1, "verdict"), "unknown", "has a counterexample"),
            (("specs", 0, "margin", "lo"), -1, "margin is negative"),
            (("specs", 0, "margin", "hi"), -1, "above that of a real run"),
            (("specs", 1, "margin"), {"lo": 1, "hi": 2}, "margin is positive"),
            (("specs", 1, "counterexample", "initial", "x"), 7, "outside the initial set"),
            (("sets", 1, "hi"), [0.1], "outside its set"),
            (("shard", "empty"), True, "outside its set"),
        ):
            with self.subTest(path):
                result = parent = json.loads(text)
                for key in path[:-1]:
                    parent = parent[key]
                parent[path[-1]] = value
                self.write("edited.json", json.dumps(result))
                message = self.nflrun("--merge", "edited.json", "other.json", status=2).stderr
                self.assertIn("edited.json contradicts itself", message)
                self.assertIn(cause, message)
