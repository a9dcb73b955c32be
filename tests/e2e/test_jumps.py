"""Jumps between unions of sets, on loops whose runs are known in closed form or can be followed."""

import itertools
import json
import math
from fractions import Fraction

import support
from support import SCRIPTED_NFLRUN

# With the clock that the tests script, a budget is a number of readings, whatever the load.
JUMPS = ["--schedule", "naive", "--restart", "sets", "--gap", 0.05, "--budget", "10s"]

ROTATION = [[Fraction(7, 8), Fraction(-3, 8), 0], [Fraction(3, 8), Fraction(7, 8), 0],
            [Fraction(1, 4), 0, Fraction(1, 2)]]
NOISY = """state x in [-1, 1]; state y in [-1, 1]; {third} disturbance w in [-0.125, 0.125];
    next x = 0.875 * x - 0.375 * y; next y = 0.375 * x + 0.875 * y + w; horizon {horizon};"""
THIRD = "state z in [-1, 1]; next z = 0.25 * x + 0.5 * z;"

THERMOSTAT = """state heat in [19, 21]; state on = 0; disturbance draught in [-0.0625, 0.0625];
    next heat = heat + 0.0625 * (10 - heat) + 1.25 * on + draught;
    next on = if heat < 19 then 1 else if heat > 21 then 0 else on; horizon 40;"""

# It is 1 where p is the square root of 2, and 0 at every double, so no simulation finds it.
NEEDLE = "max(0, 1 - 1e18 * abs(p^2 - 2))"

BANG_BANG = """state p in [0.5, 1]; state v in [-0.125, 0.125];
    let push = if p + 0.75 * v > 0 then -1 else 1;
    next p = p + 0.125 * v; next v = v + 0.125 * push; horizon 40;"""


def noisy_radii(size, horizon):
    """For each step and state, the exact most that it comes to, by the adjoint."""
    rows = [[Fraction(i == k) for k in range(size)] for i in range(size)]
    pushed = [0] * size
    for _ in range(horizon + 1):
        yield [sum(map(abs, row)) + push for row, push in zip(rows, pushed)]
        pushed = [push + abs(row[1]) / 8 for row, push in zip(rows, pushed)]
        rows = [[sum(row[i] * ROTATION[i][k] for i in range(size)) for k in range(size)]
                for row in rows]


def grid(lo, hi, count):
    return [Fraction(lo) + (Fraction(hi) - Fraction(lo)) * k / count for k in range(count + 1)]


def follow(state, advance, horizon):
    run = [state]
    for step in range(horizon):
        run.append(advance(step, *run[-1]))
    return run


def verdicts(result):
    return {spec["name"]: spec["verdict"] for spec in result["specs"]}


class Scripted(support.Case):
    def scripted(self, plan, *flags, clock="", name="result.json"):
        self.command(SCRIPTED_NFLRUN, plan, "--threads", 1, *flags, "--json", name,
                     env={"NFL_CLOCK": clock}, status=support.VERDICT_STATUSES)
        return json.loads((self.folder / name).read_text(encoding="utf-8"))

    def check_runs(self, result, runs, most=math.inf):
        """Each set holds the runs, and is within `most` of their hull on each side."""
        for box, states in zip(result["sets"], zip(*runs), strict=True):
            for lo, hi, values in zip(box["lo"], box["hi"], zip(*states), strict=True):
                lo, hi = -math.inf if lo is None else lo, math.inf if hi is None else hi
                ends = (box["step"], lo, float(min(values)), float(max(values)), hi)
                self.assertTrue(lo <= min(values) and max(values) <= hi, ends)
                self.assertLessEqual(max(min(values) - lo, hi - max(values)), most, ends)

    def check_noisy(self, result, size, most=math.inf):
        radii = list(noisy_radii(size, len(result["sets"]) - 1))
        self.check_runs(result, [radii, [[-radius for radius in row] for row in radii]], most)


