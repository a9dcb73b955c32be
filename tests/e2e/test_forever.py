"""Runs without an end: what closes is verified, and what only looks settled never is."""

import json
import math

from support import EXAMPLES, Case

FOREVER = "horizon forever;\n"
NOISY = """state x in [2, 3]; disturbance w in [-0.1, 0.1];
next x = 0.9 * x + w;
"""
THERMOSTAT = """state x in [10, 11]; state on = 0;
next x = x + 0.05 * (8 * on - x);
next on = if x <= 3 then 1 else if x >= 5 then 0 else on;
"""
# Turns by 0.3 a step, and draws the radius to 1.
RING = """state x in [0.5, 0.51]; state y = 0;
let gain = 1.25 - 0.25 * (x^2 + y^2);
next x = gain * (cos(0.3) * x - sin(0.3) * y);
next y = gain * (sin(0.3) * x + cos(0.3) * y);
"""


def verdicts(result):
    return [spec["verdict"] for spec in result["specs"]]


class Forever(Case):
    def decide(self, model, *arguments):
        return self.result(FOREVER + model, "--budget", 60, "--threads", 1, *arguments)

    def assert_beyond(self, result, name, low, high, room):
        place = result["states"].index(name)
        self.assertTrue(0 <= low - result["beyond"]["lo"][place] <= room, result["beyond"])
        self.assertTrue(0 <= result["beyond"]["hi"][place] - high <= room, result["beyond"])


