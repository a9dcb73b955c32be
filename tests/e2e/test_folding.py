"""Folding changes no value and hides no domain error.

Random models of rational operations are stepped once in exact fractions, straight from their
trees. Their plans are stepped in intervals of fractions, and must contain the result. None stands
for an undefined value or condition. $NFL_FOLDING_MODELS sets how many models are drawn.
"""

import json
import operator
import os
import random
from fractions import Fraction

from support import Case

COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
ARITHMETIC = {
    "({} + {})": operator.add,
    "({} - {})": operator.sub,
    "({} * {})": operator.mul,
    "({} / {})": operator.truediv,
    "min({}, {})": min,
    "max({}, {})": max,
}
NUMBERS = [0, 1, 1, 2, 3, -1, 0.5, 0.1, 0.3, 1e-20, 1e20]


class Unsettled(Exception):
    """The intervals leave a choice open, or the fractions have grown too long."""


def apply(function, *operands):
    if None in operands:
        return None
    try:
        result = function(*operands)
    except ZeroDivisionError:
        return None
    if isinstance(result, Fraction) and result.denominator.bit_length() > 5000:
        raise Unsettled
    return result


def join(word, left, right):
    settling = word == "or"
    return settling if settling in (left, right) else apply(lambda a, _: a, left, right)


def choose(condition, then, otherwise):
    return None if condition is None else then if condition else otherwise


class Trees:
    """Draws pairs of a text and its meaning. Earlier pairs come back, to invite cancellation."""

    def __init__(self, rng):
        self.rng = rng
        self.seen = []

    def combine(self, form, function, *parts):
        text = form.format(*(part[0] for part in parts))
        return text, lambda point: function(*(part[1](point) for part in parts))

    def condition(self, depth):
        word = self.rng.choice(["and", "or", "not", "not"] * (depth >= 0) + [*COMPARISONS])
        if word == "not":
            inner = self.condition(depth - 1)
            return self.combine("(not {})", lambda c: apply(operator.not_, c), inner)
        form = f"({{}} {word} {{}})"
        if word in COMPARISONS:
            sides = self.number(depth - 1), self.number(depth - 1)
            return self.combine(form, lambda a, b: apply(COMPARISONS[word], a, b), *sides)
        sides = self.condition(depth - 1), self.condition(depth - 1)
        return self.combine(form, lambda a, b: join(word, a, b), *sides)

    def number(self, depth):
        if self.seen and self.rng.random() < 0.2:
            return self.rng.choice(self.seen)
        if depth <= 0:
            leaf = self.rng.choice(["x", "y", self.rng.choice(NUMBERS)])
            return f"({leaf})", lambda point: point[leaf] if leaf in point else Fraction(leaf)
        tree = self.operation(depth - self.rng.randint(1, 2))
        if len(tree[0]) < 100:
            self.seen.append(tree)
        return tree

    def operation(self, depth):
        first, kind = self.number(depth), self.rng.random()
        if kind < 0.1:
            return self.combine("abs({})", lambda a: apply(abs, a), first)
        if kind < 0.17:
            return self.combine("(1 / {0} - 1 / {0})", lambda a: apply(lambda t: 0 / t, a), first)
        if kind < 0.3:
            k = self.rng.randint(-2, 3)
            return self.combine(f"({{}}^{k})", lambda a: apply(pow, a, k), first)
        if kind < 0.5:
            parts = self.condition(depth), first, self.number(depth)
            return self.combine("(if {} then {} else {})", choose, *parts)
        form, function = self.rng.choice([*ARITHMETIC.items()])
        return self.combine(form, lambda a, b: apply(function, a, b), first, self.number(depth))


def exact_step(method, update, point):
    def move(direction, by):
        return {n: apply(lambda p, d: p + by * d, point[n], direction[n]) for n in point}

    def slope(at):
        return {name: meaning(at) for name, (_, meaning) in update.items()}

    k1, h = slope(point), Fraction(0.1)
    if method != "rk4":
        return move(k1, h) if method else k1
    k2 = slope(move(k1, h / 2))
    k3 = slope(move(k2, h / 2))
    k4 = slope(move(k3, h))
    blend = {n: apply(lambda *k: sum(k), k1[n], k2[n], k2[n], k3[n], k3[n], k4[n]) for n in point}
    return move(blend, h / 6)


