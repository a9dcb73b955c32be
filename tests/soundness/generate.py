"""Draws a random model, some of its runs, and specs whose limits lie near those runs' extremes."""

import math
from random import Random

import exact
from exact import OutOfReach, Real
from model import Let, Model, NetworkCall, Ranges, Spec, Start
from mpmath import mp
from networks import Nnet, Onnx
from syntax import Binary, Call, Choice, Comparison, Condition, Expression, Join, Name, Not, Number
from syntax import Scope

RUNS = 24

# A model draws its ranges' widths from one of these. At a point or on a narrow set, only the
# rounding terms keep a bound outside the truth.
WIDTHS: list[list[float]] = [
    [0], [0, 1e-15, 1e-9], [1e-6, 1e-3], [0.01, 0.1], [0.1, 0.5], [0.3, 1], [0.3, 1],
    [0, 1e-9, 0.01, 0.3, 1, 6],
]

# Arguments worth centring on: kinks, extremes, inflections, poles and the ends of domains.
PLACES: dict[str, list[float]] = {
    "sin": [0, math.pi / 2, math.pi, -4.7, 1000 * math.pi],
    "cos": [0, math.pi / 2, -math.pi, 100],
    "tan": [0, 0, 0.7, math.pi, -7, 4.5],
    "asin": [0, 0, 0.5, -0.9],
    "acos": [0, 0, -0.5, 0.9],
    "log": [1, 2, 5, 1000, 0.1],
    "sqrt": [1, 2, 5, 1000, 0.1],
    "exp": [0, 1, -3, -740],
}
USUAL_PLACES: list[float] = [0, 0, 0, 1, -2, 20]
FORMS = dict(call=16, sum=12, product=6, quotient=2, power=4, extreme=4, choice=4, guarded=1,
             cancel=1)
# Around these powers of ten, affine forms, their products and doubles themselves give out.
EXTREME_POWERS = [-300, -160, -150, -100, -50, 49, 50, 98, 99, 99, 99, 100, 101, 154, 200, 300]
EXPONENTS = [2, 2, 2, 3, 4, 5, 1, 0, -1, -2, -3, 0.5, 1.5, -0.5, 0.1]
# How far a limit is from the runs' extreme, as a share of their spread.
DISTANCES = [0, 1e-16, 1e-15, 1e-12, 1e-9, 1e-6, 1e-3, 0.02, 0.2, 1]