class Closing(Forever):
    def test_a_noisy_loop_settles_when_its_worst_run_does(self):
        result = self.decide(NOISY + "spec s: eventually always x <= 1.1; spec t: always x > -1.05;")
        self.assertEqual(verdicts(result), ["verified", "verified"])
        self.assertEqual(result["specs"][0]["settled_by"], math.ceil(math.log(0.05, 0.9)))
        self.assertEqual(len(result["sets"]), result["horizon"] + 1)
        self.assert_beyond(result, "x", -1, 1, 0.1)

    def test_a_window_may_begin_late(self):
        result = self.decide(NOISY + "spec s: never during [300, forever] x > 1.01;")
        self.assertEqual((verdicts(result), result["specs"][0]["from"]), (["verified"], 300))

    def test_the_equilibrium_may_depend_on_a_param(self):
        result = self.decide(
            "param p in [1, 2]; state x = 0; next x = 0.8 * x + 0.2 * p^2; output e = x - p^2;"
            "spec s: eventually always abs(e) <= 0.3;"
        )
        self.assertEqual(verdicts(result), ["verified"])
        self.assert_beyond(result, "x", 1, 4 - 1e-9, 0.5)

    def test_modes_stay_apart_around_a_cycle(self):
        result = self.decide(THERMOSTAT + "spec s: eventually always x in [2.6, 5.4];")
        self.assertEqual(verdicts(result), ["verified"])
        self.assert_beyond(result, "on", 0, 1, 0)

    def test_a_limit_cycle_keeps_its_hole(self):
        result = self.decide(RING + "spec s: eventually always x^2 + y^2 in [0.5, 1.5];")
        self.assertEqual(verdicts(result), ["verified"])
        self.assert_beyond(result, "x", -1, 1, 0.25)

    def test_runs_that_close_in_on_the_limit_do_not_pass_it(self):
        result = self.decide("state x in [1, 2]; next x = x / (2 + x); spec s: always x >= 0;")
        self.assertEqual(verdicts(result), ["verified"])

    def test_the_exact_flow_is_judged_between_its_samples(self):
        model = """state x in [0.9, 1]; state v = 0; state driven = 0;
            disturbance w in [-0.01, 0.01] varying;
            der x = v; der v = -4 * x - 2 * v + w; der driven = 1 + abs(v); period 0.25;
            output clock = time;
            spec s: eventually always abs(x) <= 0.05; spec t: always x >= -0.2;
            spec u: always x >= -0.16;"""
        result = self.decide(model)
        self.assertEqual(verdicts(result), ["verified", "verified", "falsified"])
        self.assertIsNone(result["beyond"]["hi"][2])

    def test_a_clock_and_an_odometer_are_no_obstacle(self):
        result = self.decide(
            NOISY + "state t = 0; state far = 0; state echo = 0; output mean = far / (1 + t);"
            "next t = t + 0.1; next far = far + sqrt(x + 2); next echo = 0.5 * echo + x;"
            "spec s: always x >= -1.1; spec gets_far: eventually far > 30;"
        )
        self.assertEqual(verdicts(result), ["verified", "verified"])
        self.assertEqual(result["beyond"]["hi"][1:3], [None, None])
        self.assertGreaterEqual(result["beyond"]["lo"][1], 0)
        self.assert_beyond(result, "echo", -2, 2, 0.5)

    def test_a_flow_may_meet_its_goal_only_on_the_way(self):
        result = self.decide(
            "state x = 1; der x = -x; period 0.5; spec s: eventually x in [0.4, 0.5];"
            "spec t: eventually during [1 s, forever] x in [0.4, 0.5];"
        )
        self.assertEqual(verdicts(result), ["verified", "falsified"])

    def test_a_spec_may_read_a_clock(self):
        result = self.decide(
            "state x in [0, 1]; state t = 0; next x = 0.5 * x; next t = t + 1;"
            "spec s: eventually always t > 5; spec u: always t < 10 or x < 0.1;"
            "spec v: always t < 3 or x < 0.1; spec w: always t < 500 or x < 0;"
        )
        self.assertEqual(verdicts(result), ["verified", "verified", "falsified", "falsified"])
        self.assertGreaterEqual(result["specs"][0]["settled_by"], 6)
        self.assertLessEqual(result["beyond"]["lo"][1], result["horizon"] + 1)

    def test_a_spec_on_the_time_holds_up_no_other(self):
        result = self.decide(
            "state x in [0, 1]; der x = -x; period 0.5;"
            "spec s: always x < 1.1; spec t: eventually always time > 5;"
        )
        self.assertEqual(verdicts(result), ["verified", "verified"])
        self.assertGreater(result["specs"][1]["settled_by"], 10)

    def test_a_state_that_only_seems_to_grow_gets_its_turn(self):
        result = self.decide(
            "state x = 0; state y in [0, 1]; next x = 0.998 * x + 0.002 * y; next y = 1 - y;"
            "spec s: always y < 2; spec t: eventually always x in [0.4, 0.6];"
        )
        self.assertEqual(verdicts(result), ["verified", "verified"])

    def test_a_resonance_that_no_simulated_run_shows_closes(self):
        result = self.decide(
            "state x = 0; state v = 0; disturbance w in [-1, 1] varying; period 1;"
            "der x = v; der v = w - (2 * pi)^2 * x - v; spec s: always x < 1;"
        )
        self.assertEqual(verdicts(result), ["verified"])
        self.assertGreater(result["beyond"]["hi"][0], 0.2)  # 4 / pi times the gain of 1 / (2 pi)

    def test_a_disturbance_may_be_all_that_moves(self):
        result = self.decide(
            "state x = 0; state y in [0, 1]; disturbance w in [-1, 1] varying; period 1;"
            "der x = w; next y = 0.5 * y; spec s: eventually always y + w - hold(w) <= 2.1;"
        )
        self.assertEqual((verdicts(result), result["specs"][0]["settled_by"]), (["verified"], 4))

    def test_a_step_that_the_loop_reads_ranges_over_all_later_ones(self):
        result = self.decide(
            "state x = 0; next x = 0.5 * x + (if step < 40 then 5 else sin(step));"
            "spec s: eventually always abs(x) <= 2.1;"
        )
        self.assertEqual(verdicts(result), ["verified"])
        self.assertGreater(result["specs"][0]["settled_by"], 40)

    def test_a_flow_may_be_forced_by_the_time(self):
        result = self.decide(
            "state x = 0; state y = 0; der x = sin(time) - x; period 0.5;"
            "der y = (if time < 30 then 3 else 0) - y;"
            "spec s: always abs(x) < 1.5; spec t: eventually always y < 0.1;"
        )
        self.assertEqual(verdicts(result), ["verified", "verified"])
        self.assertGreater(result["specs"][1]["settled_by"], 2 * (30 + math.log(30)))
        self.assert_beyond(result, "x", -0.707, 0.707, 0.8)

    def test_a_forcing_moves_between_the_samples(self):
        result = self.decide(
            "state x = 0; let u = sin(2 * pi * time); der x = u - hold(u) - x; period 1;"
            "spec s: always x < 9;"
        )
        self.assertLess(result["beyond"]["lo"][0], -math.tau / (1 + math.tau**2))

    def test_a_model_without_specs_gets_its_ranges(self):
        self.assert_beyond(self.decide(NOISY), "x", -1, 1, 0.02)

    def test_a_long_horizon_is_bounded_by_the_closure(self):
        """No march has to reach the horizon."""
        model = THERMOSTAT + "horizon 20000; spec s: always during [200, 20000] x in [2.6, 5.4];"
        result = self.result(model, "--budget", 60, "--threads", 1)
        self.assertEqual(verdicts(result), ["verified"])
        self.assertTrue(2.6 <= result["sets"][-1]["lo"][0] < 3 < 5 < result["sets"][-1]["hi"][0])
        marched = [query["start"] + query["depth"] for query in result["queries"] if "jumps" in query]
        self.assertLess(max(marched, default=0), 20000)


