"""Random models that choose: rounding, mod, atan2, argmax, indices, sets, equality and the clock.

Arguments are drawn onto the jumps, and numbers from a coarse grid, so that ties are common.
"""

import math
from dataclasses import dataclass
from random import Random

import exact
from exact import Real, Truth
from generate import Generator
from model import Let, NetworkCall, Ranges
from mpmath import mp
from networks import Nnet, Onnx
from syntax import Binary, Call, Choice, Comparison, Condition, Expression, Name, Number, Scope

SETS: list[list[float]] = [
    [1, 2], [1, 2, 3], [1, 3], [-1, 0, 1], [0, 1], [-0.5, 0.25, 0.1], [1, 2, 3, 4, 5, 70],
]
DIVISORS: list[float] = [1, 1, 2, 3, -1, -3, 0.5, 0.1, 2 * math.pi, 10]


@dataclass
class Extreme(Expression):
    function: str  # "argmax" or "argmin"
    scores: list[Expression]

    def __str__(self) -> str:
        return f"{self.function}([{', '.join(map(str, self.scores))}])"

    def value(self, scope: Scope) -> Real:
        side = 1 if self.function == "argmax" else -1
        scores = [side * score.value(scope) for score in self.scores]
        if any(map(exact.undefined, scores)):
            return exact.UNDEFINED
        best = 0
        for place, score in enumerate(scores):
            best = place if exact.sign(score - scores[best]) > 0 else best
        return mp.mpf(best + 1)


@dataclass
class Pick(Expression):
    entries: list[Expression]
    index: Expression

    def __str__(self) -> str:
        return f"[{', '.join(map(str, self.entries))}][{self.index}]"

    def value(self, scope: Scope) -> Real:
        place = exact.place(self.index.value(scope), len(self.entries))
        return exact.UNDEFINED if place is None else self.entries[place].value(scope)


@dataclass
class Equality(Condition):
    subject: Expression
    operator: str  # "==", "!=" or "in"
    members: list[float]  # one, unless the operator is "in"

    def __str__(self) -> str:
        members = ", ".join(map(repr, self.members))
        right = f"{{{members}}}" if self.operator == "in" else members
        return f"{self.subject} {self.operator} {right}"

    def truth(self, scope: Scope) -> Truth:
        room = self.room(scope)
        if exact.undefined(room):
            return None
        return (exact.sign(room) == 0) != (self.operator == "!=")

    def margin(self, scope: Scope) -> Real:
        return self.room(scope)

    def room(self, scope: Scope) -> Real:
        value = self.subject.value(scope)
        distance = min(abs(value - member) for member in self.members)
        return distance if self.operator == "!=" else -distance

    def subjects(self) -> list[Expression]:
        return [self.subject]

    def loosen(self, amount: Real) -> None:
        """It has no limit to move."""


