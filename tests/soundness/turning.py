"""Random loops that stay bounded and nearly linear, so that jumps get far and their sets are tight.

The states turn and shrink. Some have a twin, which makes the set flat, or a mode with hysteresis.
"""

import math
from random import Random

from choices import ChoiceGenerator
from model import NetworkCall, Ranges
from syntax import Binary, Choice, Comparison, Expression, Name, Number

WIDTHS: list[list[float]] = [[0.3, 1], [0.3, 1], [0, 0.3, 1], [1e-12, 0.01, 1]]


class LoopGenerator(ChoiceGenerator):
    def __init__(self, random: Random, extreme: bool = False, guarded: bool = False) -> None:
        self.loop_widths = random.choice(WIDTHS)
        super().__init__(random, extreme, guarded)

    def declare(self, letter: str, count: int) -> Ranges:
        self.widths = self.loop_widths
        return super().declare(letter, max(count, 2) if letter == "x" else min(count, 1))

    def weighted(self, weight: float, name: str, into: str) -> Expression:
        ratio = self.scales[into] / self.scales[name]
        return Binary(Number(weight * ratio if ratio < 1e300 else 0), "*", Name(name))

    def turned(self, name: str, neighbour: str, angle: float) -> Expression:
        random = self.random
        update = Binary(self.weighted(0.95 * math.cos(angle), name, name), "+",
                        self.weighted(0.95 * math.sin(angle), neighbour, name))
        pushes = [*self.model.params, *self.model.disturbances]
        pushes += [call.results[0] for call in self.model.definitions
                   if isinstance(call, NetworkCall)]
        for push in pushes:
            if self.chance(0.5):
                update = Binary(update, "+", self.weighted(random.uniform(-0.2, 0.2), push, name))
        if self.chance(0.4):
            gain = Number(self.scales[name] * random.choice([1e-12, 0.01, 0.1]))
            update = Binary(update, "+", Binary(gain, "*", self.expression(random.randint(1, 2))))
        return update

    def add_state(self, name: str, like: str | None) -> None:
        self.model.states[name] = (0, 0)
        self.scales[name] = self.scales[like] if like else 1
        self.centre[name] = Number(0).real

    def add_mode(self, steered: str) -> None:
        """It turns on below one level of the state that it pushes, and off above another."""
        level = float(self.centre[steered]) * self.random.choice([1, 0.5, 0])
        band = self.scales[steered] * self.random.choice([0, 0.1])
        self.add_state("mode", None)
        stays = Choice(Comparison(Name(steered), ">", level + band), Number(0), Name("mode"))
        updates = self.model.updates
        updates["mode"] = Choice(Comparison(Name(steered), "<=", level - band), Number(1), stays)
        updates[steered] = Binary(updates[steered], "+", self.weighted(0.25, "mode", steered))

    def add_updates(self) -> None:
        model = self.model
        model.horizon = self.random.choice([3, 4, 6, 9])
        names = list(model.states)
        angle = self.random.choice([0.1, 0.5, 1, math.pi / 2])
        for place, name in enumerate(names):
            model.updates[name] = self.turned(name, names[place - 1], angle * (-1) ** place)
        if self.chance(0.4):
            self.add_mode(names[0])
        if self.chance(0.2):
            self.add_state("twin", names[1])
            model.updates["twin"] = model.updates[names[1]]
