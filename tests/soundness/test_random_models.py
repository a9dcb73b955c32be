"""A quick batch of random models, and proof that their judge notices each kind of lie."""

import copy
import math
import unittest
from collections import Counter
from random import Random

import campaign
from judge import WORKING_BITS, Judge
from model import Model, Spec
from mpmath import mp
from support import SANITIZED
from syntax import Binary, Call, Comparison, Name, Number

PIECES = ["a box", "a polytope", "a flat polytope", "a zonotope", "a wall", "several modes",
          "a goal that was met"]


class Batch(unittest.TestCase):
    def test_no_result_contradicts_a_run(self):
        models = 100 if SANITIZED else 400
        counts = Counter()
        for seed in range(models):
            outcome = campaign.check(seed)
            counts += outcome.counts
            with self.subTest(f"make soundness SEED={seed} MODELS=1"):
                self.assertEqual("\n".join(outcome.faults), "")

        # Unbounded sets and unknown verdicts would be sound too, and would prove nothing.
        self.assertGreater(counts["models bounded to the horizon"], models / 4)
        for name in ("specs verified", "specs falsified", "regions holds", "regions fails",
                     "models with extreme scales", "models interrupted", "models that choose",
                     "models with quadratic forms", "models with LP solves",
                     "--threads 1", "--threads 3",
                     *(f"--schedule {schedule}" for schedule in campaign.SCHEDULES),
                     *(f"--kernel {kernel}" for kernel in campaign.kernels())):
            self.assertGreater(counts[name], 0, name)

    def test_jumps_begin_in_every_kind_of_piece(self):
        missing = {f"models with a jump from {kind}" for kind in PIECES}
        for seed in range(campaign.LOOP, 2000, campaign.LOOP_PERIOD):
            outcome = campaign.check(seed)
            self.assertEqual("\n".join(outcome.faults), "", f"make soundness SEED={seed} MODELS=1")
            missing -= outcome.counts.keys()
            if not missing:
                break
        self.assertEqual(missing, set())


class Lies(unittest.TestCase):
    """The loop x -> x / 3 from [1, 3], with the false spec that x stays below 2."""

    TRUE_RESULT = {
        "sets": [{"lo": [1.0], "hi": [3.0]}, {"lo": [1 / 3], "hi": [1.0]}],
        "specs": [{"name": "low", "verdict": "falsified",
                   "counterexample": {"initial": {"x": 2.0}, "disturbances": []}}],
        "backward": {"spec": "low"},
        "regions": [{"lo": [1.0], "hi": [1.5], "verdict": "holds"},
                    {"lo": [1.5], "hi": [2.0], "verdict": "unknown"},
                    {"lo": [2.0], "hi": [3.0], "verdict": "fails"}],
    }

    def setUp(self):
        self.result = copy.deepcopy(self.TRUE_RESULT)
        self.model = Model(1, {"x": (1.0, 3.0)}, updates={"x": Binary(Name("x"), "/", Number(3))},
                           specs=[Spec("low", "always", 0, 1, Comparison(Name("x"), "<", 2))])

    def faults(self):
        with mp.workprec(WORKING_BITS):
            starts = [self.model.draw_start(Random(seed)) for seed in range(20)]
            runs = [(start, self.model.simulate(start)) for start in starts]
            return "\n".join(Judge(self.model, self.result).faults(runs))

    def test_the_truth_passes(self):
        self.assertEqual(self.faults(), "")

    def test_a_bound_that_is_one_double_short(self):
        self.result["sets"][1]["lo"] = [math.nextafter(1 / 3, 1)]
        self.assertIn("at step 1, not in", self.faults())

    def test_a_bound_on_an_undefined_value(self):
        self.model.updates["x"] = Call("asin", Name("x"))
        self.result["sets"][1] = {"lo": [-2.0], "hi": [2.0]}
        self.assertIn("x is nan at step 1", self.faults())

    def test_a_false_proof(self):
        self.result["specs"][0]["verdict"] = "verified"
        self.assertIn("called verified", self.faults())

    def test_a_counterexample_that_is_none(self):
        self.result["specs"][0]["counterexample"]["initial"]["x"] = math.nextafter(2, 0)
        self.assertIn("does not break it", self.faults())

    def test_a_counterexample_that_is_assumed_away(self):
        self.model.assumption = Comparison(Name("x"), ">", 2)
        self.assertIn("outside the initial set", self.faults())

    def test_a_region_that_reaches_too_far(self):
        self.result["regions"][1]["verdict"] = "holds"
        self.assertIn("disagrees with the region", self.faults())

    def test_a_margin_that_a_run_does_not_have(self):
        self.result["specs"][0]["margin"] = {"lo": -0.99}
        self.assertIn("has the proven margin", self.faults())

    def test_a_verdict_on_starts_that_do_not_exist(self):
        self.model.assumption = Comparison(Name("x"), ">=", 1.5)
        self.assertIn("no start is in the middle", self.faults())

    def test_a_map_with_a_hole(self):
        del self.result["regions"][0]
        self.assertIn("leaves out a start", self.faults())
