"""Every example gives the verdict that examples/README.md says it does."""

import os
import re
import sys
import unittest

import support

EXAMPLES = support.EXAMPLES


class Examples(support.Case):
    def verdicts(self, model):
        return {spec["verdict"] for spec in self.result(model, "--budget", "30")["specs"]}

    def test_verdicts_are_as_in_the_table(self):
        table = (EXAMPLES / "README.md").read_text(encoding="utf-8")
        rows = dict(re.findall(r"^\| \[(\S+\.nfl)\].*\| (\w+) \|$", table, re.MULTILINE))
        self.assertEqual(set(rows), {path.name for path in EXAMPLES.glob("*.nfl")})
        for name, verdict in rows.items():
            with self.subTest(example=name):
                self.assertEqual(self.nflc(EXAMPLES / name, "--check").stderr, "")
                self.assertEqual(self.verdicts(EXAMPLES / name), {verdict})

    def test_a_faster_motor_mends_the_false_spec(self):
        plan = self.compile(EXAMPLES / "slow_motor.nfl", "-D", "lag=0.05")
        self.assertEqual(self.verdicts(plan), {"verified"})

    def test_the_basin_holds_the_upright_state_and_not_the_far_corners(self):
        result = self.result(EXAMPLES / "basin.nfl", "--backward", "caught", "--gap", "0.1")
        for point, verdict in [((0, 0), "holds"), ((1.2, 2), "fails"), ((-1.2, -2), "fails")]:
            found = {
                region["verdict"]
                for region in result["regions"]
                if all(lo <= x <= hi for lo, x, hi in zip(region["lo"], point, region["hi"]))
            }
            self.assertEqual(found, {verdict}, point)

    @unittest.skipIf(support.SANITIZED, "the plain build checks the training script")
    def test_controllers_trained_afresh_do_the_same_job(self):
        script = EXAMPLES / "train.py"
        self.command(sys.executable, script, "networks", env={"OPENBLAS_NUM_THREADS": "1"})
        self.assertCountEqual(*(os.listdir(top / "networks") for top in (self.folder, EXAMPLES)))
        for name in ["pendulum.nfl", "cruise.nfl"]:
            model = self.write(name, (EXAMPLES / name).read_bytes())
            self.assertEqual(self.verdicts(model), {"verified"})


if __name__ == "__main__":
    unittest.main()
