"""Random plants under the exact flow. flows.py runs longer campaigns."""

import flows
import support

SEEDS = range(12)


class RandomPlants(support.Case):
    def test_the_seeds_draw_every_smooth_atom(self):
        plants = [flows.Plant(seed) for seed in SEEDS]
        text = "".join(plant.text() for plant in plants if plant.style == "smooth")
        for name in flows.IN_MPMATH.keys() - {"floor", "__builtins__"}:
            self.assertRegex(text, rf"\b{name}\(")

    def test_no_run_contradicts_a_result(self):
        verdicts = set()
        for seed in SEEDS:
            outcome = flows.try_seed(seed, budget=0.3)
            self.assertEqual(outcome.faults, [], f"seed {seed}\n{outcome.model}")
            verdicts.update(outcome.verdicts)
        self.assertLessEqual({"verified", "falsified"}, verdicts)