class OnlyLooksSettled(Forever):
    """Each is false. None of them may be verified, however little or much time there is."""

    MODELS = {
        "slow drift": "state x in [0, 0.1]; next x = x + 1e-15; spec s: always x <= 1;",
        "growth of 1e-13": "state x in [0.5, 0.6]; next x = x * (1 + 1e-13); spec s: always x < 1;",
        "unstable equilibrium": "state x in [-1e-200, 1e-200]; state y in [-1, 1];"
        "next x = 1.00000001 * x; next y = 0.5 * y; spec s: always x + y <= 2;",
        "spiral": "state x = 0.5; state y = 0; next x = x - 1e-6 * y; next y = y + 1e-6 * x;"
        "spec s: always x^2 + y^2 <= 1;",
        "cycle": "state x = 1; next x = -x; spec s: eventually always x > 0;",
        "ring": RING + "spec s: eventually always x > -0.9;",
        "rare visit": "state n = 0; next n = mod(n + 1, 3e9); spec s: eventually always n > 0;",
        "late step": "state x = 0; next x = 0.5 * x + (if step > 4e9 then 9 else 0);"
        "spec s: always x < 1;",
        "late time": "state x = 0; der x = relu(time - 4e9) - x; period 1; spec s: always x < 1;",
        "late forcing": "state x = 0; der x = (if time > 4e9 then 2 else 0) - x; period 1;"
        "spec s: always x < 1;",
        "late ramp": "state x = 0; period 1; spec s: always x < 0.5;"
        "der x = (if time > 4e9 and hold(time) <= 4e9 then 9 else 0) - x;",
        "late clock": "state x = 1; state t = 0; next x = 0.5 * x; next t = t + 1;"
        "spec s: always t < 4e9 or x > 0.5;",
        "clock turns back": "state t = 0; state d = 1; next t = t + d; next d = d - 1e-10;"
        "spec s: eventually always t > 5;",
        "clock leaves a domain": "state x = 1; state t = 0; next x = 0.5 * x; next t = t + 1;"
        "output y = sqrt(4e9 - t); spec s: always x <= 1;",
        "clock guards a domain": "state x = 1; state t = 0; state z = 0; next x = 0.5 * x;"
        "next t = t + 1; next z = if t > 4e9 then log(x - 1) else 0; spec s: always x <= 1;",
        "odometer leaves a domain": "state x = 1; state z = 0; next x = 0.99999 * x;"
        "next z = z + sqrt(x - 1e-3); spec s: always x <= 1;",
        "bystander escapes": "state x = 1; state z = 1e-12; der x = -x; der z = z^2; period 0.5;"
        "spec s: always x <= 2;",
        "start past the doubles": "param p in [0, 1000]; state x = exp(p); next x = x;"
        "spec s: always 1e-308 * x <= 2;",
        "noise leaves its hold": "state x = 0; disturbance w in [-1, 1] varying; der x = -x;"
        "period 1; spec s: always abs(w - hold(w)) <= 0.1;",
        "integrated noise": "state x = 0; disturbance w in [-1e-12, 1e-12]; next x = x + w;"
        "spec s: always x < 1;",
    }

    def test_none_is_verified(self):
        for name, model in self.MODELS.items():
            with self.subTest(name):
                result = self.result(FOREVER + model, "--budget", 0.25, "--threads", 1)
                self.assertNotEqual(verdicts(result), ["verified"])

    def test_a_clock_may_guard_a_domain_in_a_spec_that_is_decided(self):
        model = """state x in [1, 2]; state t = 0; next x = 0.5 * x; next t = t + 1;
            spec s: always x <= 3; spec met: eventually t < 4e9 or sqrt(x - 3) > 0;"""
        result = self.result(FOREVER + model, "--budget", 0.25, "--threads", 1)
        self.assertEqual(verdicts(result), ["unknown", "unknown"])

    def test_a_frozen_state_may_be_undefined_just_where_the_first_steps_end(self):
        model = """state x in [1, 2]; state z = 0; next x = 0.5 * x; next z = z + 1 / (step - 99);
            spec s: always x <= 3;"""
        result = self.result(FOREVER + model, "--budget", 0.25, "--threads", 1)
        self.assertEqual(verdicts(result), ["unknown"])

    def test_the_answer_says_how_far_the_proof_got(self):
        plan = self.compile(FOREVER + self.MODELS["growth of 1e-13"])
        summary = self.nflrun(plan, "--budget", 0.5, "--json", "r.json", status=3).stdout
        result = json.loads((self.folder / "r.json").read_text())
        self.assertIsNone(result["beyond"])
        self.assertIn(f"proved up to step {result['specs'][0]['proved_to']}, but not", summary)

    def test_the_summary_names_no_step_but_a_proved_one(self):
        model = """state x = 1; next x = -x; output y = sqrt(20.5 - step);
            spec s: always x < 2; spec t: eventually always x > 0; spec u: eventually x > 2;"""
        summary = self.nflrun(self.compile(FOREVER + model), "--budget", 0.25, status=3).stdout
        self.assertRegex(summary, r"(?s)proved up to step (\d+),.* s does not get past step \1\.")
        self.assertIn("No step was found from which t holds for good.", summary)
        self.assertNotIn("stuck", summary)

    def test_a_goal_that_the_invariant_set_misses_is_falsified(self):
        result = self.decide(NOISY + "spec s: eventually x > 4; spec t: eventually always x > 1.5;")
        self.assertEqual(verdicts(result), ["falsified", "falsified"])