class Jumps(Scripted):
    def jump(self, model, *flags):
        """The result of a model in which jumps carry the whole bound."""
        result = self.scripted(self.compile(model), *JUMPS, *flags)
        self.assertTrue(all(query.get("jumps") for query in result["queries"]), result["queries"])
        return result

    def test_a_noisy_linear_loop_keeps_to_its_exact_hull(self):
        for size, third in ((2, ""), (3, THIRD)):
            for flags in ([], ["--schedule", "5,1,24,10"], ["--threads", 3]):
                with self.subTest(size=size, flags=flags):
                    result = self.jump(NOISY.format(third=third, horizon=40), *flags)
                    self.check_noisy(result, size, 0.15 if size == 3 else 0.05)

    def test_walls_lose_no_run(self):
        result = self.jump(NOISY.format(third="", horizon=12), "--pieces", 3)
        self.assertGreater(max(query["pieces"] for query in result["queries"]), 3)
        self.check_noisy(result, 2, 0.1)

    def test_a_thermostat_keeps_its_modes_apart(self):
        specs = """spec mild: always heat in [17.5, 22.5]; spec tight: always heat >= 18.2;
            spec idle: never on == 1 and heat > 22;"""
        result = self.jump(THERMOSTAT + specs)

        def runs():
            for start, beat in itertools.product(grid(19, 21, 16), (1, 3, 7, 99, -99)):
                def advance(step, heat, on, beat=beat):
                    draught = Fraction(1 if step // beat % 2 == 0 else -1, 16)
                    return (heat + (10 - heat) / 16 + Fraction(5, 4) * on + draught,
                            1 if heat < 19 else 0 if heat > 21 else on)
                yield follow((start, 0), advance, 40)

        self.check_runs(result, runs())
        self.assertEqual(verdicts(result),
                         {"mild": "verified", "tight": "falsified", "idle": "verified"})

    def test_bang_bang_with_runs_on_the_switching_line(self):
        def advance(_, p, v):
            return p + v / 8, v + Fraction(-1 if p + 3 * v / 4 > 0 else 1, 8)

        result = self.jump(BANG_BANG + "spec settles: always during [35, 40] abs(p) <= 0.2;",
                           "--pieces", 4)
        starts = itertools.product(grid(0.5, 1, 16), grid(-0.125, 0.125, 8))
        self.check_runs(result, [follow(start, advance, 40) for start in starts], 0.15)
        self.assertEqual(verdicts(result), {"settles": "verified"})

    def test_runs_meet_a_goal_at_different_steps(self):
        """No step has all runs in the goal. Only the run from the root of 2 misses the needle's."""
        result = self.jump("""state x in [1, 3]; next x = x + 0.25; horizon 16;
            spec passes: eventually x in [3.5, 4];
            spec early: eventually during [0, 9] x in [3.5, 4];
            spec late: eventually during [5, 16] x in [3.5, 4];
            spec needle: eventually during [0, 0] abs(x^2 - 2) > 0;""", "--pieces", 12)
        self.assertEqual(verdicts(result), {"passes": "verified", "early": "falsified",
                                            "late": "falsified", "needle": "unknown"})

    def test_a_goal_that_one_run_misses_is_not_verified(self):
        """At step 3 all runs but one meet the goal, and at steps 1 and 5 all do."""
        result = self.jump(f"""state x = 0; param p in [1, 3]; horizon 6;
            state high = 0; next high = if p > 2 then 1 else 0;
            next x = if step == 2 then 1 - {NEEDLE} else if step == 0 or step == 4 then 1 else 0;
            spec missed: eventually during [2, 4] x >= 0.5;
            spec before: eventually during [1, 4] x >= 0.5;
            spec after: eventually during [2, 5] x >= 0.5;""", "--schedule", "2,4")
        self.assertEqual(verdicts(result),
                         {"missed": "unknown", "before": "verified", "after": "verified"})

    def test_a_spec_that_one_run_breaks_is_not_verified(self):
        for start in ("[1, 3]", "[0, 1.5]"):
            result = self.jump(f"""state x = 0; param p in {start}; next x = x; horizon 2;
                spec s: always during [2, 2] {NEEDLE} + p * p - p^2 <= 0.5;""")
            self.assertEqual(verdicts(result), {"s": "unknown"})

    def test_a_state_that_freezes_at_its_goal_has_reached_it(self):
        result = self.jump("""state p in [0, 1]; state v in [0.25, 0.5]; let done = p >= 3;
            next p = if done then p else p + v; next v = v; horizon 14;
            spec arrives: eventually p >= 3; spec stays: always p <= 3.51;
            spec soon: eventually during [0, 11] p >= 3;""")
        starts = itertools.product(grid(0, 1, 8), grid(0.25, 0.5, 8))
        self.check_runs(result, [follow(start, lambda _, p, v: (p if p >= 3 else p + v, v), 14)
                                 for start in starts], 0.15)
        self.assertEqual(verdicts(result),
                         {"arrives": "verified", "stays": "verified", "soon": "falsified"})

    def test_assume_and_params_survive(self):
        """The states swap places, so x + y stays below the param at every step."""
        result = self.jump("""state x in [0, 1]; state y in [0, 1]; param top in [0.5, 1];
            assume x + y <= top; next x = y; next y = x; horizon 20; output room = top - x - y;
            spec within: always room >= -0.01; spec clear: always room >= 0.01;""")
        self.assertEqual(verdicts(result), {"within": "verified", "clear": "falsified"})
        room = result["sets"][-1]["outputs"]
        self.assertTrue(-0.01 <= room["lo"][0] <= 0 and 1 <= room["hi"][0] <= 1.01, room)

    def test_the_step_and_a_start_made_of_a_param_survive(self):
        result = self.jump("""param p in [1, 2]; state x = 2 * p; horizon 9;
            next x = x - (step + 0.25) * p;""", "--schedule", "2,1,3,3")
        self.check_runs(result, [follow((2 * p,), lambda step, x, p=p: (x - (step + 0.25) * p,), 9)
                                 for p in (1, 2)], 1e-6)

    def test_shards_merge_to_the_whole(self):
        plan = self.compile(NOISY.format(third=THIRD, horizon=12))
        for shard in (1, 2, 3):
            self.scripted(plan, *JUMPS, "--shard", f"{shard}/3", name=f"{shard}.json")
        self.nflrun("--merge", "1.json", "2.json", "3.json", "--json", "all.json")
        self.check_noisy(json.loads((self.folder / "all.json").read_text("utf-8")), 3, 0.05)

    def test_a_small_memory_costs_only_tightness(self):
        plan = self.compile(NOISY.format(third=THIRD, horizon=6))
        result = self.scripted(plan, *JUMPS, "--pieces", 12, "--memory", "2MB")
        self.assertFalse(all(query.get("jumps") for query in result["queries"]))
        self.check_noisy(result, 3, 10)

    def test_a_march_may_end_at_any_moment(self):
        plan = self.compile(NOISY.format(third=THIRD, horizon=4))
        jumps = set()
        for moment in range(30, 2400, 61):
            clock = f"{moment} {('interrupt', 'expire')[moment % 2]}"
            result = self.scripted(plan, *JUMPS, "--pieces", 2, clock=clock)
            self.check_noisy(result, 3)
            jumps.add(sum(query.get("jumps", 0) for query in result["queries"]))
        self.assertGreater(len(jumps), 1)

    def test_a_domain_that_one_run_leaves_ends_the_march(self):
        plan = self.compile("""state x in [1, 3]; next x = x; horizon 5;
            output y = if step == 2 then 1 / (x^2 - 2) else 0; spec s: always x <= 4;""")
        result = self.scripted(plan, *JUMPS, "--budget", "50ms")
        self.assertEqual(verdicts(result), {"s": "unknown"})
        self.assertIsNone(result["sets"][2]["outputs"]["hi"][0])

    def test_a_piece_keeps_its_runs_when_the_tree_narrows_it_to_a_point(self):
        """The tree sees that b is c, so that m is 1. To a jump, m is a little wide where s is 1."""
        plan = self.compile("""state m = 1; state s = 0; state a in [-1, 1]; state b = 0;
            state c = 0; disturbance w in [-0.1, 0.1]; horizon 12;
            next a = 0.9 * a - 0.3 * sin(b) + w + (if b > 0 then -0.05 else 0.05);
            next b = 0.3 * a + 0.9 * b; next c = 0.3 * a + 0.9 * b;
            next s = if step == 0 then (if a > 0 then 1 else 0) else s;
            next m = if b - c > 1e-9 and s > 0.5 then 1 + 1e-12 else 1;""")
        result = self.scripted(plan, "--gap", 0, "--budget", "300ms")
        jumps = [query for query in result["queries"] if query.get("jumps")]
        self.assertGreater(max(query["start"] for query in jumps), 2)
        self.assertEqual([box["hi"][1] for box in result["sets"][1:]], [1] * 12)

    def test_no_kink_is_decided_at_an_instant_that_each_pass_picks_anew(self):
        result = self.jump("""state x in [-1, 1]; state v in [-1, 1]; state z = 0; period 1;
            der x = v; der v = -x; next z = z + 0.1 * x * v + v; horizon 2;
            spec s: eventually abs(x - 0.3) + abs(v - 0.2) <= 0.3;""", "--gap", 0.1, "--pieces", 2)

        def advance(_, x, v, z):
            return (x * math.cos(1) + v * math.sin(1), v * math.cos(1) - x * math.sin(1),
                    z + 0.1 * x * v + v)

        corners = itertools.product((-0.9999, 0.9999), (-0.9999, 0.9999), [0])
        self.check_runs(result, [follow(corner, advance, 2) for corner in corners])
