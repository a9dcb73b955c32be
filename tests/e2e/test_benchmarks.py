"""The public benchmarks, checked by the independent simulator beside them."""

import unittest

import support

FALSE = {"airplane", "double_pendulum_more", "c1", "c2", "c3"}


@support.needs_shared
@unittest.skipIf(support.SANITIZED, "the simulator takes most of the time, and is the same")
class BenchmarkTest(support.Case):
    def test_every_model_is_decided_as_its_runs_say(self):
        models = sorted(support.BENCHMARKS.glob("*/*.nfl"))
        self.assertGreater(len(models), 0)
        for model in models:
            with self.subTest(f"{model.parent.name}/{model.stem}"):
                verdicts = {s["verdict"] for s in self.result(model, "--budget", 100)["specs"]}
                self.assertEqual(verdicts, {"falsified" if model.stem in FALSE else "verified"})
                # The simulator needs minutes for the integrated plants. `make bench` checks them.
                if model.parent.name != "arch":
                    self.check_with_oracle(model)


if __name__ == "__main__":
    unittest.main()
