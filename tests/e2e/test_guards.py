"""What a condition says about its branches, and `assume` about the starts."""

import support

# Far more than any of these needs, for the sake of a busy machine.
BUDGET = 30

SQUARE = "state x in [-1, 1]; state y in [-1, 1]; state z = 0; next x = x; next y = y;"


class Case(support.Case):
    def proved(self, model, *options):
        result = self.result(model, "--budget", BUDGET, *options)
        self.assertEqual({spec["verdict"] for spec in result["specs"]}, {"verified"})
        self.assertEqual(result["warnings"], [])
        return result


class Branches(Case):
    def test_a_clamp_written_with_if_keeps_its_limit_exactly(self):
        for value in (
            "if x + y < 0 then 0 else x + y",
            "if not (x + y >= 0) then 0 else 2 * (x + y)",
            "if x + y > 0.5 then x + y - 0.5 else 0",
            "if 4 * x - 1 > 0 then x - 0.25 else 1",
            "if 3 * x > 1 then 3 * x - 1 else 0",
            "if x > y then x - y else y - x",
            "if x < 0 or y < 0 then 0 else x * y",
            "if x >= 0.25 or x >= 0 and y > 0 then x else 0",
            "if x + y < 0 then 0 else if x + y > 1 then 1 else x + y",
            "if x + y > 1 then 1 else if x + y < 0 then 0 else x + y",
            "if min(x, y) >= 0 then x + y else 0",
            "if max(x, y) > 0 then 0 else -x",
            "if abs(x) <= 0.5 then x + 0.5 else 0",
            "if x^2 <= 0.25 then 0.5 - x else 0",
            "if exp(x) >= 1 then x else 0",
            "if x in [0, 0.5] then x else 0",
            "if x * y >= 0 then x * y else 0",
        ):
            with self.subTest(value):
                result = self.proved(SQUARE + f"next z = {value}; output root = sqrt(z);"
                                     "horizon 2; spec s: always root <= 5;")
                self.assertEqual(result["sets"][2]["lo"][2], 0)

    def test_a_clamped_state_stays_in_a_domain_at_every_step(self):
        self.proved("""state level in [0, 1]; disturbance w in [-0.2, 0.2];
                       let raw = level - 0.1 * sqrt(level) + w;
                       next level = if raw < 0 then 0 else if raw > 1 then 1 else raw;
                       horizon 30; spec s: always level in [0, 1];""")

    def test_a_state_that_is_held_at_a_goal_stays_there(self):
        self.proved("""state p in [0, 0.3]; let done = p >= 0.45;
                       next p = if done then p else p + 0.2 + 0.01 * sin(p);
                       horizon 8; spec s: always during [3, 8] p >= 0.45;""")

    def test_guards_protect_through_scales_shifts_and_joins(self):
        for value in (
            "if x + y > 0.5 then sqrt(2 * x + 2 * y - 1) else 0",
            "if min(x, y) > 0.1 then log(x) + log(y) else 0",
            "if not (x < 0 or y < 0) then sqrt(x * y) else 0",
            "if x > 0.1 or x < -0.1 then 1 / x else 0",
            "if x > 0 then (if y > 0 then sqrt(x + y) else sqrt(x - y)) else 0",
            "if max(x, y) <= 0 then sqrt(-x) else 0",
            "(if x >= 0 then sqrt(x) else 0) + (if x >= y and y >= 0 then sqrt(x) else 0)",
        ):
            with self.subTest(value):
                self.proved(SQUARE + f"next z = {value}; horizon 1; spec s: always abs(z) <= 20;")

    def test_a_guard_that_falls_short_protects_nothing(self):
        for value in ("if x + y > 0.5 then sqrt(2 * x + 2 * y - 1.5) else 0",
                      "if x >= 0 or y >= 0 then sqrt(x) else 0",
                      "if max(x, y) >= 0 then sqrt(y) else 0"):
            with self.subTest(value):
                result = self.result(SQUARE + f"next z = {value}; horizon 1;"
                                     "spec s: always z <= 20;", "--budget", BUDGET, status=3)
                self.assertIn("run", result["warnings"][0])

    def test_a_guard_keeps_a_divisor_of_mod_from_zero(self):
        model = SQUARE + "next z = if {} then mod(x, y) else 0; horizon 1;"
        for guard in ("y != 0", "y > 0", "abs(y) > 0.1"):
            with self.subTest(guard):
                self.proved(model.format(guard) + "spec s: always abs(z) <= 1;")
        for guard in ("y >= 0", "x != 0"):
            with self.subTest(guard):
                result = self.result(model.format(guard) + "spec s: always z <= 1;",
                                     "--budget", BUDGET, status=3)
                self.assertIn("run", result["warnings"][0])

    def test_mod_stays_short_of_its_divisor(self):
        model = "state x in [-3, 3]; next x = x; horizon 1;"
        self.proved(model + """spec a: always mod(x, 1) < 1; spec b: never mod(x, 0.3) == 0.3;
                               spec c: always -2 < mod(x, -2);""")
        for false in ("mod(x, 1) > 0", "mod(x, -1) < 0", "mod(x, 2) < 1"):
            with self.subTest(false):
                self.result(model + f"spec s: always {false};", "--budget", BUDGET, status=1)

    def test_a_partial_operation_stops_no_branching(self):
        for test in ("m > 0 and x + y > 0", "m < 0 or x + y > 0", "m > 0 and x / m + y > 0",
                     "x > -0.5 and log(x + 0.5) + y > 0"):
            with self.subTest(test):
                self.proved(SQUARE + f"""param m in [1, 2]; output rate = 1 / m; horizon 1;
                    next z = if {test} then 1 else -1;
                    spec s: never during [1, 1] z in [-0.5, 0.5];""")


