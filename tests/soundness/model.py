"""A model that can write itself as files, and simulate itself with mpmath."""

from dataclasses import dataclass, field
from pathlib import Path
from random import Random

import exact
from exact import OutOfReach, Real, Truth
from mpmath import mp
from networks import Network
from syntax import Condition, Expression, Scope

Ranges = dict[str, tuple[float, float]]


@dataclass
class Start:
    """The choices that fix one run."""

    initial: dict[str, float]  # the states and params
    disturbances: list[list[float]]  # a row for each step


@dataclass
class Let:
    keyword: str  # "let" or "output"
    name: str
    expression: Expression

    def __str__(self) -> str:
        return f"{self.keyword} {self.name} = {self.expression};"

    def bind(self, scope: Scope) -> None:
        scope[self.name] = self.expression.value(scope)


@dataclass
class NetworkCall:
    name: str
    networks: list[Network]
    arguments: list[Expression]
    results: list[str]
    index: Expression | None = None  # with one, the networks are a list

    def files(self) -> dict[str, Network]:
        return {f"{self.name}_{k}{one.suffix}": one for k, one in enumerate(self.networks)}

    def __str__(self) -> str:
        results = ", ".join(self.results)
        files = ", ".join(f'"{name}"' for name in self.files())
        callee = self.name
        if self.index:
            files, callee = f"[{files}]", f"{self.name}[{self.index}]"
        return (
            f"network {self.name} = {files};\n"
            f"let {f'({results})' if ',' in results else results} = "
            f"{callee}({', '.join(map(str, self.arguments))});"
        )

    def bind(self, scope: Scope) -> None:
        place = exact.place(self.index.value(scope), len(self.networks)) if self.index else 0
        if place is None:
            scope.update(dict.fromkeys(self.results, exact.UNDEFINED))
        else:
            arguments = [x.value(scope) for x in self.arguments]
            scope.update(zip(self.results, self.networks[place](arguments)))


@dataclass
class Spec:
    name: str
    kind: str
    first: int
    last: int
    condition: Condition

    def __str__(self) -> str:
        return f"spec {self.name}: {self.kind} during [{self.first}, {self.last}] {self.condition};"

    def truth(self, run: list[Scope]) -> Truth:
        """Whether the run satisfies the spec. Raises OutOfReach if too little of it is known."""
        truths = [self.condition.truth(scope) for scope in run[self.first : self.last + 1]]
        settling = self.kind != "always"
        if settling not in truths and len(run) <= self.last:
            raise OutOfReach
        if self.kind == "always":
            return exact.conjunction(truths)
        found = exact.disjunction(truths)
        return found if self.kind == "eventually" else exact.negation(found)

    def margin(self, run: list[Scope]) -> Real:
        """Undefined unless the run has all of the spec's steps, and a margin at each."""
        rooms = [self.condition.room(scope) for scope in run[self.first : self.last + 1]]
        if len(run) <= self.last or any(map(exact.undefined, rooms)):
            return exact.UNDEFINED
        if self.kind == "always":
            return min(rooms)
        return max(rooms) if self.kind == "eventually" else -max(rooms)


