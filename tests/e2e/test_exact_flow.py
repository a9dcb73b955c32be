"""The exact flow, against solutions in closed form."""

import csv
import json
import math
from xml.etree import ElementTree

import support

SWING = """
state x = 0; state v in [6.28, 6.29];
der x = v; der v = -(2 * pi)^2 * x;
period 0.5; horizon 2 s;
"""


def swing(time, speed):
    return [speed / math.tau * math.sin(math.tau * time), speed * math.cos(math.tau * time)]


class FlowCase(support.Case):
    def verdicts(self, result):
        return {spec["name"]: spec["verdict"] for spec in result["specs"]}

    def check_runs(self, result, solution, starts, slack=None, until=math.inf):
        """Every box holds `solution(time, start)`. No set is wider than need be by `slack`."""
        period = result["flow"]["period"]
        boxes = [(box, [box["step"] * period]) for box in result["sets"]]
        for tube in result["tubes"]:
            length = tube["to"] - tube["from"]
            boxes.append((tube, [tube["from"] + length * k / 7 for k in range(8)]))
        for box, times in boxes:
            if times[-1] > until:
                continue
            points = [solution(time, start) for time in times for start in starts]
            for low, high, values in zip(box["lo"], box["hi"], zip(*points)):
                rounding = 1e-14 * (1 + max(map(abs, values)))
                self.assertLessEqual(low, min(values) + rounding, box)
                self.assertGreaterEqual(high, max(values) - rounding, box)
                if slack is not None and "step" in box:
                    self.assertLess(high - low, max(values) - min(values) + slack, box)


