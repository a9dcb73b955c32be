"""Sets and verdicts of small loops whose answers are known by hand."""

import unittest

import loops
import support

# A square turns by 45 degrees a step. Boxing it at each step doubles its area each time.
TURNING = """
const c = sqrt(0.5);
state x in [-1, 1];
state y in [-1, 1];
next x = c * x - c * y;
next y = c * x + c * y;
horizon 6;
"""

DIAGONAL = """
state x in [0, 1];
state y = 0;
next x = x;
next y = x;
horizon 1;
"""


class ScheduleTest(support.Case):
    def test_each_restart_boxes_the_set(self):
        cases = {"auto": 1, "ttt": 1, "symbolic": 1, "2": 1, "3": 2, "1,2": 2, "naive": 8}
        for schedule, half_width in cases.items():
            with self.subTest(schedule):
                result = self.result(TURNING, "--schedule", schedule, "--gap", 0)
                self.assertAlmostEqual(result["sets"][6]["hi"][0], half_width, delta=1e-9)
                self.assertEqual(result["stopped"], "finished")

    def test_the_log_shows_the_queries(self):
        queries = self.result(TURNING, "--schedule", "1,2")["queries"]
        steps = [(q["start"], q["depth"]) for q in queries]
        self.assertEqual(steps, [(0, 1), (1, 2), (3, 2), (5, 1)])

    def test_lp_solve_works_in_auto_and_ttt(self):
        for schedule in ("auto", "ttt"):
            options = ["--schedule", schedule, "--gap", 0.001]
            result = self.result(support.EXAMPLES / "pendulum.nfl", *options)
            self.assertGreater(sum(q["lp_solves"] for q in result["queries"]), 0)

    def test_disturbances_do_not_stall_the_sets(self):
        result = self.result(support.EXAMPLES / "cruise.nfl", "--gap", 0.05, "--budget", 100)
        self.assertEqual(result["stopped"], "gap")
        self.assertLessEqual(result["error"]["volume"], 1.05)

    def test_the_gap_is_not_met_by_finding_too_few_runs(self):
        model = "state x in [0, 1]; state y in [0, 1]; assume (x - 0.7)^2 + (y - 0.2)^2 <= 1e-3;"
        model += "next x = x + y; next y = y; horizon 2;"
        last = self.result(model, "--budget", 60)["sets"][2]
        self.assertAlmostEqual(last["inner_hi"][0], 1.1 + 5e-3**0.5, delta=2e-3)
        self.assertAlmostEqual(last["hi"][0], 1.1 + 5e-3**0.5, delta=2e-3)

    def test_a_blow_up_leaves_the_first_steps_tight(self):
        result = self.result(loops.CHAOTIC, "--gap", 0, "--budget", 1)
        self.assertEqual(result["stopped"], "budget")
        self.assertLess(result["sets"][2]["hi"][0], 0.99)
        self.assertGreaterEqual(result["sets"][2]["hi"][0], 0.975)

    def test_the_search_goes_on_at_the_memory_cap(self):
        model = support.EXAMPLES / "basin.nfl"
        first = self.result(model, "--gap", 0, "--without", "splitting")
        capped = self.result(model, "--gap", 0.002, "--memory", "1MB", "--budget", 100)
        self.assertTrue(capped["memory_capped"])
        self.assertGreater(first["error"]["volume"], 1.1)
        self.assertEqual(capped["stopped"], "gap")
        for tight, loose in zip(capped["sets"], first["sets"]):
            for i in range(2):
                self.assertLessEqual(tight["lo"][i], loose["inner_lo"][i] + 1e-12)
                self.assertGreaterEqual(tight["hi"][i], loose["inner_hi"][i] - 1e-12)

    def test_sets_that_cannot_fit_under_the_cap_are_refused(self):
        plan = self.compile("state x[100] in [0, 1]; next x = x / 2; horizon 100000;")
        self.assertIn("--memory", self.nflrun(plan, "--memory", "100MB", status=2).stderr)


