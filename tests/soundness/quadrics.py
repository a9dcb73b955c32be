"""Random models whose `assume`, specs and outputs are quadratic forms, for the second-order tier.

A form is convex, concave or neither, and is written with products or with squares. Each limit is at
the value of one of the runs, so that some run lies on every curved boundary.
"""

import math
from functools import reduce

from exact import OutOfReach
from generate import RUNS, Generator
from model import Let, NetworkCall, Ranges
from syntax import Binary, Call, Comparison, Condition, Expression, Join, Name, Number

WIDTHS: list[list[float]] = [[0.3, 1], [1, 4], [1, 4], [0, 1e-9, 0.01, 1]]
Matrix = list[list[float]]


def total(terms: list[Expression]) -> Expression:
    return reduce(lambda left, right: Binary(left, "+", right), terms)


class QuadricGenerator(Generator):
    def declare(self, letter: str, count: int) -> Ranges:
        if letter == "x":
            self.widths = self.random.choice(WIDTHS)
            self.model.horizon = min(self.model.horizon, 4)
        return super().declare(letter, count)

    def unit(self, name: str) -> Expression:
        """The name, brought to a size near 1."""
        return Binary(Name(name), "/", Number(self.scales[name]))

    def matrix(self, size: int) -> Matrix:
        """Mostly positive definite."""
        root = [[self.random.gauss(0, 1) for _ in range(size)] for _ in range(size)]
        if self.chance(0.3):
            return root
        return [[sum(a * b for a, b in zip(row, other)) for other in root] for row in root]

    def form(self, matrix: Matrix, vector: list[Expression], squares: bool) -> Expression:
        rows = [total([Binary(Number(weight), "*", x) for weight, x in zip(row, vector)])
                for row in matrix]
        if squares:
            return total([Binary(row, "^", Number(2)) for row in rows])
        return total([Binary(x, "*", row) for x, row in zip(vector, rows)])

    def quadric(self, names: list[str]) -> Expression:
        """A form about the origin, or about a point near the middle of the start; or a norm."""
        vector = [self.unit(name) for name in self.random.sample(names, min(len(names), 4))]
        if self.chance(0.7):
            vector = [self.near(x, [0, 0, 0.2]) for x in vector]
        if self.chance(0.2):
            vector[0] = Call(self.random.choice(["relu", "abs", "sin"]), vector[0])
        form = self.form(self.matrix(len(vector)), vector, self.chance(0.4))
        if self.chance(0.25):
            return Call(self.random.choice(["sqrt", "sqrt", "log", "tanh"]), form)
        return form

    def add_updates(self) -> None:
        """The states shrink, and kinks and products stir them. `change` is V(next) - V(now)."""
        model, random = self.model, self.random
        pushes = [call.results[0] for call in model.definitions if isinstance(call, NetworkCall)]
        now = [self.unit(name) for name in model.states]
        later = []
        for name, x in zip(model.states, now):
            other = self.near(random.choice(now), [0, 0.1])
            stirs = [other, Call("relu", other), Call("abs", Binary(other, "+", Number(0.05))),
                     Binary(x, "*", other), self.expression(1),
                     *map(self.unit, [*pushes, *model.params, *model.disturbances])]
            later.append(total([Binary(Number(0.8), "*", x), *(
                Binary(Number(random.uniform(-0.3, 0.3)), "*", stir)
                for stir in random.sample(stirs, 3))]))
            model.updates[name] = Binary(Number(self.scales[name]), "*", later[-1])
        matrix, squares = self.matrix(len(now)), self.chance(0.4)
        change = Binary(self.form(matrix, later, squares), "-", self.form(matrix, now, squares))
        self.adopt(Let(random.choice(["let", "output"]), "change", change), ["change"])

    def add_runs(self, starts_only: list[str]) -> None:
        model = self.model
        starts = [model.draw_start(self.random) for _ in range(3 * RUNS)]
        for _ in range(self.random.choice([0, 1, 1, 1, 2])):
            subject = self.quadric(starts_only)
            scopes = [{name: Number(x).real for name, x in start.initial.items()}
                      for start in starts]
            try:
                values = sorted(float(subject.value(scope)) for scope in scopes)
                part = Comparison(subject, self.random.choice(["<=", "<=", "<", ">="]),
                                  self.random.choice(values))
                kept = [start for start, scope in zip(starts, scopes) if part.truth(scope)]
            except OutOfReach:
                continue
            if kept and math.isfinite(part.limit):
                starts = kept
                model.assumption = Join(model.assumption, "and", part) if model.assumption else part
        distinct = list({repr(start): start for start in starts}.values())
        self.runs = [(start, model.simulate(start)) for start in distinct]

    def condition(self, depth: int, names: list[str] | None, last: int = -1) -> Condition:
        if depth > 0 or last < 0 or self.chance(0.2):
            return super().condition(depth, names, last)
        subject = Name("change") if self.chance(0.5) else self.quadric(list(self.model.states))
        values = self.values_in_runs(subject, last) or [self.at_centre(subject)]
        unit = max(values) - min(values) or abs(values[0]) or 1
        return Comparison(subject, self.random.choice(["<", "<=", ">", ">="]),
                          self.random.choice(values), unit)