class ClosedForms(FlowCase):
    def test_single_runs_are_followed_to_nine_digits(self):
        cases = {
            "x * (1 - x)": lambda t: 1 / (1 + math.exp(-t)),
            "-x^3": lambda t: 1 / math.sqrt(4 + 2 * t),
            "sin(x)": lambda t: 2 * math.atan(math.tan(0.25) * math.exp(t)),
            "exp(-x)": lambda t: math.log(math.exp(0.5) + t),
            "sqrt(x)": lambda t: (math.sqrt(0.5) + t / 2) ** 2,
            "-x * log(x)": lambda t: 0.5 ** math.exp(-t),
            "x * cos(time)": lambda t: 0.5 * math.exp(math.sin(t)),
        }
        for rate, solution in cases.items():
            with self.subTest(rate):
                result = self.result(f"state x = 0.5; der x = {rate}; period 1; horizon 3;")
                self.check_runs(result, lambda t, _, f=solution: [f(t)], [0], slack=1e-9)

    def test_a_wide_set_becomes_tight(self):
        model = "state x in [0.1, 0.9]; der x = x * (1 - x); period 1; horizon 3;"
        result = self.result(model, "--gap", 0.001)
        self.check_runs(result, lambda t, a: [a / (a + (1 - a) * math.exp(-t))], [0.1, 0.9], 0.002)

    def test_a_long_period_has_many_substeps(self):
        model = """state x in [1, 1.1]; state v = 0; der x = 100 * v; der v = -100 * x;
            period 1; horizon 2; spec a: always x < 1.11; spec b: always x > -1.099;"""
        result = self.result(model)
        self.assertEqual(self.verdicts(result), {"a": "verified", "b": "falsified"})
        self.check_runs(
            result, lambda t, a: [a * math.cos(100 * t), -a * math.sin(100 * t)], [1, 1.1], 0.001
        )

    def test_a_stiff_plant(self):
        model = """state x in [0, 0.5]; state y in [1, 1.1]; der x = 1e9 * (y^2 - x); der y = -y;
            period 0.5; horizon 3;"""
        gain = 1e9 / (1e9 - 2)

        def solution(time, start):
            x, y = start
            fast = (x - gain * y**2) * math.exp(-1e9 * time)
            return [gain * y**2 * math.exp(-2 * time) + fast, y * math.exp(-time)]

        self.check_runs(self.result(model, "--gap", 0.1), solution, [(0, 1), (0.5, 1.1)], 0.05)

    def test_a_kink_and_a_jump_are_crossed(self):
        model = """state x = -1; state y = 0; der x = if x < 0 then 2 else 1; der y = abs(x);
            period 0.75; horizon 2;"""

        def solution(t, _):
            return [2 * t - 1, t - t * t] if t < 0.5 else [t - 0.5, 0.25 + (t - 0.5) ** 2 / 2]

        self.check_runs(self.result(model, "--gap", 1), solution, [0], slack=1e-7)

    def test_a_set_slides_along_a_jump(self):
        model = """state v in [0.5, 0.6]; der v = 0.5 - (if v > 0 then 1 else -1);
            period 0.25; horizon 8; spec rests: always during [1.5 s, 2 s] abs(v) < 0.03;"""
        result = self.result(model)
        self.assertEqual(self.verdicts(result), {"rests": "verified"})
        self.check_runs(result, lambda t, a: [max(a - t / 2, 0)], [0.5, 0.6])

    def test_a_simulated_run_slides_too(self):
        cases = {
            "der x = 0.5 - (if x > 0 then 1 else -1); der y = 0;": [0, 0],
            "der x = y; der y = if x + y > 0 then -3 else 3;": [0.0212, -0.0212],
            "der x = 0.5 - floor(x + 1); der y = 1e6 * (x - y);": [0, 0],
        }
        for rates, end in cases.items():
            with self.subTest(rates):
                plan = self.compile(f"state x = 1; state y = 0; {rates} period 0.1; horizon 40;")
                table = self.nflrun(plan, "--simulate", "--csv", "-", status=0).stdout
                last = list(csv.DictReader(table.splitlines()))[-1]
                self.assertAlmostEqual(float(last["x"]), end[0], delta=1e-3)
                self.assertAlmostEqual(float(last["y"]), end[1], delta=1e-3)

    def test_a_run_on_a_jump_may_follow_either_side(self):
        model = "state x = 0; der x = if x >= 0 then 1 else -1; period 1; horizon 1;"
        result = self.result(model, "--budget", 0.2)
        self.check_runs(result, lambda t, side: [side * t], [-1, 0, 1])

    def test_a_root_has_many_solutions(self):
        model = "state x = 0; der x = sqrt(abs(x)); period 1; horizon 1;"
        self.check_runs(self.result(model, "--budget", 0.2), lambda t, k: [k * t * t / 4], [0, 1])

    def test_a_varying_disturbance_resonates_where_a_held_one_cancels(self):
        model = """state x = 0; state v = 0; disturbance w in [-1, 1] %s;
            der x = v; der v = w - (2 * pi)^2 * x; period 1; horizon 1;
            spec calm: always during [1, 1] v < 0.7;"""
        self.assertLess(self.result(model % "")["sets"][1]["hi"][1], 1e-5)
        reach = self.result(model % "varying")["sets"][1]["hi"][1]
        self.assertTrue(2 / math.pi <= reach <= 1.05 * 2 / math.pi, reach)

    def test_a_varying_disturbance_owes_nothing_to_its_sample(self):
        model = """state x = 0; disturbance w in [-1, 1] varying; der x = w - hold(w);
            period 1; horizon 1; spec a: always x < 1.9; spec b: always w - hold(w) < 1.9;
            spec c: always x < 2.1;"""
        result = self.result(model, "--budget", 0.3)
        self.assertEqual(self.verdicts(result), {"a": "unknown", "b": "unknown", "c": "verified"})

    def test_a_start_made_of_a_param_and_a_table(self):
        model = """param p in [1, 2]; state x = 2 * p; der x = -interp(x, [0, 5], [0, 5]);
            period 0.5; horizon 2; spec s: always x >= 0.73 * p;"""
        result = self.result(model)
        self.assertEqual(self.verdicts(result), {"s": "verified"})
        self.check_runs(result, lambda t, p: [2 * p * math.exp(-t)], [1, 2], slack=0.01)

    def test_a_held_mode_is_decided(self):
        model = """state x in [-1, 1]; state y = 0; let on = hold(x) > 0;
            der x = if on then -x else x; der y = 1; period 1; horizon 1;
            spec s: always during [1, 1] x in [-2.72, 0.37];"""
        self.assertEqual(self.verdicts(self.result(model)), {"s": "verified"})


