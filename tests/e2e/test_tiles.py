"""The abstraction by tiles: it proves what the tree cannot, and loses no run however rare."""

import itertools
import math
from fractions import Fraction

from test_jumps import NOISY, THERMOSTAT, Scripted, follow, grid, verdicts

# Runs part at 0 with a gain of 4 a step and fold back, so no cell of a tree stays narrow.
FOLDING = """state x in [-1, 1]; state y in [0, 1];
    next x = 0.9 * sin(4 * x); next y = 0.9 * y + 0.1 * x * (1 - x^2); horizon 60;"""

# It is 1 where p is the square root of 2, and 0 at every double, so no simulation finds it.
NEEDLE = "relu(1 - 1e18 * abs(p^2 - 2))"
RARE = f"param p in [1, 2]; let rare = {NEEDLE};"
# With a disturbance a transition is one step, so that a rare run adds little to its error.
RARE_BY_STEPS = RARE + "disturbance _idle in [0, 0];"


class Tiles(Scripted):
    def tiles(self, model, *flags, budget="0.05s"):
        return self.scripted(self.compile(model), "--schedule", "tiles", "--budget", budget, *flags)

    def assert_undecided(self, model, *flags, budget="0.05s"):
        result = self.tiles(model, *flags, budget=budget)
        self.assertEqual(verdicts(result), {"s": "unknown"})
        return result

    def test_a_chaotic_loop_is_proved_where_the_tree_fails(self):
        model = FOLDING + "spec s: always during [50, 60] y <= 0.45;"
        for threads in (1, 3):
            result = self.tiles(model, "--threads", threads, budget="5s")
            self.assertEqual(verdicts(result), {"s": "verified"})
        runs = [follow(start, lambda _, x, y: (0.9 * math.sin(4 * x), 0.9 * y + 0.1 * x * (1 - x * x)),
                       60) for start in itertools.product(map(float, grid(-0.99, 0.99, 40)), (.01, .99))]
        self.check_runs(result, runs)
        self.assertLessEqual(result["specs"][0]["margin"]["lo"],
                             min(0.45 - y for run in runs for _, y in run[50:]))

    def test_the_sets_hold_the_runs_under_a_disturbance(self):
        model = NOISY.format(third="", horizon=12)
        result = self.tiles(model + "spec s: always during [12, 12] x^2 + y^2 <= 2.4;")
        self.check_noisy(result, 2)

    def test_each_mode_is_followed(self):
        def advance(draught):
            return lambda _, heat, on: (heat + (10 - heat) / 16 + Fraction(5, 4) * on + draught,
                                        1 if heat < 19 else 0 if heat > 21 else on)

        result = self.tiles(THERMOSTAT + "spec s: always heat in [17.7, 22.4];", budget="2s")
        self.assertEqual(verdicts(result), {"s": "verified"})
        self.check_runs(result, [follow((heat, 0), advance(draught), 40) for heat in grid(19, 21, 16)
                                 for draught in (Fraction(-1, 16), 0, Fraction(1, 16))])

    def test_a_rare_mode_is_not_lost(self):
        self.assert_undecided(RARE + """state on = 0; state x = 0; next on = if rare > 0.5 then 1 else 0;
            next x = 0.5 * x + on; horizon 4; spec s: always during [4, 4] x <= 1;""")
        self.assert_undecided(RARE + """state on = 0; state x = 0; next on = if rare <= 0.5 then 0 else 1;
            next x = 0.5 * x + on; horizon 4; spec s: always during [4, 4] x <= 1;""")

    def test_a_rare_run_breaks_a_spec_at_any_step_of_a_transition(self):
        for step in range(17, 21):
            with self.subTest(step=step):
                result = self.assert_undecided(RARE + f"""state t = 0; next t = t + 0.03125;
                    output y = rare * relu(1 - 64 * abs(t - {step / 32})); horizon 40;
                    spec s: always during [{step}, {step}] y <= 0.5;""")
                self.assertGreaterEqual(result["sets"][step]["outputs"]["hi"][0], 1)

    def test_a_run_that_is_thrown_far_from_the_others_is_not_lost(self):
        result = self.assert_undecided(RARE + """state x in [0, 1]; next x = 0.5 * x + 1000 * rare;
            horizon 3; spec s: always during [3, 3] x <= 100;""")
        self.assertGreaterEqual(result["sets"][3]["hi"][0], 1750)

    def test_a_rare_disturbance_is_not_lost(self):
        self.assert_undecided(f"""disturbance p in [1, 1.5]; state x in [0, 1];
            next x = 0.5 * x + 0.3 * sin(40 * p) * cos(40 * p) + 0.1 * x^2 + 0.4 * {NEEDLE};
            horizon 6; spec s: always during [6, 6] x <= 0.5;""", budget="0.5s")

    def test_a_rare_run_that_leaves_a_domain_stops_the_proof(self):
        self.assert_undecided(RARE + """state x = 1; next x = 0.5 * x + 0.25 * log(1.5 - 2 * rare);
            horizon 3; spec s: always x <= 5;""")
        self.assert_undecided(RARE_BY_STEPS + """state x = 0; next x = 0.9 * x + 0.05 * rare;
            output y = log(0.3 - x); horizon 20; spec s: always x <= 5;""")

    def test_a_spec_that_may_be_undefined_stops_the_proof_of_another(self):
        result = self.tiles(RARE + """state x = 1; next x = 0.5 * x; horizon 5;
            spec odd: eventually during [3, 3] log(1.5 - 2 * rare) < 1; spec s: always x <= 5;""")
        self.assertEqual(verdicts(result), {"odd": "unknown", "s": "unknown"})

    def test_assume_narrows_the_start_alone(self):
        self.assert_undecided(RARE_BY_STEPS + """state x in [-1, 1]; assume x <= 0;
            next x = 0.9 * x - 0.01 + 0.1 * rare; horizon 20;
            spec s: always during [20, 20] x <= 0.7;""")

    def test_a_loop_that_reads_the_step_is_left_to_the_tree(self):
        self.assert_undecided(RARE + """state x = 0; next x = x + (if step == 11 then rare else 0);
            horizon 14; spec s: always x <= 0.5;""")

    def test_a_goal_is_met_by_each_run_at_a_step_of_its_own(self):
        result = self.tiles(FOLDING + "spec s: eventually during [40, 60] y < 0.45 and x < 0.7;",
                            budget="5s")
        self.assertEqual(verdicts(result), {"s": "verified"})
        self.assertTrue(0 <= result["specs"][0]["margin"]["lo"] <= result["specs"][0]["margin"]["hi"])

    def test_a_rare_run_that_misses_a_goal_within_its_window_is_not_lost(self):
        # Without the wave a transition has many steps; with it, the tiles part the runs at once.
        for window, wave in (("[18, 21]", 0), ("[17, 22]", 0), ("[19, 19]", 0.2)):
            with self.subTest(window=window):
                first, last = map(int, window[1:-1].split(","))
                self.assert_undecided(RARE + f"""state t = 0; next t = t + 0.03125; horizon 40;
                    state wave = 0; next wave = 0.5 * wave + {wave} * sin(9 * p);
                    spec s: eventually during {window}
                        rare < 0.5 or t < {(first - 0.5) / 32} or t > {(last + 0.5) / 32};""")

    def test_too_little_memory_is_no_error(self):
        result = self.tiles(FOLDING + "spec s: always y <= 1.01;", "--memory", "2MB")
        self.assertIn(verdicts(result)["s"], ("verified", "unknown"))
        self.assertGreaterEqual(result["sets"][1]["hi"][1], 0.93)

    def test_the_result_says_when_the_tiles_have_filled_their_memory(self):
        model = RARE + FOLDING + "spec s: never during [60, 60] rare > 0.5 and y > 0.1;"
        self.assertTrue(self.assert_undecided(model, "--memory", "8MB")["memory_capped"])