class LateCounterexamples(Forever):
    def test_one_within_the_longest_horizon_is_shown_whole(self):
        result = self.decide("state x = 0; next x = x + 1 / 1024; spec s: always x <= 7;")
        run = result["specs"][0]["counterexample"]
        self.assertEqual((run["step"], len(run["trace"])), (7169, 7170))

    def test_one_past_it_is_abridged_and_can_be_read_back(self):
        model = """state x = 0; state c = 1; state s = 0; disturbance w in [-1, 1];
            next x = x + w / 2^17; next c = 0.6 * c - 0.8 * s; next s = 0.8 * c + 0.6 * s;
            spec small: always x <= 1 or c^2 + s^2 > 1.001;"""
        result = self.decide(model)
        run = result["specs"][0]["counterexample"]
        self.assertGreater(run["step"], 2**17)
        self.assertEqual(len(run["trace"]), result["horizon"] + 1)
        self.assertLess(result["horizon"], 10000)
        pushes = [row[0] for row in run["disturbances"][: run["step"]]]
        self.assertGreater(math.fsum(pushes), 2**17)
        self.assertAlmostEqual(run["ending"]["trace"][-1][0], math.fsum(pushes) / 2**17)
        shown = self.nflrun("--merge", "result.json", "--json", "again.json", status=1).stdout
        self.assertIn(f"breaks it at step {run['step']}", shown)
        again = json.loads((self.folder / "again.json").read_text())
        self.assertEqual(again["specs"], result["specs"])


class Reporting(Forever):
    def test_the_summary_and_the_pictures_show_the_invariant_set(self):
        plan = self.compile(EXAMPLES / "thermostat.nfl")
        summary = self.nflrun(plan, "--plot", "p.svg", "--budget", 60, status=0).stdout
        self.assertRegex(summary, r"safe for ever\n(.|\n)*settled by step \d+(.|\n)*for ever after\n")
        self.assertIn("for ever after", (self.folder / "p.svg").read_text())

    def test_shards_merge_into_the_slowest_and_widest(self):
        plan = self.compile(FOREVER + NOISY + "spec s: eventually always x <= 1.1;")
        for part in (1, 2):
            self.nflrun(plan, "--shard", f"{part}/2", "--budget", 60, "--json", f"{part}.json")
        self.nflrun("--merge", "1.json", "2.json", "--json", "all.json", status=0)
        result = json.loads((self.folder / "all.json").read_text())
        self.assertEqual(result["specs"][0]["settled_by"], 29)
        self.assert_beyond(result, "x", -1, 1, 0.1)
        self.nflrun("--merge", "1.json", "--json", "half.json", status=3)
        self.assertIsNone(json.loads((self.folder / "half.json").read_text())["beyond"])

    def test_the_summary_claims_a_flows_invariant_only_at_the_samples(self):
        plan = self.compile(FOREVER + "state x = 1; der x = -x; period 1; spec s: always x <= 2;")
        summary = self.nflrun(plan, status=0).stdout
        self.assertIn("at a sample; between the samples it may", summary)

    def test_a_map_needs_a_horizon(self):
        plan = self.compile(FOREVER + NOISY + "spec s: always x < 4;")
        self.assertIn("give the model a horizon", self.nflrun(plan, "--backward", "s", status=2).stderr)
