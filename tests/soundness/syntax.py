"""Expressions and conditions. Each prints as .nfl text, and evaluates itself with mpmath."""

from dataclasses import dataclass

import exact
from exact import Real, Truth
from mpmath import mp

Scope = dict[str, Real]


class Expression:
    def value(self, scope: Scope) -> Real:
        raise NotImplementedError


class Number(Expression):
    def __init__(self, number: float) -> None:
        self.number = number
        self.real = mp.mpf(number)

    def __str__(self) -> str:
        return f"({self.number!r})" if str(self.number).startswith("-") else repr(self.number)

    def value(self, scope: Scope) -> Real:
        return self.real


@dataclass
class Name(Expression):
    name: str

    def __str__(self) -> str:
        return self.name

    def value(self, scope: Scope) -> Real:
        return scope[self.name]


@dataclass
class Call(Expression):
    function: str
    argument: Expression

    def __str__(self) -> str:
        return f"{self.function}({self.argument})"

    def value(self, scope: Scope) -> Real:
        function = exact.FUNCTIONS.get(self.function) or exact.STAIRS[self.function]
        return function(self.argument.value(scope))


@dataclass
class Binary(Expression):
    left: Expression
    operator: str
    right: Expression

    def __str__(self) -> str:
        if self.operator.isalnum():
            return f"{self.operator}({self.left}, {self.right})"
        return f"({self.left} {self.operator} {self.right})"

    def value(self, scope: Scope) -> Real:
        return exact.OPERATORS[self.operator](self.left.value(scope), self.right.value(scope))


@dataclass
class Choice(Expression):
    condition: "Condition"
    then: Expression
    otherwise: Expression

    def __str__(self) -> str:
        return f"(if {self.condition} then {self.then} else {self.otherwise})"

    def value(self, scope: Scope) -> Real:
        truth = self.condition.truth(scope)
        if truth is None:
            return exact.UNDEFINED
        return (self.then if truth else self.otherwise).value(scope)


class Condition:
    def truth(self, scope: Scope) -> Truth:
        raise NotImplementedError

    def margin(self, scope: Scope) -> Real:
        """How well it holds, in each comparison's `unit`. It only serves to place limits."""
        raise NotImplementedError

    def room(self, scope: Scope) -> Real:
        """The margin as nflrun reports it; undefined if any comparison is."""
        raise NotImplementedError

    def subjects(self) -> list[Expression]:
        raise NotImplementedError

    def loosen(self, amount: Real) -> None:
        """Moves the limits so that the margin grows by `amount`."""
        raise NotImplementedError


@dataclass
class Comparison(Condition):
    subject: Expression
    operator: str
    limit: float
    unit: float = 1

    def __str__(self) -> str:
        return f"{self.subject} {self.operator} {self.limit!r}"

    @property
    def side(self) -> int:
        return 1 if "<" in self.operator else -1

    def truth(self, scope: Scope) -> Truth:
        room = self.limit - self.subject.value(scope)
        if exact.undefined(room):
            return None
        return self.side * exact.sign(room) >= (0 if "=" in self.operator else 1)

    def margin(self, scope: Scope) -> Real:
        return self.room(scope) / self.unit

    def room(self, scope: Scope) -> Real:
        return self.side * (self.limit - self.subject.value(scope))

    def subjects(self) -> list[Expression]:
        return [self.subject]

    def loosen(self, amount: Real) -> None:
        moved = self.limit + self.side * amount * self.unit
        if abs(moved) < 1e300:
            self.limit = float(moved)


@dataclass
class Join(Condition):
    left: Condition
    word: str
    right: Condition

    def __str__(self) -> str:
        return f"({self.left} {self.word} {self.right})"

    def truth(self, scope: Scope) -> Truth:
        fold = exact.conjunction if self.word == "and" else exact.disjunction
        return fold([self.left.truth(scope), self.right.truth(scope)])

    def margin(self, scope: Scope) -> Real:
        fold = exact.OPERATORS["min" if self.word == "and" else "max"]
        return fold(self.left.margin(scope), self.right.margin(scope))

    def room(self, scope: Scope) -> Real:
        fold = exact.OPERATORS["min" if self.word == "and" else "max"]
        return fold(self.left.room(scope), self.right.room(scope))

    def subjects(self) -> list[Expression]:
        return self.left.subjects() + self.right.subjects()

    def loosen(self, amount: Real) -> None:
        self.left.loosen(amount)
        self.right.loosen(amount)


@dataclass
class Not(Condition):
    inner: Condition

    def __str__(self) -> str:
        return f"(not {self.inner})"

    def truth(self, scope: Scope) -> Truth:
        return exact.negation(self.inner.truth(scope))

    def margin(self, scope: Scope) -> Real:
        return -self.inner.margin(scope)

    def room(self, scope: Scope) -> Real:
        return -self.inner.room(scope)

    def subjects(self) -> list[Expression]:
        return self.inner.subjects()

    def loosen(self, amount: Real) -> None:
        self.inner.loosen(-amount)