class ChoiceGenerator(Generator):
    def __init__(self, random: Random, extreme: bool = False, guarded: bool = False) -> None:
        self.on_grid = random.random() < 0.5
        self.wholes: list[str] = []  # names that start as whole numbers
        super().__init__(random, extreme, guarded)

    def declare(self, letter: str, count: int) -> Ranges:
        ranges = super().declare(letter, count + (letter == "w" and self.chance(0.3)))
        for name in ranges:
            if self.chance(0.3):
                members = self.model.members[name] = self.random.choice(SETS)
                ranges[name] = (min(members), max(members))
                self.wholes += [name] * all(member == int(member) for member in members)
            elif self.on_grid:
                lo = self.random.randint(-4, 4) / 4
                ranges[name] = (lo, lo + self.random.choice([0, 0.25, 0.5, 1, 2]))
            else:
                continue
            self.scales[name], self.centre[name] = 1, mp.mpf(ranges[name][0])
        self.centre.update(step=mp.mpf(0), time=mp.mpf(0))
        return ranges

    def number(self) -> Number:
        return Number(self.random.randint(-4, 4) / 2) if self.on_grid else super().number()

    def expression(self, depth: int, names: list[str] | None = None) -> Expression:
        random = self.random
        if depth <= 0 and not names and self.chance(0.1):
            return Name(random.choice(["step", "time"]))
        if depth <= 0 or self.chance(0.45):
            return super().expression(depth, names)

        def part() -> Expression:
            return self.expression(depth - random.choice([1, 1, 2]), names)

        match random.choice(["stairs", "mod", "atan2", "wrap", "index", "pick", "pick"]):
            case "stairs":
                return self.stairs(part())
            case "mod":
                divisor = random.choice(DIVISORS)
                right = Number(divisor) if self.chance(0.7) else self.near(part(), [divisor, 0])
                return Binary(self.near(part(), [0, divisor, -2 * divisor, 0.3]), "mod", right)
            case "atan2":
                y = Number(0) if self.chance(0.1) else self.near(part(), [0, 0, 0.1, -1])
                return Binary(y, "atan2", self.near(part(), [-1, -1, 0, 1, -0.1]))
            case "wrap":
                angle = self.near(part(), [0, math.pi, -math.pi, 3 * math.pi, 100])
                return Binary(Call("sin", angle), "atan2", Call("cos", angle))
            case "index":
                return self.index(random.randint(2, 4), depth, names)
            case _:
                count = random.randint(2, 5)
                constant = self.chance(0.5)
                entries = [self.number() if constant else part() for _ in range(count)]
                return self.pick(entries, self.index(count, depth, names))

    def stairs(self, inner: Expression) -> Expression:
        function = self.random.choice(list(exact.STAIRS))
        if self.chance(0.25):
            return Call(function, Binary(inner, "/", Number(self.random.choice([3, -3, 10, 0.1]))))
        scaled = Binary(Number(self.random.choice([1, 1, 2, 10, 1e17])), "*", inner)
        return Call(function, self.near(scaled, [0, 0.5, -0.5, 1, -2.5]))

    def pick(self, entries: list[Expression], index: Expression) -> Expression:
        if self.chance(0.85):
            return Pick(entries, index)
        guard = Comparison(index, self.random.choice(["<", "<="]), len(entries))
        return Choice(guard, Pick(entries[:-1], index), self.number())

    def scores(self, count: int, depth: int, names: list[str] | None) -> list[Expression]:
        """Level at the centre, and some of them the same."""
        scores = [self.expression(depth - self.random.choice([1, 2]), names)]
        while len(scores) < count:
            fresh = self.number() if self.chance(0.2) else self.expression(depth - 1, names)
            level = self.near(fresh, [self.at_centre(scores[0])])
            scores.append(self.random.choice([level, level, level, fresh, scores[-1]]))
        return scores

    def index(self, count: int, depth: int, names: list[str] | None) -> Expression:
        """Nearly always a whole number from 1 to `count`."""
        random = self.random
        wholes = [name for name in self.wholes if not names or name in names]
        whole = Name(random.choice(wholes)) if wholes else self.stairs(self.expression(0, names))
        match random.choice(["extreme", "extreme", "extreme", "cycle", "clamp", "if", "bare"]):
            case "extreme":
                scores = self.scores(count, depth, names)
                return Extreme(random.choice(["argmax", "argmin"]), scores)
            case "cycle":
                turning = whole if names or self.chance(0.6) else Name("step")
                return Binary(Binary(turning, "mod", Number(count)), "+", Number(1))
            case "clamp":
                return Binary(Binary(whole, "max", Number(1)), "min", Number(count))
            case "if":
                other = self.index(count, depth - 1, names)
                return Choice(self.condition(0, names), Number(random.randint(1, count)), other)
            case _:
                return whole if self.chance(0.8) else self.expression(0, names)

    def condition(self, depth: int, names: list[str] | None, last: int = -1) -> Condition:
        if depth > 0 or self.chance(0.75):
            return super().condition(depth, names, last)
        subject = self.index(3, 1, names) if self.chance(0.6) else self.expression(0, names)
        values = [self.at_centre(subject), *self.values_in_runs(subject, max(last, 0)), 1, 2]
        operator = self.random.choice(["==", "!=", "in"])
        return Equality(subject, operator, self.random.sample(values, 2 if operator == "in" else 1))

    def define(self, index: int) -> None:
        random = self.random
        if self.chance(0.5):
            super().define(index)
            return
        inputs, outputs, count = random.randint(1, 3), random.randint(2, 4), random.randint(1, 3)
        networks = [random.choice([Nnet, Onnx])(random, inputs, outputs) for _ in range(count)]
        names = [f"u{index}_{entry}" for entry in range(outputs)]
        call = NetworkCall(f"net{index}", networks, [self.expression(0) for _ in range(inputs)],
                           names, self.index(count, 1, None))
        self.adopt(call, names)
        scores = [self.near(Name(name), [self.at_centre(Name(names[0]))]) for name in names]
        action = Let("output", f"a{index}", Extreme(random.choice(["argmax", "argmin"]), scores))
        self.adopt(action, [action.name])
        self.wholes.append(action.name)

    def add_updates(self) -> None:
        super().add_updates()
        for name in self.model.states:
            if name in self.wholes and not self.model.integrator and self.chance(0.8):
                self.model.updates[name] = self.index(self.random.randint(2, 3), 2, None)