def ends(ball):
    mid, radius = map(Fraction, ball if isinstance(ball, list) else (ball, 0))
    return mid - radius, mid + radius


def corners(function, *intervals):
    if None in intervals:
        return None
    first, *rest = intervals
    others = [[end] for end in rest[0]] if rest else [[]]
    results = [apply(function, end, *other) for end in first for other in others]
    return min(results), max(results)


class PlanStep:
    def __init__(self, plan):
        self.conditions = plan["conditions"]
        self.values = [ends(state["lo"]) for state in plan["states"]]
        for node in plan["nodes"]:
            self.values.append(self.node(node))

    def condition(self, index):
        entry = self.conditions[index]
        if entry["op"] not in COMPARISONS:
            return join(entry["op"], self.condition(entry["left"]), self.condition(entry["right"]))
        sides = corners(COMPARISONS[entry["op"]], self.values[entry["value"]], ends(entry["limit"]))
        if sides and sides[0] != sides[1]:
            raise Unsettled
        return sides and sides[0]

    def atom(self, node):
        x, k = self.values[node["input"]], int(node.get("parameter", 1))
        if x and x[0] < x[1] and x[0] <= 0 <= x[1]:
            raise Unsettled
        if x == (0, 0) and k < 0:
            return None
        return corners(abs if node["function"] == "abs" else lambda a: a**k, x)

    def node(self, node):
        values = self.values
        if node["op"] == "affine":
            total = ends(node["offset"])
            for value, weight in node["terms"]:
                term = corners(operator.mul, values[value], ends(weight))
                total = corners(operator.add, total, term)
            return total
        if node["op"] == "atom":
            return self.atom(node)
        if node["op"] == "select":
            condition = self.condition(node["condition"])
            return choose(condition, values[node["then"]], values[node["else"]])
        function = {"product": operator.mul, "min": min, "max": max}[node["op"]]
        return corners(function, values[node["left"]], values[node["right"]])


class FoldingTest(Case):
    def check_model(self, rng):
        """Returns the exact next states, or nothing if the model could not be checked."""
        trees = Trees(rng)
        method = rng.choice([None, None, "euler", "rk4"])
        start = {name: rng.choice([0, 1, -2, 0.1, 0.7]) for name in "xy"}
        update = {name: trees.number(3 if method == "rk4" else 5) for name in start}
        text = "horizon 1;\n" + (f"period 0.1 by {method};\n" if method else "")
        text += "".join(f"state {name} = {value};\n" for name, value in start.items())
        text += "".join(f"{'der' if method else 'next'} {n} = {update[n][0]};\n" for n in start)
        process = self.nflc(self.write("m.nfl", text), "-o", "-", status=(0, 2))
        if process.returncode:
            self.assertRegex(process.stderr, "division by zero|overflows|rounding error", text)
            return []
        plan = json.loads(process.stdout, parse_int=lambda s: int(s) if len(s) < 9 else float(s))
        try:
            truth = exact_step(method, update, {n: Fraction(v) for n, v in start.items()})
            values = PlanStep(plan).values
        except Unsettled:
            return []
        ranges = {state["name"]: values[state["next"]] for state in plan["states"]}
        for name, exact in truth.items():
            found = ranges[name]
            if exact is not None:
                self.assertTrue(found and found[0] <= exact <= found[1], text)
            elif method == "rk4":
                # A state that is undefined at one stage need not spread through `0 * x` at the
                # next, since it ends the period undefined itself.
                self.assertIn(None, ranges.values(), text)
            else:
                self.assertIsNone(found, text)
        return list(truth.values())

    def test_random_models(self):
        count = int(os.environ.get("NFL_FOLDING_MODELS", 150))
        results = [value for i in range(count) for value in self.check_model(random.Random(i))]
        self.assertGreater(len(results), count)
        self.assertIn(None, results)
