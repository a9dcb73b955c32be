"""Quadratic forms in `assume` and in specs. One cell has to do, so no test depends on the clock."""

import math
import unittest

from support import Case

# With s = (x, y, z), V(s) = (x + y)^2 + (y + z)^2 + z^2. On V <= 1, x reaches sqrt(3).
STATES = "state x in [-2, 2]; state y in [-2, 2]; state z in [-2, 2];"
SPELLINGS = [
    "const Q = [[1, 1, 0], [1, 2, 1], [0, 1, 2]]; fn V(s) = dot(s, Q * s);",
    "fn V(s) = (s[1] + s[2])^2 + (s[2] + s[3])^2 + s[3]^2;",
]
# Each step multiplies V by 0.81.
SHRINKING = "next x = 0.9 * x; next y = 0.9 * y; next z = 0.9 * z;"


class Forms(Case):
    def results(self, model, *flags):
        for spelling in SPELLINGS:
            plan = self.compile(STATES + spelling + model)
            yield self.result(plan, "--budget", 60, "--without", "splitting,lp", *flags)

    def check(self, model, limit):
        """The spec holds with a limit just above this one, and not with one just below."""
        for result in self.results(model.format(limit + 1e-3)):
            self.assertEqual(result["specs"][0]["verdict"], "verified")
        for result in self.results(model.format(limit - 1e-3)):
            spec = result["specs"][0]
            self.assertNotEqual(spec["verdict"], "verified")
            self.assertLessEqual(spec["margin"]["lo"], -0.999e-3)

    def test_the_start_shrinks_to_the_box_around_an_ellipsoid(self):
        model = "assume V([x, y, z]) <= 1;" + SHRINKING + "horizon 1;"
        for result in self.results(model):
            start = result["sets"][0]
            for lo, hi, reach in zip(start["lo"], start["hi"], [math.sqrt(3), math.sqrt(2), 1]):
                self.assertTrue(reach <= hi <= reach + 0.1 and reach <= -lo <= reach + 0.1, start)

    def test_a_lyapunov_function_decreases(self):
        self.check(SHRINKING + "horizon 1;"
                   "spec s: always during [0, 0] V(0.9 * [x, y, z]) - V([x, y, z]) <= {};", 0)

    def test_a_level_set_is_carried_to_a_later_step(self):
        self.check("assume V([x, y, z]) <= 1;" + SHRINKING + "horizon 3;"
                   "spec s: always during [3, 3] V([x, y, z]) <= {};", 0.81**3)

    def test_a_linear_spec_sees_the_ellipsoid_and_not_its_box(self):
        self.check("assume V([x, y, z]) <= 1;" + SHRINKING + "horizon 2;"
                   "spec s: always during [2, 2] x + y <= {};", 0.81)

    def test_a_limit_on_a_norm_is_one_on_its_square(self):
        self.check("assume sqrt(V([x, y, z])) <= 1;" + SHRINKING + "horizon 2;"
                   "spec s: always during [2, 2] x + y <= {};", 0.81)

    def test_the_outside_of_an_ellipsoid(self):
        self.check("assume V([x, y, z]) >= 1;" + SHRINKING + "horizon 1;"
                   "spec s: always during [1, 1] -V([x, y, z]) <= {};", -0.81)

    def test_one_side_of_an_or_is_no_constraint(self):
        model = "assume V([x, y, z]) <= 1 or x * z >= 3.9;" + SHRINKING + "horizon 1;"
        for result in self.results(model):
            self.assertEqual(result["sets"][0]["hi"], [2, 2, 2])


if __name__ == "__main__":
    unittest.main()