@dataclass
class Model:
    horizon: int
    states: Ranges = field(default_factory=dict)
    params: Ranges = field(default_factory=dict)
    disturbances: Ranges = field(default_factory=dict)
    members: dict[str, list[float]] = field(default_factory=dict)  # of the inputs that have a set
    starts: dict[str, Expression] = field(default_factory=dict)  # these replace states' ranges
    assumption: Condition | None = None
    definitions: list[Let | NetworkCall] = field(default_factory=list)
    updates: dict[str, Expression] = field(default_factory=dict)
    integrator: str | None = None  # with one, the updates are derivatives
    period: float = 0
    substeps: int = 1
    specs: list[Spec] = field(default_factory=list)
    ballast: int = 0  # the terms of a last output, which only makes the steps long

    def __str__(self) -> str:
        groups = {"param": self.params, "state": self.states, "disturbance": self.disturbances}
        lines = [
            f"{keyword} {name} {self.declared(name, ends)};"
            for keyword, ranges in groups.items()
            for name, ends in ranges.items()
        ]
        lines += [f"assume {self.assumption};"] if self.assumption else []
        lines += map(str, self.definitions)
        if self.ballast:
            terms = (f"sin({next(iter(self.states))} + {k})" for k in range(self.ballast))
            lines.append(f"output ballast = {' + '.join(terms)};")
        keyword = "der" if self.integrator else "next"
        lines += [f"{keyword} {name} = {update};" for name, update in self.updates.items()]
        if self.integrator:
            lines.append(f"period {self.period!r} by {self.integrator}({self.substeps});")
        return "\n".join([*lines, f"horizon {self.horizon};", *map(str, self.specs), ""])

    def declared(self, name: str, ends: tuple[float, float]) -> str:
        if name in self.starts:
            return f"= {self.starts[name]}"
        if name in self.members:
            return f"in {{{', '.join(map(repr, self.members[name]))}}}"
        return f"in [{ends[0]!r}, {ends[1]!r}]"

    def write(self, folder: Path) -> None:
        (folder / "model.nfl").write_text(str(self))
        for call in self.definitions:
            if isinstance(call, NetworkCall):
                for name, network in call.files().items():
                    (folder / name).write_bytes(network.content)

    def draw_start(self, random: Random, box: Ranges | None = None) -> Start:
        """Favours corners and faces, where bounds are tightest. `box` narrows the states."""
        to_ends = random.choice([1, 1, 0.7, 0.3])

        def draw(name: str, lo: float, hi: float) -> float:
            if name in self.members:
                members = self.members[name]
                return random.choice([x for x in members if lo <= x <= hi] or members)
            if random.random() < to_ends:
                return random.choice([lo, hi])
            return min(max(random.uniform(lo, hi), lo), hi)

        ranges = {**self.states, **self.params, **(box or {})}
        return Start(
            {name: draw(name, *ends) for name, ends in ranges.items()},
            [[draw(name, *ends) for name, ends in self.disturbances.items()]
             for _ in range(self.horizon + 1)],
        )

    def within_ranges(self, start: Start) -> bool:
        ranges = self.states | self.params | self.disturbances
        chosen = [(name, start.initial[name]) for name in self.states | self.params]
        for row in start.disturbances:
            chosen += zip(self.disturbances, row, strict=True)
        return all(ranges[name][0] <= x <= ranges[name][1] and x in self.members.get(name, [x])
                   for name, x in chosen if name not in self.starts)

    def begin(self, start: Start) -> Scope:
        scope = {name: mp.mpf(number) for name, number in start.initial.items()}
        return scope | {name: value.value(scope) for name, value in self.starts.items()}

    def admits(self, start: Start) -> Truth:
        return self.assumption.truth(self.begin(start)) if self.assumption else True

    def simulate(self, start: Start) -> list[Scope]:
        """Every named value at each step from 0, as far as the run can be followed."""
        run: list[Scope] = []
        try:
            scope = self.begin(start)
            for step in range(self.horizon + 1):
                if run:
                    scope = scope | self.advance(scope)
                scope.update(step=mp.mpf(step), time=step * mp.mpf(self.period or 1))
                if self.disturbances:
                    scope.update(zip(self.disturbances, map(mp.mpf, start.disturbances[step])))
                for definition in self.definitions:
                    definition.bind(scope)
                run.append(scope)
                # Past the largest double, so that overflow is seen, but not so far as to be slow.
                if any(mp.mag(scope[name]) > 1100 for name in self.states):
                    break
        except OutOfReach:
            pass
        return run

    def advance(self, scope: Scope) -> Scope:
        if not self.integrator:
            return {name: update.value(scope) for name, update in self.updates.items()}

        def moved(state: Scope, slope: Scope, time: Real) -> Scope:
            return {name: state[name] + time * slope[name] for name in state}

        def slope_at(state: Scope, elapsed: Real) -> Scope:
            stage = scope | state | {"time": scope["time"] + elapsed}
            for definition in self.definitions:
                if isinstance(definition, Let):  # the networks' outputs are held
                    definition.bind(stage)
            return {name: update.value(stage) for name, update in self.updates.items()}

        time = mp.mpf(self.period) / self.substeps
        state = {name: scope[name] for name in self.states}
        for substep in range(self.substeps):
            a = slope_at(state, substep * time)
            if self.integrator == "rk4":
                b = slope_at(moved(state, a, time / 2), (substep + 0.5) * time)
                c = slope_at(moved(state, b, time / 2), (substep + 0.5) * time)
                d = slope_at(moved(state, c, time), (substep + 1) * time)
                a = {name: (a[name] + 2 * b[name] + 2 * c[name] + d[name]) / 6 for name in state}
            state = moved(state, a, time)
        return state
