"""Kinds of input on which other verifiers have given wrong answers.

Each model runs under several schedules, with specs whose names say what they must come to:
`true_...` is verified, `false_...` is falsified, `unproved_...` is never verified, and
`unbroken_...` is never falsified. Exact values that the sets must hold are given as fractions.
"""

import json
import resource
import unittest
from fractions import Fraction

from support import SANITIZED, Case

ALLOWED = {
    "true": {"verified"},
    "false": {"falsified"},
    "unproved": {"falsified", "unknown"},
    "unbroken": {"verified", "unknown"},
}
# These are weaker than the default, so they need not decide a spec. They must not be wrong.
OTHER_WAYS = [("--schedule", "ttt"), ("--schedule", "naive"), ("--without", "splitting")]


def nnet(layers, header=("0", "0", "0", "0")):
    """The text of a .nnet file. A layer is a list of rows, each ending in its bias."""
    sizes = [len(layers[0][0]) - 1, *map(len, layers)]
    lines = [f"{len(layers)},{sizes[0]},{sizes[-1]},{max(sizes)}", str(sizes)[1:-1], "0", *header]
    for layer in layers:
        lines += [str(row[:-1])[1:-1] for row in layer] + [str(row[-1]) for row in layer]
    return "\n".join(lines) + "\n"