class Escape(FlowCase):
    def test_the_sets_are_unbounded_from_an_escape_on(self):
        model = """state x in [0.9, 1]; der x = x^2;
            period 0.3; horizon 5; spec sign: always x > 0; spec small: always x < 20;"""
        result = self.result(model, "--budget", 0.5)
        self.assertEqual(self.verdicts(result), {"sign": "unknown", "small": "falsified"})
        self.assertEqual([box["hi"] for box in result["sets"][4:]], [[None], [None]])
        self.assertEqual(result["tubes"][-1]["hi"], [None])
        self.assertEqual(result["warnings"][0]["operation"], "flow")
        self.check_runs(result, lambda t, a: [a / (1 - a * t)], [0.9, 1], until=0.3)
        summary = self.nflrun("model.nflp", "--budget", 0.5).stdout
        self.assertRegex(summary, "model.nfl:2:13: warning: the flow may escape to infinity")

    def test_a_domain_that_is_left_between_two_samples(self):
        model = SWING + "state y = 0; der y = sqrt(0.5 - x); spec s: always y > -1;"
        result = self.result(model, "--budget", 0.3)
        self.assertEqual(self.verdicts(result), {"s": "unknown"})
        self.assertEqual([(w["operation"], w["step"]) for w in result["warnings"]], [("sqrt", 0)])

    def test_a_condition_must_be_defined_at_every_instant(self):
        result = self.result(SWING + "spec s: eventually sqrt(0.5 - x) > 0.1;", "--budget", 0.3)
        self.assertEqual(self.verdicts(result), {"s": "unknown"})

    def test_a_guard_keeps_an_atom_in_its_domain(self):
        model = SWING + "state y = 0; der y = if x > 0 then sqrt(x) else 0; spec s: always y < 0.9;"
        self.assertEqual(self.verdicts(self.result(model)), {"s": "verified"})


class Instants(FlowCase):
    def test_a_counterexample_names_its_instant(self):
        result = self.result(SWING + "spec small: always x > -0.99;")
        run = result["specs"][0]["counterexample"]
        self.assertLess(swing(run["time"], run["initial"]["v"])[0], -0.99)
        self.assertEqual((run["step"], run["disturbances"]), (int(run["time"] / 0.5), []))
        self.assertEqual(run["path"][-1][0], run["time"])
        self.assertLess(run["path"][-1][1], -0.99)
        summary = self.nflrun("model.nflp").stdout
        self.assertRegex(summary, r"a run breaks it at [01]\.7\d* s")
        self.assertRegex(summary, r"System +the exact flow with period 0.5 s, at every instant")

    def test_the_sides_of_a_region_are_met_at_one_instant_or_not_at_all(self):
        model = SWING + """spec corner: never x > 0.72 and v > 0.72 * 2 * pi;
            spec nearer: never x > 0.7 and v > 0.7 * 2 * pi;
            spec visits: eventually x > 0.7 and v > 0.7 * 2 * pi;
            spec misses: eventually x > 0.72 and v > 0.72 * 2 * pi;
            spec grazes: eventually during [0, 1] x > 0.9999;"""
        expected = ["verified", "falsified", "verified", "falsified", "falsified"]
        self.assertEqual(list(self.verdicts(self.result(model)).values()), expected)

    def test_an_instant_carries_what_is_not_linear_in_the_start(self):
        model = """state x in [-1, 1]; state y = 0; der x = 0; der y = x^2; period 1; horizon 1;
            spec s: always during [0.49 s, 0.5 s] y < 1;"""
        margin = self.result(model)["specs"][0]["margin"]["lo"]
        self.assertTrue(0.45 < margin <= 0.5, margin)

    def test_a_visit_too_short_to_find_is_not_called_a_miss(self):
        model = """state x = 0; der x = 1; period 1; horizon 1;
            spec s: eventually x > 2 or abs(x - 0.3123) < 1e-9;"""
        self.assertNotEqual(self.verdicts(self.result(model, "--budget", 0.3)), {"s": "falsified"})

    def test_the_end_of_a_period_belongs_to_the_next(self):
        model = """state x = 0; der x = 1; period 1; horizon 2;
            spec s: always x - hold(x) < 1; spec late: always x - hold(x) < 0.9999;"""
        verdicts = self.verdicts(self.result(model, "--budget", 0.2))
        self.assertNotEqual(verdicts["s"], "falsified")
        self.assertEqual(verdicts["late"], "falsified")

    def test_a_map_looks_between_the_samples(self):
        model = SWING.replace("[6.28, 6.29]", "[5, 7]")
        for spec, verdicts in {"always x < 1": ("holds", "fails"),
                               "eventually x > 1": ("fails", "holds")}.items():  # fmt: skip
            with self.subTest(spec):
                result = self.result(f"{model} spec s: {spec};", "--backward", "s", "--gap", 0.05)
                self.assertLessEqual(result["backward"]["unknown"], 0.05)
                for region in result["regions"]:
                    if region["verdict"] == verdicts[0]:
                        self.assertLessEqual(region["hi"][1], math.tau)
                    if region["verdict"] == verdicts[1]:
                        self.assertGreaterEqual(region["lo"][1], math.tau)


