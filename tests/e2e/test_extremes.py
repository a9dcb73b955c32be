"""Huge and tiny numbers, overflow, single points and ties."""

import support

# Far more than any of these needs, for the sake of a busy machine.
BUDGET = 30


class Case(support.Case):
    def broken(self, model):
        (spec,) = self.result(model, "--budget", BUDGET, status=1)["specs"]
        return spec["counterexample"]


class Scales(Case):
    SCALES = ("e-300", "e-150", "e50", "e98", "e99", "e100", "e200", "e307")

    def test_a_narrow_window_is_found_at_every_scale(self):
        for e in self.SCALES:
            for kind, lo in (("state", "0"), ("param", f"-3{e}"), ("disturbance", "0")):
                with self.subTest(f"{kind} {e}"):
                    self.broken(f"""{kind} x in [{lo}, 4{e}]; state y = 0; horizon 1;
                        {"next x = x;" if kind == "state" else ""}
                        next y = if x in [2.3{e}, 2.302{e}] then 1 else 0;
                        spec s: always y <= 0.5;""")

    def test_assume_leaves_its_starts_at_every_scale(self):
        for e in self.SCALES:
            with self.subTest(e):
                result = self.result(f"""state x in [-2{e}, 3{e}]; state y in [1{e}, 4.5{e}];
                    assume x > 2{e} and x + y > 4{e}; next x = x; next y = y; horizon 1;""",
                    "--budget", 0.05, status=0)
                self.assertEqual(result["sets"][1]["lo"][0], float(f"2{e}"))
                self.assertEqual(result["sets"][1]["hi"], [float(f"3{e}"), float(f"4.5{e}")])

    def test_small_numbers_are_searched_within_a_huge_range(self):
        self.broken("""state x in [-1e300, 1e300]; assume x in [0, 1]; next x = x; horizon 1;
                       spec s: always abs(sin(x) - 0.3) >= 1e-7;""")


class Overflow(Case):
    def test_a_run_that_overflows_still_breaks_a_spec(self):
        for more, spec in (
            ("next y = y;", "eventually x in [-1, 1]"),
            ("next y = y;", "always during [14, 14] x <= 1e300"),
            ("next y = y + 1; output rate = 1 / x;", "always y <= 12.5"),
            ("next y = y + 1; output wave = sin(x);", "always y <= 12.5"),
            ("next y = sin(x);", "eventually y >= 2"),
            ("next y = sin(x) / x;", "eventually y >= 2"),
            ("next y = -exp(x);", "eventually y >= 1"),
        ):
            with self.subTest(more + spec):
                self.broken(f"""state x in [2, 3]; state y = 0; next x = x^2; {more}
                                horizon 14; spec s: {spec};""")

    def test_starts_that_overflow_are_mapped(self):
        result = self.result("""state x in [1.5, 2]; next x = x^2; horizon 12;
                                spec s: eventually x <= 1;""", "--backward", "s", "--budget", BUDGET)
        self.assertEqual(result["backward"]["fails"], 1)


class Points(Case):
    def test_a_limit_that_one_start_meets_is_tried(self):
        for more, spec, x in (
            ("", "never x in [0.7, 0.7]", 0.7),
            ("", "always x < 0.7 or x > 0.7", 0.7),
            ("", "always abs(x - 0.7) > 0", 0.7),
            ("", "always (x - 0.7)^2 > 0", 0.7),
            ("", "never x in [0, 0]", 0),
            ("", "never x in [1 / 1024, 1 / 1024]", 1 / 1024),
            ("", "never x in [0.12345678901234568, 0.12345678901234568]", 0.12345678901234568),
            ("", "never x in [0.7, 0.7] and y in [0.1, 0.1]", 0.7),
            ("", "never during [3, 3] z in [0.175, 0.175]", 0.7),
            ("", "never x in [0.7, 0.7] and w in [0.3, 0.3]", 0.7),
            ("output o = 4 * x;", "never o in [2.8, 2.8]", 0.7),
            ("output o = x + 0.5;", "never o in [1.2, 1.2]", 1.2 - 0.5),
            ("output o = if x in [0.7, 0.7] then 1 else 0;", "always o <= 0.5", 0.7),
            ("output o = if z in [0.175, 0.175] then 1 else 0;", "always o <= 0.5", 0.7),
            ("assume x in [0.7, 0.7];", "always x <= 0.5", 0.7),
            ("assume x <= 0.7;", "always x < 0.7", 0.7),
            ("assume x >= 0.7;", "always during [2, 2] z > 0.175", 0.7),
            ("", "never x + y in [1.1, 1.1]", None),
            ("assume x + y in [1.1, 1.1];", "always x <= 0.5", None),
            ("assume x + y <= 1.25;", "always x + y < 1.25", None),
        ):
            with self.subTest(more + spec):
                run = self.broken(f"""state x in [-0.3, 1]; state y in [0, 1]; state z = -1;
                    disturbance w in [0, 1]; next x = x; next y = y; next z = x / 4; horizon 3;
                    {more} spec s: {spec};""")
                start = run["initial"]
                if x is not None:
                    self.assertEqual(start["x"], x)
                else:
                    self.assertIn(start["x"] + start["y"], (1.1, 1.25))

    def test_the_one_double_that_meets_a_later_limit_is_found_among_its_neighbours(self):
        run = self.broken("""state x in [0, 1]; next x = x + 0.25; horizon 3;
                             spec s: never during [2, 2] x in [0.8, 0.8];""")
        self.assertEqual(run["initial"]["x"], 0.8 - 0.5)


class Ties(Case):
    def unknown_at_once(self, model):
        process = self.nflrun(self.compile(model), "--budget", BUDGET, "--json", "result.json", status=3)
        self.assertIn("the search is finished", process.stdout)
        self.assertNotIn("--", process.stdout)
        return process.stdout

    def test_a_timer_that_ties_with_its_limit_is_named(self):
        for start, change, test in ((0, 0.1, "t >= 0.5"), (0.5, -0.1, "t <= 0"),
                                    (0, 0.1, "2 * t - 1 >= 0 and y >= 0")):
            with self.subTest(test):
                shown = self.unknown_at_once(f"""state t = {start}; state x in [0, 1];
                    state y in [0, 1]; next t = t + {change}; next y = y;
                    next x = if {test} then 0 else x + 1 + 0.01 * y; horizon 9;
                    spec s: always x <= 6.5;""")
                self.assertRegex(shown, r"model.nfl:3:30: this `if` is a tie at step 5")
                self.assertIn("is a tie", self.nflrun("--merge", "result.json").stdout)

    def test_a_tie_in_the_spec_itself_ends_the_search(self):
        shown = self.unknown_at_once("""state t = 0; state x in [0, 1]; next t = t + 0.1;
            next x = sin(x); horizon 5; spec s: eventually t >= 0.5;""")
        self.assertIn("touches the limit", shown)

    def test_a_tie_hides_neither_a_proof_nor_a_counterexample(self):
        model = """state t = 0; state x in [0, 1]; state r = 1; next t = t + 0.1; next x = x;
                   next r = if t >= 0.5 then 1 else -1; horizon 7; spec s: {};"""
        self.result(model.format("never r in [-0.5, 0.5]"), "--budget", BUDGET, status=0)
        self.broken(model.format("always during [6, 6] r > 0 and abs(x - 0.61803) > 1e-6"))