class Traps(Case):
    def check(self, model, reaches=(), unbounded=False):
        """`reaches` are values of the first state at the last step."""
        plan = self.compile(model)
        open_ended = "unproved_" in model or "unbroken_" in model
        first = self.result(plan, "--budget", 0.2 if open_ended and not SANITIZED else 1)
        if any(spec["verdict"] not in ALLOWED[spec["name"].split("_")[0]] and
               spec["verdict"] == "unknown" for spec in first["specs"]):
            first = self.result(plan, "--budget", 10)  # the machine may just be busy
        others = [self.result(plan, "--budget", "40ms", "--gap", 0, *way) for way in OTHER_WAYS]
        for result in (first, *others):
            for spec in result["specs"]:
                allowed = ALLOWED[spec["name"].split("_")[0]]
                allowed = allowed if result is first else allowed | {"unknown"}
                self.assertIn(spec["verdict"], allowed, spec["name"])
            lo, hi = (result["sets"][-1][end][0] for end in ("lo", "hi"))
            for value in reaches:
                self.assertTrue(lo is None or lo <= value, (lo, value))
                self.assertTrue(hi is None or value <= hi, (value, hi))
            if unbounded:
                self.assertEqual((lo, hi), (None, None))
        return first

    def step(self, start, update, *specs, before="", **expected):
        """One step of one state, with `always` specs about where it lands."""
        text = f"state x in {start}; {before} next x = {update}; horizon 1;"
        text += "".join(f"spec {spec.replace(':', ': always during [1, 1]')};" for spec in specs)
        return self.check(text, **expected)

    def with_network(self, *layers, **header):
        self.write("f.nnet", nnet(layers, **header))
        return 'network f = "f.nnet";'

    def test_a_narrow_range_before_a_large_gain(self):
        top = (Fraction(1.000000001) - 1) * 10**12
        network = self.with_network([[1, -1]], [[1e12, 0]])
        for update, before in (("1e12 * (x - 1)", ""), ("f(x)", network)):
            self.step("[1, 1.000000001]", update, "false_a: x <= 999", "true_b: x <= 1001",
                      before=before, reaches=[0, top])

    def test_a_narrow_range_through_a_curve_and_then_a_gain(self):
        self.step("[-5e-10, 5e-10]", "1e19 * x^2 + 1e9 * relu(x)", "false_a: x <= 2.99",
                  "true_b: x <= 3.01", reaches=[0, 10**19 * Fraction(5e-10) ** 2])

    def test_weights_that_a_solver_would_drop(self):
        network = self.with_network([[1e-13, 0], [-1e-13, 0]], [[1e13, 2e13, 0]])
        self.step("[-1, 1]", "f(x)", "false_a: x <= 1.99", "true_b: x <= 2.01", before=network,
                  reaches=[0, Fraction(1e-13) * Fraction(2e13)])

    def test_small_differences_between_values_near_1e8(self):
        network = self.with_network([[1, 1e8], [-1, 1e8], [1, 0]], [[1, 1, 1e-3, -2e8]])
        self.step("[-0.1, 0.1]", "f(x)", "false_a: x <= 9e-5", "true_b: x <= 2e-4", before=network,
                  reaches=[0, Fraction(0.1) * Fraction(1e-3)])

    def test_a_maximum_within_solver_tolerance_of_the_limit(self):
        peak = self.with_network([[1, -0.3], [-1, 0.3]], [[-1, -1, 1]])
        self.step("[0, 1]", "f(x)", "unproved_a: x <= 0.999999999999", "unproved_b: x < 1",
                  "unbroken_c: x <= 1", "true_d: x <= 1.0000001", before=peak, reaches=[1])

    def test_a_limit_that_only_rounding_meets(self):
        # In doubles, 0.1 + 0.7 rounds down to the first limit and 0.1 + 0.2 up to the second.
        self.step("[0, 0.1]", "x + 0.7", "unproved_a: x <= 0.7999999999999999")
        self.step("[0, 0.1]", "x + 0.2", "unbroken_a: x < 0.30000000000000004")

    def test_long_sums_in_which_each_addition_loses_its_term(self):
        # In doubles, 1 + 1e-16 is 1.
        shifts = [i / 2**20 for i in range(1, 400)]
        total = 1 + sum(Fraction(1e-16) * (1 + Fraction(shift)) for shift in shifts)
        written = "x" + "".join(f" + 1e-16 * relu(x + {shift})" for shift in shifts)
        network = self.with_network([[1, shift] for shift in (0, *shifts)],
                                    [[1, *(1e-16 for _ in shifts), 0]])
        for update, before in ((written, ""), ("f(x)", network)):
            self.step("[1, 1]", update, "unproved_a: x <= 1 + 3e-14", before=before,
                      reaches=[total])

    def test_a_narrow_spike(self):
        width = 2.0**-30
        spike = self.with_network([[1, -0.625 + width], [1, -0.625], [1, -0.625 - width]],
                                  [[1 / width, -2 / width, 1 / width, 0]])
        self.step("[0, 0.9]", "f(x)", "unproved_a: x <= 0.5", before=spike, reaches=[0, 1])
        self.step("[0, 1]", "exp(-1e18 * (x - 0.7310585)^2)", "unproved_a: x <= 0.5", reaches=[1])

    def test_a_state_that_starts_at_a_point(self):
        self.check("""state x = 0.1; state y in [1, 2]; next x = x * y + x^2; next y = y; horizon 1;
                      spec true_a: always x <= 0.2101; spec false_b: always x <= 0.2099;""",
                   reaches=[Fraction(0.1) * y + Fraction(0.1) ** 2 for y in (1, 2)])
        result = self.check("state x = 1; next x = x / 3; horizon 2; spec true_a: always x > 0.11;",
                            reaches=[Fraction(1, 9)])
        self.assertLess(result["sets"][2]["hi"][0] - result["sets"][2]["lo"][0], 1e-14)

    def test_a_counterexample_to_one_side_of_an_or_only(self):
        self.step("[0, 1]", "x", "true_a: x <= 0.6 or x >= 0.4", "false_b: x <= 0.4 or x >= 0.6",
                  "true_c: not (x > 0.6 and x < 0.4)", "false_d: x <= 2 and x <= 0.9")

    def test_nnet_normalisation_takes_effect(self):
        # Clip to [0, 4], subtract 1, divide by 2; then multiply by 10 and add 100.
        network = self.with_network([[1, 1]], [[1, 0]], header=("0", "4", "1,100", "2,10"))
        self.step("[-10, 10]", "f(x)", "true_a: x in [104.9, 125.1]", "false_b: x <= 124",
                  "false_c: x >= 106", before=network, reaches=[105, 125])

    def test_a_reciprocal_of_negative_numbers(self):
        self.step("[-4, -0.5]", "1 / x", "true_a: x in [-2.01, -0.24]", "false_b: x >= -1.9",
                  reaches=[-2, Fraction(-1, 4)])

    def test_a_reciprocal_across_zero(self):
        for update in ("1 / x", "x^-1", "1 / x^2"):
            self.step("[-1, 2]", update, "unproved_a: x in [-1e30, 1e30]", unbounded=True)

    def test_a_pole_of_tan_outside_the_first_period(self):
        for start in ("[4.6, 4.8]", "[-11.1, -10.9]", "[1, 7.5]", "[3143.1, 3143.2]"):
            self.step(start, "tan(x)", "unproved_a: x in [-1e12, 1e12]", unbounded=True)
        self.step("[4.8, 7.8]", "tan(x)", "true_a: x in [-11.4, 18.6]", "false_b: x <= 18")

    def test_overflow(self):
        self.check("""state x in [2, 3]; next x = x^2; horizon 12;
                      spec unproved_a: always x <= 1e308; spec unbroken_b: always x >= 2;""",
                   reaches=[2**4096, 3**4096])

    def test_infinity_minus_infinity_in_a_comparison(self):
        # The difference is negative, though in doubles it is NaN, and NaN < 0 is false.
        self.check("""state x in [800, 801]; next x = x; horizon 1; let d = exp(x) - exp(x + 1);
                      spec unproved_a: never d < 0; spec unproved_b: always not (d < 0);
                      spec unbroken_c: always d < 0; spec unproved_d: eventually d >= 0;""")

    def test_an_undefined_value_in_a_comparison(self):
        result = self.check("""state x in [-1, 1]; next x = x; horizon 1;
                               spec unproved_a: always sqrt(x) >= -1;
                               spec unproved_b: never sqrt(x) < -1;
                               spec unproved_c: always 0 * log(x) <= 1;""")
        self.assertIn("sqrt", [warning["operation"] for warning in result["warnings"]])

    def test_a_run_that_leaves_a_domain_spoils_every_spec(self):
        self.check("""state x in [-1, 1]; state y = 0; next x = log(x); next y = y; horizon 2;
                      spec unproved_a: always y <= 1;""", unbounded=True)

    def test_an_empty_initial_set_is_no_proof(self):
        model = self.write("a.nfl", """state x in [0, 1]; state y in [0, 1]; assume x * y > 2;
                                       next x = y; next y = x; horizon 1; spec s: always x < -1;""")
        self.assertIn("assume", self.nflrun(model, status=2).stderr)

    FALSE_LATE = """state x in [0, 1]; disturbance w in [0, 1]; next x = x + tanh(w) + 0 * sin(x);
                    horizon 20000; spec s: always x <= 15000;"""

    def test_running_out_of_time_is_no_proof(self):
        self.nflrun(self.compile(self.FALSE_LATE), "--budget", "1ms", status=(1, 3))

    @unittest.skipIf(SANITIZED, "a sanitizer needs the address space")
    def test_running_out_of_memory_is_no_proof(self):
        plan = self.compile(self.FALSE_LATE)
        statuses = set()
        for megabytes in (6, 7, 8, 10, 12, 16, 24, 32, 64):
            limit = (megabytes << 20,) * 2
            process = self.nflrun(
                plan, "--budget", "100ms", "--json", "-", status=(1, 2, 3, 4, 127),
                preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, limit))
            statuses.add(process.returncode)
            if process.returncode in (1, 3):
                self.assertNotEqual(json.loads(process.stdout)["specs"][0]["verdict"], "verified")
            else:
                self.assertEqual(process.stdout, "")
        self.assertIn(4, statuses)
