"""Holds nflrun's bounds against the optima that other solvers find for the MILPs that it emits."""

import re
import unittest

import support

KINKS = """
state x in [-1, 1];
state y in [-0.5, 1];
disturbance w in [-0.1, 0.1];
assume x + y <= 1.5;
next x = relu(x + y) - abs(x - 0.3) + w;
next y = max(x, 0.5 * y) - min(y, 0.2) + (if x > 0.25 then 0.3 else -y);
horizon 2;
"""

CURVES = """
state x in [0.2, 1];
state y in [-0.6, 0.4];
next x = x * y + sin(x);
next y = y^2 - exp(-x);
horizon 1;
"""

# It has no binary and no ranged row, and its bounds are negative.
STILL = "state x in [-2, -1]; next x = x; horizon 1;"

# Solvers would read these numbers as infinite.
VAST = """
state x in [1, 2];
state y in [2e40, 3e40];
state z in [-1e35, 0];
next x = x + relu(x - 1.5);
next y = y - 1e32 * x;
next z = z;
horizon 1;
"""

PENDULUM = f"""
state x in [-0.5, 1];
state y in [-1, 1];
network policy = "{support.EXAMPLES}/networks/pendulum.onnx";
next x = 0.1 * policy(x, y) + x;
next y = y;
horizon 1;
"""


class EmitTest(support.Case):
    def emit(self, model, steps):
        options = ["--schedule", steps, "--gap", 0, "--budget", 20, "--emit-lp", "milps"]
        return self.result(model, *options)["sets"][steps]

    def glpk(self, column, sense):
        """The optimum of one column, by GLPK, in the MPS file."""
        text = (self.folder / "milps/query_0001.mps").read_text()
        text = re.sub(r" (\w+) goal 1\n", r" \1 goal 0\n", text)
        text = text.replace(f" {column} goal 0\n", "")
        self.write("one.mps", text.replace(f"\n {column} r", f"\n {column} goal 1\n {column} r", 1))
        self.command("glpsol", "--freemps", "one.mps", sense, "-w", "solution")
        status = re.search(r"^s mip \d+ \d+ o (\S+)", (self.folder / "solution").read_text(), re.M)
        return float(status[1])

    def check(self, model, steps, tolerance):
        last = self.emit(model, steps)
        for i in range(2):
            low, high = (self.glpk(f"x{i + 1}_{steps}", sense) for sense in ("--min", "--max"))
            self.assertLessEqual(low, last["inner_lo"][i] + 1e-6)
            self.assertGreaterEqual(high, last["inner_hi"][i] - 1e-6)
            self.assertAlmostEqual(low, last["lo"][i], delta=tolerance)
            self.assertAlmostEqual(high, last["hi"][i], delta=tolerance)

    def test_a_piecewise_linear_loop_has_the_same_optima(self):
        self.check(KINKS, 2, 1e-3)

    def test_a_relu_network_has_the_same_optima(self):
        self.check(PENDULUM, 1, 1e-3)

    def test_curves_are_enclosed_closely(self):
        self.check(CURVES, 1, 0.04)

    def test_lp_solve_reads_both_files_alike(self):
        lowest = self.emit(KINKS, 2)["lo"][0]
        for reading in (["milps/query_0001.lp"], ["-fmps", "milps/query_0001.mps"]):
            output = self.command("lp_solve", "-S3", *reading).stdout
            found = float(re.search(r"objective function: (\S+)", output)[1])
            self.assertAlmostEqual(found, lowest, delta=1e-3)

    def test_three_solvers_find_one_optimum_in_the_mps_file(self):
        mps = "milps/query_0001.mps"
        for model, steps in [(KINKS, 2), (CURVES, 1), (PENDULUM, 1), (STILL, 1), (VAST, 1)]:
            self.emit(model, steps)
            self.command("glpsol", "--freemps", mps, "-w", "by_glpk")
            log = self.command("cbc", mps, "solve", "solution", "by_cbc").stdout
            self.assertIn("read with 0 errors", log)
            glpk, cbc = ((self.folder / name).read_text() for name in ("by_glpk", "by_cbc"))
            lp_solve = self.command("lp_solve", "-S3", "-fmps", mps).stdout
            optimum = float(re.search(r"^s (mip .* o|bas .* f f) (\S+)$", glpk, re.M)[2])
            for text, label in [(cbc, "Optimal - objective value"), (lp_solve, "function:")]:
                found = float(re.search(label + r" (\S+)", text)[1])
                self.assertAlmostEqual(found, optimum, delta=1e-6)

    def test_each_query_gets_its_files(self):
        self.result(KINKS, "--schedule", "naive", "--emit-lp", "milps")
        names = sorted(path.name for path in (self.folder / "milps").iterdir())
        self.assertEqual(names, [f"query_000{n}.{kind}" for n in (1, 2) for kind in ("lp", "mps")])
        self.assertIn("min: x1_2;", (self.folder / "milps/query_0002.lp").read_text())


if __name__ == "__main__":
    unittest.main()
