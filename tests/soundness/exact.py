"""The language's operations on mpmath numbers, written from the reference manual alone.

NaN stands for an undefined value, and None for the truth of an undefined condition.
"""

import math
import operator
from collections.abc import Callable, Iterable
from typing import Any

from mpmath import mp

Real = Any
Truth = bool | None

ZERO, ONE, UNDEFINED = mp.mpf(0), mp.mpf(1), mp.nan


class OutOfReach(Exception):
    """The run cannot be followed further at this precision. What came before still counts."""


def undefined(x: Real) -> bool:
    return bool(x != x)


def noise(size: Real) -> Real:
    """Far more than our own rounding has added to a number of this size."""
    return mp.ldexp(1 + abs(size), -mp.prec // 2)


def sign(x: Real) -> int:
    """Refuses to guess where our own rounding could be all that there is to x."""
    if x and mp.mag(x) < -mp.prec // 2:
        raise OutOfReach
    return int(mp.sign(x))


def moderate(x: Real) -> Real:
    if abs(x) > 1e6:
        raise OutOfReach
    return x


def periodic(x: Real) -> Real:
    if mp.mag(x) > mp.prec // 4:
        raise OutOfReach
    return x


def power(x: Real, k: Real) -> Real:
    if undefined(x) or undefined(k):
        return UNDEFINED
    if mp.isint(k):
        return x ** int(k) if k >= 0 or sign(x) else UNDEFINED
    return x**k if sign(x) > 0 or (x == 0 and k > 0) else UNDEFINED


def strict(function: Callable[..., Real]) -> Callable[..., Real]:
    return lambda *values: UNDEFINED if any(map(undefined, values)) else function(*values)


def floor(x: Real) -> Real:
    nearest = mp.nint(periodic(x))
    return nearest - 1 if sign(x - nearest) < 0 else nearest


def mod(x: Real, y: Real) -> Real:
    if not sign(y):
        return UNDEFINED
    nearest = mp.nint(periodic(x / y))
    rest = x - nearest * y
    return rest + y if sign(rest) == -sign(y) else rest


def atan2(y: Real, x: Real) -> Real:
    """Its ends are the double pi."""
    if not sign(y):
        return mp.mpf(math.pi) if sign(x) < 0 else ZERO
    return min(max(mp.atan2(y, x), mp.mpf(-math.pi)), mp.mpf(math.pi))


def place(index: Real, count: int) -> int | None:
    """The entry, from 0, that an index picks."""
    if undefined(index) or sign(index - mp.nint(index)) or not 1 <= index <= count:
        return None
    return int(index) - 1


STAIRS = {
    "floor": strict(floor),
    "ceil": strict(lambda x: -floor(-x)),
    "round": strict(lambda x: mp.sign(x) * floor(abs(x) + 0.5)),
}

FUNCTIONS = {
    "sin": strict(lambda x: mp.sin(periodic(x))),
    "cos": strict(lambda x: mp.cos(periodic(x))),
    "tan": strict(lambda x: mp.tan(periodic(x))),
    "asin": strict(lambda x: mp.asin(x) if sign(abs(x) - 1) <= 0 else UNDEFINED),
    "acos": strict(lambda x: mp.acos(x) if sign(abs(x) - 1) <= 0 else UNDEFINED),
    "atan": strict(mp.atan),
    "sinh": strict(lambda x: mp.sinh(moderate(x))),
    "cosh": strict(lambda x: mp.cosh(moderate(x))),
    "tanh": strict(mp.tanh),
    "exp": strict(lambda x: mp.exp(moderate(x))),
    "log": strict(lambda x: mp.log(x) if sign(x) > 0 else UNDEFINED),
    "sqrt": strict(lambda x: mp.sqrt(x) if sign(x) >= 0 else UNDEFINED),
    "abs": strict(abs),
    "relu": strict(lambda x: max(x, ZERO)),
    "sigmoid": strict(lambda x: 1 / (1 + mp.exp(-x))),
}

OPERATORS: dict[str, Callable[..., Real]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": strict(lambda x, y: x / y if sign(y) else UNDEFINED),
    "^": power,
    "min": strict(min),
    "max": strict(max),
    "mod": strict(mod),
    "atan2": strict(atan2),
}


def negation(truth: Truth) -> Truth:
    return None if truth is None else not truth


def conjunction(truths: Iterable[Truth]) -> Truth:
    found = set(truths)
    return False if False in found else None if None in found else True


def disjunction(truths: Iterable[Truth]) -> Truth:
    return negation(conjunction(map(negation, truths)))
