"""Random models with lookup tables, linear systems, softmax, and starts that are made of params."""

from dataclasses import dataclass

import exact
from choices import ChoiceGenerator, Extreme
from exact import Real
from model import Ranges
from mpmath import mp
from syntax import Binary, Expression, Number, Scope


def listed(items: list[Expression]) -> str:
    return f"[{', '.join(map(str, items))}]"


@dataclass
class Table(Expression):
    argument: Expression
    places: list[Expression]
    values: list[Expression]

    def __str__(self) -> str:
        return f"interp({self.argument}, {listed(self.places)}, {listed(self.values)})"

    def value(self, scope: Scope) -> Real:
        x = self.argument.value(scope)
        xs, ys = ([entry.value(scope) for entry in row] for row in (self.places, self.values))
        if exact.undefined(x):
            return x
        above = sum(place < x for place in xs)
        if above in (0, len(xs)):
            return ys[0] if above == 0 else ys[-1]
        share = (x - xs[above - 1]) / (xs[above] - xs[above - 1])
        return ys[above - 1] + share * (ys[above] - ys[above - 1])


def determinant(rows: list[list[Real]]) -> Real:
    if not rows:
        return exact.ONE
    minors = (determinant([row[:k] + row[k + 1 :] for row in rows[1:]]) for k in range(len(rows)))
    return sum((-1) ** k * rows[0][k] * minor for k, minor in enumerate(minors))


@dataclass
class Solution(Expression):
    matrix: list[list[Expression]]
    side: list[Expression]

    def __str__(self) -> str:
        matrix = f"[{', '.join(map(listed, self.matrix))}]"
        # Every entry is read, so that it is undefined wherever any part of the system is.
        return f"sum(solve({matrix}, {listed(self.side)}))"

    def value(self, scope: Scope) -> Real:
        rows = [[entry.value(scope) for entry in row] for row in self.matrix]
        side = [entry.value(scope) for entry in self.side]
        whole = determinant(rows)
        if exact.undefined(whole) or not exact.sign(whole):
            return exact.UNDEFINED
        columns = ([row[:k] + [b] + row[k + 1 :] for row, b in zip(rows, side)]
                   for k in range(len(side)))
        return sum(map(determinant, columns)) / whole


@dataclass
class Share(Expression):
    logits: list[Expression]
    place: int

    def __str__(self) -> str:
        return f"softmax({listed(self.logits)})[{self.place + 1}]"

    def value(self, scope: Scope) -> Real:
        weights = [exact.FUNCTIONS["exp"](logit.value(scope)) for logit in self.logits]
        return weights[self.place] / mp.fsum(weights)


class VocabularyGenerator(ChoiceGenerator):
    def declare(self, letter: str, count: int) -> Ranges:
        if letter == "w" and self.model.params:
            for name in self.model.states:
                if name not in self.model.members and self.chance(0.6):
                    self.start(name)
        return super().declare(letter, count)

    def start(self, name: str) -> None:
        start = self.expression(self.random.choice([0, 1, 1, 2]), list(self.model.params))
        self.model.starts[name] = start
        self.scales[name], self.centre[name] = 1, mp.mpf(self.at_centre(start))

    def expression(self, depth: int, names: list[str] | None = None) -> Expression:
        random = self.random
        if depth <= 0 or self.chance(0.6):
            return super().expression(depth, names)

        def part() -> Expression:
            return self.expression(depth - random.choice([1, 2]), names)

        match random.choice(["table", "table", "solve", "softmax"]):
            case "table":
                return self.table(part())
            case "solve":
                size = random.choice([2, 2, 3, 4, 5])
                rows = [[self.entry(i == j, names) for j in range(size)] for i in range(size)]
                random.shuffle(rows)
                return Solution(rows, [self.expression(0, names) for _ in rows])
            case _:
                count = random.choice([2, 3, 4, 17])
                logits = [part() if k < 3 else self.number() for k in range(count)]
                if self.chance(0.7):
                    return Share(logits, random.randrange(count))
                return Extreme("argmax", [Share(logits, k) for k in range(min(count, 4))])

    def table(self, argument: Expression) -> Expression:
        random = self.random
        steps = sorted(random.sample(range(-6, 7), random.randint(2, 8)))
        divisor = Number(random.choice([4, 10, 3, 1e6]))
        places: list[Expression] = [Binary(Number(step), "/", divisor) for step in steps]
        values: list[Expression] = [Binary(self.number(), "/", divisor) for _ in steps]
        knots = [self.at_centre(place) for place in places]
        return Table(self.near(argument, knots), places, values)

    def entry(self, on_diagonal: bool, names: list[str] | None) -> Expression:
        if self.chance(0.2):
            return self.number()
        return self.near(self.expression(0, names), [4, -3] if on_diagonal else [0, 0.5, -1])