class Assumptions(Case):
    def test_assume_narrows_a_range_exactly(self):
        for condition, ends in {
            "x >= 0": (0, 3),
            "not (x < 0.1)": (0.1, 3),
            "2 * x + 1 >= 2": (0.5, 3),
            "x in [0.3, 0.3]": (0.3, 0.3),
            "x in [0, 1] or x in [1.5, 2]": (0, 2),
            "abs(x - 1) <= 0.5": (0.5, 1.5),
            "x^2 <= 0.25": (-0.5, 0.5),
            "min(x, y) >= 0.25": (0.25, 3),
            "x >= y and y >= 0": (0, 3),
            "log(x) >= 0": (1, 3),
            "sqrt(x) <= 1": (0, 1),
            "1 / x >= 2 and x >= 0.25": (0.25, 0.5),
            "acos(x) <= 4": (-1, 1),
        }.items():
            with self.subTest(condition):
                result = self.proved(f"""state x in [-1, 3]; param y in [-1, 1]; assume {condition};
                    next x = x; horizon 3; spec s: always x in [{ends[0]}, {ends[1]}];""")
                for box in result["sets"]:
                    self.assertEqual((box["lo"][0], box["hi"][0]), ends)

    def test_assume_keeps_params_and_sums_in_a_domain(self):
        self.proved("""state x = 0; param k in [-1, 1]; assume k >= 0; next x = x + sqrt(k);
                       horizon 3; spec s: always x <= 3.5;""")
        self.proved(SQUARE + """assume x + y >= 0; next z = sqrt(2 * x + 2 * y); horizon 1;
                                spec s: always z <= 3; spec t: always during [0, 0] x + y >= 0;""")

    def test_a_strict_assumption_leaves_out_its_limit(self):
        self.proved("""state x in [-1, 1]; param k in [-1, 1]; assume x > 0 and k < 0.1;
                       next x = x - 1; horizon 2;
                       spec s: always during [0, 0] x > 0; spec t: always k < 0.1;""")
        self.proved(SQUARE + "assume x > y; next z = z; horizon 2; spec s: always x > y;")
        for value in ("log(x)", "-1 / x", "mod(y, x)", "if y > 0 then log(x) else 0"):
            with self.subTest(value):
                self.proved(SQUARE + f"""assume x > 0; next z = {value}; horizon 3;
                                         spec s: always z <= 1;""")

    def test_a_limit_is_left_out_only_where_assume_says_so(self):
        for assumed, later in (("x >= 0", "x"), ("x > 0 or x == 0", "x"), ("x > 0", "relu(x - 1)")):
            model = f"state x in [0, 2]; assume {assumed}; next x = {later}; horizon 1;"
            with self.subTest(assumed):
                self.result(model + "spec s: always x > 0;", "--budget", BUDGET, status=1)
                self.result(model + "spec s: always log(x) <= 1;", "--budget", BUDGET, status=3)

    def test_what_assume_says_of_constants_lasts(self):
        self.proved("""state x = 0; param a in [0, 1]; param b in [0, 1];
                       assume x <= 0 and a^2 + b^2 <= 1; next x = x + sqrt(1 - a^2 - b^2);
                       horizon 3; spec s: always x <= 3.5;""")
        self.proved(SQUARE + "assume x >= y; next z = z; horizon 3; spec s: always x >= y;")
        drifting = self.result("""state x in [-1, 1]; param y in [0, 1]; assume x >= y;
                                  next x = x - 0.25; horizon 2;""", "--budget", BUDGET)
        self.assertLessEqual(drifting["sets"][2]["lo"][0], -0.5)

    def test_a_start_on_which_assume_is_undefined_is_none(self):
        self.proved(SQUARE + """assume log(x + y) >= -1; next z = x + y; horizon 1;
                                spec s: always during [1, 1] z >= 0.3;""")
        model = "state x in [-2, -1]; assume sqrt(x) >= 0; next x = x; horizon 1;"
        self.assertIn("initial set is empty", self.nflrun(self.compile(model), status=2).stderr)

    def test_a_map_excludes_no_start_on_the_edge(self):
        result = self.result("""state x in [-1, 1]; assume x >= 0; next x = x; horizon 1;
                                spec s: always x > 0;""", "--backward", "s", "--budget", BUDGET)
        self.assertGreater(result["backward"]["holds"], 0.98)
        for region in result["regions"]:
            if region["lo"][0] <= 0 <= region["hi"][0]:
                self.assertNotEqual(region["verdict"], "holds")