class Outputs(FlowCase):
    def test_tubes_tile_the_horizon_under_each_schedule(self):
        for schedule in ("auto", "ttt", "naive", "3,1"):
            with self.subTest(schedule):
                result = self.result(SWING, "--schedule", schedule, "--budget", 0.3)
                ends = [(tube["from"], tube["to"]) for tube in result["tubes"]]
                self.assertEqual([end for end, _ in ends], [0, *(end for _, end in ends[:-1])])
                self.assertEqual(ends[-1][1], 2)
                self.assertNotIn("discretised", result)
                self.assertLess(max(tube["hi"][0] for tube in result["tubes"]), 1.01)
                self.check_runs(result, swing, [6.28, 6.29])

    def test_a_tube_holds_both_values_of_a_state_that_jumps_at_its_end(self):
        model = "state x = 0; state k = 0; der x = k; next k = k + 1; period 1; horizon 2;"
        result = self.result(model)
        self.check_runs(result, lambda t, _: [max(t - 1, 0, 2 * t - 3), math.floor(t)], [0])

    def test_shards_merge_into_the_table_and_the_pictures(self):
        plan = self.compile(SWING + "spec s: always x < 0.5;")
        for part in (1, 2):
            self.nflrun(plan, "--shard", f"{part}/2", "--json", f"{part}.json")
        self.nflrun("--merge", "1.json", "2.json", "--json", "all.json", "--csv", "all.csv",
                    "--plot", "all.svg", status=1)  # fmt: skip
        merged = json.loads((self.folder / "all.json").read_text(encoding="utf-8"))
        self.check_runs(merged, swing, [6.28, 6.29])
        self.assertGreater(merged["specs"][0]["counterexample"]["time"], 0)
        rows = list(csv.DictReader((self.folder / "all.csv").read_text("utf-8").splitlines()))
        self.assertAlmostEqual(float(rows[0]["x_tube_hi"]), 1, delta=0.01)
        self.assertEqual((rows[-1]["time"], rows[-1]["x_tube_hi"]), ("2", ""))
        picture = ElementTree.parse(self.folder / "all.svg").getroot()
        self.assertIn("proven tube", "".join(picture.itertext()))
        self.nflrun("--merge", "1.json", "--json", "part.json")
        part = json.loads((self.folder / "part.json").read_text(encoding="utf-8"))
        self.assertEqual(part["tubes"][0]["hi"], [None, None])

    def test_the_summary_says_what_is_held(self):
        model = """state x = 0; state k = 0; disturbance a in [0, 1];
            disturbance b in [0, 1] varying;
            der x = k + a + b - hold(x); next k = x; period 1; horizon 1;"""
        summary = self.nflrun(self.compile(model), "--budget", 0.1).stdout
        self.assertIn("held over each period: k, a, hold(x)\n", summary)
        self.assertIn("varying at any instant: b\n", summary)
        stepped = self.compile(model.replace("period 1", "period 1 by rk4").replace(" varying", ""))
        self.assertIn("`period 1;` verifies the exact flow", self.nflrun(stepped).stdout)

    def test_the_stored_plan_still_runs(self):
        result = self.result(support.ROOT / "tests/fixtures/format2/flow.nflp")
        self.assertEqual(self.verdicts(result), {"low": "verified", "early": "falsified"})