class VerdictTest(support.Case):
    def spec(self, model, spec, *options):
        return self.result(f"{model}\nspec s: {spec};", "--budget", 60, *options)["specs"][0]

    def verdict(self, model, spec, *options):
        return self.spec(model, spec, *options)["verdict"]

    def test_states_that_are_pushed_alike_stay_together(self):
        model = ("state x = 0; state y = 0; state z = 0; horizon 200;"
                 "disturbance w in [-2, 2]; disturbance v in [-{0}, {0}];"
                 "next x = x + w + v; next y = y + w - v; next z = z + w;"
                 "spec s: always abs(x + y - 2 * z) <= 0.001;")
        for second_push in (0, 0.1, 2):
            self.result(model.format(second_push), "--without", "splitting,lp", status=0)

    def test_a_condition_keeps_its_correlations(self):
        spec = self.spec(DIAGONAL, "always during [1, 1] x - y <= 0.25", "--without", "splitting")
        self.assertEqual(spec["verdict"], "verified")
        self.assertAlmostEqual(spec["margin"]["lo"], 0.25, delta=1e-9)

    def test_a_margin_keeps_up_with_the_sets(self):
        result = self.result(support.EXAMPLES / "pendulum.nfl", "--gap", 0.001, "--budget", 60)
        lowest = min(box["lo"][0] for box in result["sets"])
        self.assertGreaterEqual(result["specs"][0]["margin"]["lo"], lowest)

    def test_the_lp_shows_that_a_set_misses_a_corner(self):
        corner = "never during [1, 1] x >= 0.6 and y <= 0.4"
        self.assertEqual(self.verdict(DIAGONAL, corner, "--without", "splitting"), "verified")
        self.assertEqual(self.verdict(DIAGONAL, corner, "--without", "splitting,lp"), "unknown")
        self.assertEqual(self.verdict(DIAGONAL, corner, "--without", "lp"), "verified")

    def test_strictness_decides_at_the_boundary(self):
        for spec, verdict in {
            "always x <= 1": "verified",
            "always x < 1": "falsified",
            "never x > 1": "verified",
            "never not x < 1": "falsified",
            "always x < 0.5 or x >= 0.5": "verified",
            "always x < 0.5 or x > 0.5": "falsified",
        }.items():
            with self.subTest(spec):
                self.assertEqual(self.verdict(DIAGONAL, spec), verdict)

    def test_parts_of_the_start_may_arrive_at_different_steps(self):
        model = "state x in [0, 3]; next x = x + 1; horizon 6;"
        self.assertEqual(self.verdict(model, "eventually x in [4, 5.1]"), "verified")
        self.assertEqual(self.verdict(model, "eventually x in [4, 4.9]"), "falsified")

    def test_gradient_steps_find_a_needle_among_many_disturbances(self):
        model = "state x = 0; disturbance w in [-1, 1]; next x = x + (w - 0.3)^2; horizon 30;"
        spec = self.spec(model, "always during [30, 30] x >= 0.05")
        self.assertEqual(spec["verdict"], "falsified")
        gusts = spec["counterexample"]["disturbances"][:30]
        self.assertLess(sum((w - 0.3) ** 2 for (w,) in gusts), 0.05)

    def test_a_counterexample_meets_assume(self):
        model = "state x in [0, 1]; state y in [0, 1]; assume x^2 + y^2 <= 1;"
        model += "next x = x + y; next y = y; horizon 1;"
        self.assertEqual(self.verdict(model, "always x <= 1.42"), "verified")
        start = self.spec(model, "always x <= 1.41")["counterexample"]["initial"]
        self.assertLessEqual(start["x"] ** 2 + start["y"] ** 2, 1)
        self.assertGreater(start["x"] + start["y"], 1.41)

    def test_an_if_is_branched_on(self):
        model = "state x in [-1, 1]; next x = if x > 0.1 then x - 2 else x + 2; horizon 1;"
        self.assertEqual(self.verdict(model, "never during [1, 1] x in [-0.9, 0.9]"), "verified")
        model = "state x in [0, 1]; state y in [0, 1]; horizon 1;"
        model += "next x = if x + y > 1 then 100 else -100; next y = y;"
        self.assertEqual(self.verdict(model, "always during [1, 1] abs(x) > 50"), "verified")

    def test_a_branch_s_cases_lose_no_run_in_a_shorter_pass(self):
        model = """
            state x in [0, 1]; state y in [0, 1]; state k = 0; state z = 0; state u = 0;
            next x = x; next y = y; next k = k + 1;
            next z = if x + y + 10 * k > 11 then 100 else -100;
            next u = if x + y + 10 * k > 11 then 101 else -99.5;
            horizon 2;
            spec late: always during [2, 2] u - z > 0;
            spec needle: never during [1, 1] relu(1e-6 - abs(x - 0.8123) - abs(y - 0.7345)) > 1e-7;
        """
        specs = self.result(model, "--threads", 1, "--budget", 60)["specs"]
        self.assertEqual([spec["verdict"] for spec in specs], ["verified", "falsified"])

    def test_a_guarded_comparison_claims_no_margin_for_other_runs(self):
        model = "state x in [-1, 1]; next x = x; horizon 1;"
        spec = self.spec(model, "never x > 0 and 100 * sqrt(x + 0.5) < 60")
        self.assertEqual(spec["verdict"], "verified")
        self.assertLessEqual(spec["margin"]["lo"], 0.14)

    def test_a_start_that_only_rounding_admits_proves_nothing(self):
        model = "state x in [1, 2]; state y in [1e-20, 1]; assume x + y <= 1;"
        model += "next x = x; next y = y; horizon 1; spec s: always x > 0;"
        self.nflrun(self.compile(model), "--budget", 0.2, status=(2, 3))

    def test_a_branch_that_is_not_taken_leaves_no_domain(self):
        for value, most in {
            "if x >= 0 then sqrt(x) else sqrt(-x)": 1.5,
            "if x > 0.5 then log(x - 0.5) else 0": 0.5,
            "if x in [-1, 1] then asin(x) else 0": 1.6,
            "if abs(x) < 0.25 then 0 else 1 / x": 4.1,
            "if x^2 > 0.25 then 1 / x else 0": 2.1,
            "if x > 0 and log(x) > 0 then 1 else 0": 1,
        }.items():
            with self.subTest(value):
                model = f"state x in [-2, 2]; next x = {value}; horizon 1;"
                spec = f"always during [1, 1] x <= {most}"
                self.assertEqual(self.verdict(model, spec), "verified")

    def test_only_the_enclosure_leaving_a_domain_is_refined_away(self):
        model = "state x in [-2, 2]; next x = log(x^2 - 2 * x * sin(x) + 1.2); horizon 1;"
        result = self.result(model, "--budget", 60)
        self.assertEqual(result["warnings"], [])
        self.assertLess(result["error"]["volume"], 1.011)

    def test_what_a_real_fault_does_not_touch_stays_bounded(self):
        model = "state x in [2, 3]; state y in [0, 1];\nnext x = sqrt(x) - 1.5;"
        model += "next y = y / 2; horizon 4;"
        result = self.result(model, "--budget", 60)
        self.assertEqual([(w["line"], w["step"]) for w in result["warnings"]], [(2, 1)])
        self.assertEqual(result["sets"][3]["hi"], [None, 0.125])


if __name__ == "__main__":
    unittest.main()