class Generator:
    def __init__(self, random: Random, extreme: bool = False, guarded: bool = False) -> None:
        """The options favour numbers at the ends of the doubles' range, and conditions."""
        self.random = random
        self.extreme = extreme
        self.guards = guarded
        self.forms = FORMS | (dict(choice=8, guarded=12, clamp=16) if guarded or extreme else {})
        self.model = Model(horizon=random.choice([1, 1, 2, 2, 3, 4, 6, 10]))
        self.scaled = random.random() < 0.4
        self.widths = random.choice(WIDTHS)
        if guarded or extreme:
            self.widths = random.choice([[0.3, 1], [1, 4], self.widths])
        self.scales: dict[str, float] = {}
        self.centre: Scope = {}  # every name's value in the middle of the initial set
        self.parts: list[Expression] = []  # to use again, so that values are shared
        self.runs: list[tuple[Start, list[Scope]]] = []

        self.model.states = self.declare("x", random.choice([1, 2, 2, 3, 4]))
        self.model.params = self.declare("p", random.choice([0, 0, 1, 2]))
        starts_only = list(self.scales)
        self.model.disturbances = self.declare("w", random.choice([0, 0, 1, 2]))
        for index in range(random.randint(0, 3)):
            self.define(index)
        self.add_updates()
        self.add_runs(starts_only)
        for index in range(random.choice([0, 1, 1, 2, 3])):
            self.add_spec(f"s{index}")

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def declare(self, letter: str, count: int) -> Ranges:
        ranges = {}
        for name in (f"{letter}{index}" for index in range(count)):
            scale = 10.0 ** self.random.randint(-9, 9) if self.scaled else 1
            if self.extreme and self.chance(0.7):
                scale = 10.0 ** self.random.choice(EXTREME_POWERS)
            middle = scale * self.random.choice([0, 1, *(self.random.uniform(-2, 2),) * 4])
            radius = scale * self.random.choice(self.widths) / 2
            ranges[name] = (middle - radius, middle + radius)
            self.scales[name], self.centre[name] = scale, mp.mpf(middle)
        return ranges

    def number(self) -> Number:
        tidy = self.random.choice([1, -1, 2, 0.5, 0.1, 3])
        return Number(tidy if self.chance(0.4) else self.random.uniform(-2, 2))

    def at_centre(self, expression: Expression) -> float:
        try:
            value = expression.value(self.centre)
        except OutOfReach:
            return 0
        return float(value) if abs(value) < 1e300 else 0

    def near(self, expression: Expression, places: list[float]) -> Expression:
        if self.chance(0.1):
            return expression
        shift = self.random.choice(places) - self.at_centre(expression)
        return Binary(expression, "+", Number(shift)) if shift else expression

    def variable(self, names: list[str]) -> Expression:
        """A name, nearly always brought to a size near 1."""
        name = self.random.choice(names)
        scale = self.scales[name]
        if scale == 1 or self.chance(0.03):
            return Name(name)
        if self.chance(0.5):
            return Binary(Name(name), "/", Number(scale))
        return Binary(Number(1 / scale), "*", Name(name))

    def expression(self, depth: int, names: list[str] | None = None) -> Expression:
        random = self.random
        if depth <= 0:
            return self.variable(names or list(self.scales))

        def part() -> Expression:
            if names:
                return self.expression(depth - 1, names)
            if self.parts and self.chance(0.1):
                return random.choice(self.parts)
            self.parts.append(self.expression(depth - random.choice([1, 1, 2])))
            return self.parts[-1]

        match random.choices(list(self.forms), list(self.forms.values()))[0]:
            case "call":
                function = random.choice(list(exact.FUNCTIONS))
                return Call(function, self.near(part(), PLACES.get(function, USUAL_PLACES)))
            case "sum":
                return Binary(Binary(self.number(), "*", part()), random.choice("+-"), part())
            case "product":
                return Binary(part(), "*", part())
            case "quotient":
                top = self.number() if self.chance(0.3) else part()
                return Binary(top, "/", self.near(part(), [1, -1, 3, -3, 10, 0.2]))
            case "power":
                return self.power(part(), names)
            case "extreme":
                left = part()
                right = self.near(part(), [self.at_centre(left)])
                return Binary(left, random.choice(["min", "max"]), right)
            case "choice":
                condition = self.condition(random.randint(0, 1), names)
                return Choice(condition, part(), self.number() if self.chance(0.3) else part())
            case "guarded":
                return self.guarded(part(), part())
            case "clamp":
                return self.clamp(part(), part())
            case _:
                large = Number(random.choice([1e4, 1e8, 1e9 / 3]))
                return Binary(Binary(part(), "+", large), "-", large)

    def guarded(self, inner: Expression, fallback: Expression) -> Expression:
        """An operation at the edge of its domain, under an `if` that may or may not protect it."""
        random = self.random
        x = self.near(inner, [0, 0, 0.05])
        edge = random.choice([0, 0, 1e-9, 0.01, 0.1, -0.01])
        size = random.choice([Call("abs", x), Binary(x, "^", Number(2))])
        subject, operation = random.choice([
            (x, Call("log", x)),
            (x, Call("sqrt", x)),
            (x, Binary(x, "^", Number(1.5))),
            (size, Binary(Call("sin", x), "/", x)),
            (Binary(Number(0.1), "-", Call("abs", x)), Call("asin", Binary(Number(9.5), "*", x))),
        ])
        guard: Condition = Comparison(subject, random.choice([">", ">="]), edge)
        if self.guards:
            guard = self.above(subject, edge, fallback)
        if self.chance(0.3):
            further = Comparison(operation, "<", random.uniform(-2, 1))
            guard = Join(guard, random.choice(["and", "and", "or"]), further)
        if self.chance(0.3):
            return Choice(Not(guard), fallback, operation)
        return Choice(guard, operation, fallback)

    def above(self, x: Expression, edge: float, other: Expression) -> Condition:
        """Says in one of many ways that x is above the edge, or something that falls short."""
        random = self.random
        operator = random.choice([">", ">="])
        plain = Comparison(x, operator, edge)
        other = self.near(other, [edge])
        gain, shift = random.choice([2, 0.1, 3, 1e-6]), random.choice([0, 1, -0.3])
        rising = random.choice(["exp", "tanh", "atan", "sinh", "relu", "sigmoid"])
        return random.choice([
            plain,
            Not(Comparison(x, random.choice(["<", "<="]), edge)),
            Comparison(Binary(Binary(Number(gain), "*", x), "+", Number(shift)), operator,
                       gain * edge + shift),
            Comparison(Binary(Number(shift), "-", x), "<=", shift - edge),
            Comparison(Binary(x, random.choice(["min", "max", "*"]), other), operator, edge),
            Comparison(Call(rising, x), operator, float(exact.FUNCTIONS[rising](mp.mpf(edge)))),
            Comparison(Binary(x, "^", Number(random.choice([2, 3, -1]))), operator, edge),
            Join(plain, random.choice(["and", "or"]), Comparison(other, ">", edge)),
            Join(Comparison(other, ">", edge), random.choice(["and", "or"]), plain),
            Join(Comparison(x, ">", edge + 0.1), "or", plain),
            Join(plain, "and", Comparison(Call(random.choice(["log", "sqrt"]), x), "<", 0.3)),
        ])

    def clamp(self, inner: Expression, other: Expression) -> Expression:
        """An `if` whose branches read what it tests."""
        x = self.near(inner, [0, 0, 0.05])
        kept = self.random.choice([x, Binary(self.number(), "*", x), Binary(x, "*", other),
                                   Choice(Comparison(x, ">", 0.1), Number(0.1), x)])
        rest = self.random.choice([Number(0), Binary(Number(0), "-", x), other])
        return Choice(self.above(x, self.random.choice([0, 0, 0.01]), other), kept, rest)

    def power(self, base: Expression, names: list[str] | None) -> Expression:
        if self.chance(0.1):
            return Binary(self.near(base, [2, 5]), "^", Binary(Number(1), "/", Number(3)))
        if self.chance(0.1):
            varying = Call("sin", self.expression(0, names))
            return Binary(Binary(Number(1.5), "+", Call("tanh", base)), "^", varying)
        exponent = self.random.choice(EXPONENTS)
        whole = exponent == int(exponent)
        places = [1, 2, 5.0] if not whole else [1, -1, 2, -3.0] if exponent < 0 else [0, 0, -1, 0.5]
        return Binary(self.near(base, places), "^", Number(exponent))

    def condition(self, depth: int, names: list[str] | None, last: int = -1) -> Condition:
        """Its limits are at the centre's values or, given a step, at those of a run there."""
        if depth > 0:
            left, right = (self.condition(self.random.randrange(depth), names, last) for _ in "lr")
            join = Join(left, self.random.choice(["and", "or"]), right)
            return Not(join) if self.chance(0.2) else join
        if self.guards and self.chance(0.2):
            x = self.near(self.expression(self.random.randint(0, 1), names), [0, 0.1, 0.3])
            return self.above(x, self.random.choice([0, 0.1]), self.expression(0, names))
        if self.chance(0.5):
            subject: Expression = Name(self.random.choice(names or list(self.scales)))
        else:
            subject = self.expression(self.random.randint(1, 2), names)
        operator = self.random.choice(["<", "<=", ">", ">="])
        values = self.values_in_runs(subject, last) if last >= 0 else []
        if not values:
            return Comparison(subject, operator, self.at_centre(subject))
        unit = max(values) - min(values) or abs(values[0]) or 1
        return Comparison(subject, operator, self.random.choice(values), unit)

    def values_in_runs(self, expression: Expression, step: int) -> list[float]:
        try:
            values = [expression.value(run[step]) for _, run in self.runs if len(run) > step]
        except OutOfReach:
            return []
        return [float(value) for value in values if abs(value) < 1e300]

    def define(self, index: int) -> None:
        definition: Let | NetworkCall
        if self.chance(0.45):
            inputs = self.random.randint(1, 4)
            arguments = [self.expression(self.chance(0.2)) for _ in range(inputs)]
            names = [f"u{index}_{entry}" for entry in range(self.random.randint(1, 2))]
            network = self.random.choice([Nnet, Onnx])(self.random, len(arguments), len(names))
            definition = NetworkCall(f"net{index}", [network], arguments, names)
        else:
            names = [f"v{index}"]
            definition = Let(self.random.choice(["let", "output"]), names[0], self.expression(2))
        self.adopt(definition, names)

    def adopt(self, definition: Let | NetworkCall, names: list[str]) -> None:
        self.model.definitions.append(definition)
        self.scales.update(dict.fromkeys(names, 1))
        try:
            definition.bind(self.centre)
        except OutOfReach:
            self.centre.update(dict.fromkeys(names, exact.UNDEFINED))

    def add_updates(self) -> None:
        model, random = self.model, self.random
        if self.chance(0.25):
            model.integrator = random.choice(["euler", "rk4"])
            model.period = random.choice([0.01, 0.1, 0.25])
            model.substeps = random.choice([1, 1, 2, 3])
            model.horizon = min(model.horizon, 3 if model.substeps == 1 else 2)
        for name in model.states:
            drive = self.expression(random.randint(1, 3))
            for call in model.definitions:
                if isinstance(call, NetworkCall) and self.chance(0.7):
                    drive = Binary(drive, "+", Name(random.choice(call.results)))
            gain = self.scales[name] * random.choice([1, 0.5, 0.1, 0.1])
            update = drive if gain == 1 else Binary(Number(gain), "*", drive)
            if self.chance(0.7):
                kept = Binary(Number(random.choice([1, 0.9, -0.5])), "*", Name(name))
                update = Binary(kept, "+", update)
            model.updates[name] = update

    def add_runs(self, starts_only: list[str]) -> None:
        model = self.model
        starts = [model.draw_start(self.random) for _ in range(RUNS)]
        if self.chance(0.5 if self.guards or self.extreme else 0.2):
            model.assumption = self.condition(self.random.randint(0, 1), starts_only)
            try:
                admitted = [start for start in starts if model.admits(start)]
                model.assumption = model.assumption if admitted else None
                starts = admitted or starts
            except OutOfReach:
                model.assumption = None
        distinct = {repr(start): start for start in starts}.values()
        self.runs = [(start, model.simulate(start)) for start in distinct]

    def add_spec(self, name: str) -> None:
        random = self.random
        last = random.choice([self.model.horizon, random.randint(0, self.model.horizon)])
        first = random.choice([0, last, random.randint(0, last)])
        condition = self.condition(random.choice([0, 0, 1, 2]), None, last)
        spec = Spec(name, random.choice(["always", "never", "eventually"]), first, last, condition)
        self.model.specs.append(spec)

        side = -1 if spec.kind == "never" else 1
        fold = max if spec.kind == "eventually" else min
        try:
            margins: list[Real] = [
                fold(side * condition.margin(scope) for scope in run[first : last + 1])
                for _, run in self.runs
                if len(run) > last
            ]
        except OutOfReach:
            return
        worst = min((margin for margin in margins if not exact.undefined(margin)), default=0)
        condition.loosen(side * (random.choice([1, -1]) * random.choice(DISTANCES) - worst))
