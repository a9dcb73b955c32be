"""Random plants under the exact flow, and the checks of what nflrun says of them.

    flows.py [--first SEED] [--count N] [--budget SECONDS]

Many runs are followed densely by a fine RK4 in numpy. Where the field is smooth, one more is
solved by mpmath's Taylor method and looked up at random instants.
"""

import argparse
import json
import random
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mpmath
import numpy as np
import support
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# Each keeps its arguments, A and B, within its domain.
SMOOTH = [
    "sin(2 * A)", "cos(A + B)", "tan(sin(A))", "asin(0.8 * sin(A))", "acos(0.8 * cos(A))",
    "atan(3 * A)", "sinh(sin(A))", "cosh(cos(A))", "tanh(2 * A)", "exp(-(A)^2)", "log(2 + sin(A))",
    "sqrt(1 + (A)^2)", "sigmoid(3 * A)", "(1.5 + cos(A))^1.3", "(A) * (B) / (1 + (B)^2)",
    "sin(A)^3", "atan2(A, 2 + sin(B))", "(A) * cos(B)",
]  # fmt: skip
KINKS = ["abs(A)", "relu(A)", "min(A, B)", "max(A, 0.3)", "sqrt(abs(A))", "(A) * abs(sin(B))"]
JUMPS = ["when(A > 0.1, 1, -1)", "when(A < B, sin(A), 0.5)", "floor(2 * sin(A))", "mod(A, 0.8)"]

GRID = 96  # RK4's steps in a period
RUNS = 48

FUNCTIONS = "sin cos tan sinh cosh tanh exp log sqrt floor".split()
IN_NUMPY: dict[str, Any] = {name: getattr(np, name) for name in FUNCTIONS} | {
    "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan, "atan2": np.arctan2, "mod": np.mod,
    "min": np.minimum, "max": np.maximum, "when": np.where, "relu": lambda x: np.maximum(x, 0),
    "sigmoid": lambda x: 1 / (1 + np.exp(-x)),
}  # fmt: skip
IN_MPMATH: dict[str, Any] = {
    name: getattr(mpmath, name) for name in [*FUNCTIONS, "asin", "acos", "atan", "atan2"]
} | {"sigmoid": lambda x: 1 / (1 + mpmath.exp(-x))}


@dataclass
class Spec:
    kind: str
    state: int
    sign: int
    limit: float
    first: int  # in steps of the grid
    last: int


class Plant:
    """States x0, x1, ..., a held control u, a param p, and a disturbance w."""

    def __init__(self, seed: int) -> None:
        self.random = rng = random.Random(seed)
        size = rng.randint(1, 3)
        self.names = [f"x{i}" for i in range(size)]
        self.period = rng.choice([0.125, 0.25, 0.5])
        self.horizon = rng.randint(2, 4)
        self.style = ["smooth", "smooth", "kinks", "jumps"][seed % 4]
        self.varying = self.style != "smooth" and rng.random() < 0.4
        self.noise = rng.choice([0, 0.001, 0.1])
        width = rng.choice([0, 0.002, 0.05, 0.2])
        self.starts = [(low, low + width) for low in (rng.uniform(-1, 1) for _ in self.names)]
        self.starts.append((0.5, 0.5 + rng.choice([0, width])))
        # Neighbouring seeds take neighbouring atoms, so that a few seeds have them all.
        atoms = [SMOOTH[(3 * (seed // 4 * 2 + seed % 2) + i) % len(SMOOTH)] for i in range(3)]
        rough = {"kinks": rng.sample(KINKS, 2), "jumps": [rng.choice(JUMPS)]}
        atoms += rough.get(self.style, [])
        self.rates = [f"{rng.uniform(-2, 0.3):.2f} * {x} + {self.mixture()}" for x in self.names]
        for atom in atoms:
            term = atom.replace("A", self.mixture()).replace("B", self.mixture())
            self.rates[rng.randrange(size)] += f" + {rng.uniform(-1, 1):.2f} * {term}"
        self.rates[-1] += " + u + w"
        self.control = f"{rng.uniform(-1, 1):.2f} * tanh({rng.choice(self.names)})"
        self.code = compile(f"[{', '.join(self.rates)}]".replace("^", "**"), "rates", "eval")
        self.specs: list[Spec] = []

    def mixture(self) -> str:
        first = self.random.choice(self.names)
        second = self.random.choice([*self.names, "p", "time"])
        return f"{first} + {self.random.uniform(-1, 1):.2f} * {second}"

    def text(self) -> str:
        lines = ["fn when(c, a, b) = if c then a else b;"] * any("when" in r for r in self.rates)
        lines += [f"state {n} in [{lo!r}, {hi!r}];" for n, (lo, hi) in zip(self.names, self.starts)]
        lines.append(f"param p in [{self.starts[-1][0]!r}, {self.starts[-1][1]!r}];")
        lines.append(f"disturbance w in [-{self.noise}, {self.noise}]{' varying' * self.varying};")
        lines.append(f"let u = hold({self.control});")
        lines += [f"der {name} = {rate};" for name, rate in zip(self.names, self.rates)]
        lines.append(f"period {self.period}; horizon {self.horizon};")
        for i, spec in enumerate(self.specs):
            window = ", ".join(f"{k * self.period / GRID!r} s" for k in (spec.first, spec.last))
            lines.append(f"spec s{i}: {spec.kind} during [{window}] "
                         f"{spec.sign} * x{spec.state} > {spec.limit!r};")  # fmt: skip
        return "\n".join(lines) + "\n"

    def slope(self, functions: dict[str, Any], x: Any, **others: Any) -> Any:
        return eval(self.code, functions, dict(zip(self.names, x)) | others)

    def held(self, functions: dict[str, Any], x: Any) -> Any:
        return eval(self.control, functions, dict(zip(self.names, x)))

    def follow(self, starts: Floats, noise: Floats) -> Floats:
        """The states at each point of the grid. `noise` has a row for each of its steps."""
        x, p, length = starts[:-1], starts[-1], self.period / GRID
        path = [x]
        for k, w in enumerate(noise):
            if k % GRID == 0:
                u = self.held(IN_NUMPY, x)
            slopes = [np.zeros_like(x)]
            for ahead in (0, 0.5, 0.5, 1):
                at, time = x + ahead * length * slopes[-1], (k + ahead) * length
                slopes.append(np.array(self.slope(IN_NUMPY, at, p=p, u=u, w=w, time=time)))
            x = x + length / 6 * (slopes[1] + 2 * slopes[2] + 2 * slopes[3] + slopes[4])
            path.append(x)
        return np.array(path)

    def runs(self) -> Floats:
        rng = np.random.default_rng(self.random.getrandbits(32))
        low, high = np.array(self.starts).T[:, :, None]
        starts = low + (high - low) * np.clip(rng.uniform(-1, 2, (len(low), RUNS)), 0, 1)
        stretch = GRID // 4 if self.varying else GRID
        noise = self.noise * rng.choice([-1, 1], (self.horizon * GRID // stretch, RUNS))
        return self.follow(starts, noise.repeat(stretch, axis=0))

    def exact_points(self) -> Iterator[tuple[float, list[float]]]:
        """One run from a corner, at a random instant and the end of the first two periods."""
        *x, p = (mpmath.mpf(self.random.choice(side)) for side in self.starts)
        for step in range(2):
            others = {"p": p, "u": self.held(IN_MPMATH, x), "w": self.noise}
            solution = mpmath.odefun(
                lambda t, y, rest=others: self.slope(IN_MPMATH, y, time=t, **rest),
                step * self.period, x, tol=1e-14, degree=14,
            )  # fmt: skip
            for part in (self.random.random(), 1):
                x = solution((step + part) * self.period)
                yield step + part, [float(value) for value in x]

    def doubt(self) -> float:
        """Allows for the error of the dense runs, whose order falls at a kink or a jump."""
        return {"smooth": 1e-7, "kinks": 1e-3, "jumps": 0.05}[self.style]

    def add_specs(self, runs: Floats) -> None:
        """Each has its limit a little to one side of what the runs reach."""
        for kind in ("never", "always", "eventually"):
            first, last = sorted(self.random.choices(range(0, len(runs), GRID // 8), k=2))
            state = self.random.randrange(len(self.names))
            spec = Spec(kind, state, self.random.choice([-1, 1]), 0, first, last)
            nudge = self.random.choice([-1, 1]) * self.random.choice([1e-4, 1e-2])
            spec.limit = nudge + float(margins(spec, runs).min()) * (-1 if kind == "never" else 1)
            self.specs.append(spec)


def margins(spec: Spec, runs: Floats) -> Floats:
    window = runs[spec.first : spec.last + 1, spec.state]
    above = spec.sign * window - spec.limit
    by_kind = {"always": above.min(0), "never": -above.max(0), "eventually": above.max(0)}
    return np.array(by_kind[spec.kind])


def holds(box: dict[str, Any], states: Floats, doubt: float) -> bool:
    """`states` has the state as its last axis."""
    low, high = (np.array(box[side], dtype=float) for side in ("lo", "hi"))
    return not ((states < low - doubt) | (states > high + doubt)).any()


def set_faults(plant: Plant, result: Any, runs: Floats) -> Iterator[str]:
    points = runs.transpose(0, 2, 1)
    for step, box in enumerate(result["sets"]):
        if not holds(box, points[step * GRID], plant.doubt()):
            yield f"a run leaves the set at step {step}"
    for tube in result["tubes"]:
        first, last = (round(tube[end] / plant.period * GRID) for end in ("from", "to"))
        if not holds(tube, points[first : last + 1], plant.doubt()):
            yield f"a run leaves the tube from {tube['from']}"
    for time, states in plant.exact_points() if plant.style == "smooth" else ():
        boxes = [t for t in result["tubes"] if t["from"] <= time * plant.period <= t["to"]]
        boxes += [box for box in result["sets"] if box["step"] == time]
        if not boxes or not all(holds(box, np.array(states), 1e-13) for box in boxes):
            yield f"mpmath's run is outside at {time} periods"


def counterexample_faults(plant: Plant, spec: Spec, run: Any) -> Iterator[str]:
    starts = np.array([[run["initial"][name]] for name in [*plant.names, "p"]])
    path = plant.follow(starts, np.array(run["disturbances"][:-1]).repeat(GRID, axis=0))
    at = run["time"] / plant.period * GRID
    if not spec.first - 1e-9 <= at <= spec.last + 1e-9 or run["step"] != int(at / GRID + 1e-14):
        yield f"the instant {run['time']} is outside the window, or not in its step"
    # Between the points of the grid, the run is taken as straight.
    value = np.interp(at, range(len(path)), spec.sign * path[:, spec.state, 0]) - spec.limit
    margin = {"always": value, "never": -value, "eventually": margins(spec, path)[0]}[spec.kind]
    if margin > plant.doubt() + 3e-5:
        yield f"the counterexample has the margin {margin}"


def spec_faults(plant: Plant, result: Any, runs: Floats) -> Iterator[str]:
    for spec, found in zip(plant.specs, result["specs"]):
        worst = margins(spec, runs).min()
        # The grid can miss the best instant of an `eventually`.
        doubt = plant.doubt() + (3e-5 if spec.kind == "eventually" else 0)
        proven = found["margin"]["lo"]
        if proven is not None and proven > worst + doubt:
            yield f"{found['name']} has the proven margin {proven}, but a run has {worst}"
        if found["verdict"] == "verified" and worst < -doubt:
            yield f"{found['name']} is verified, but a run has the margin {worst}"
        if found["verdict"] == "falsified":
            yield from counterexample_faults(plant, spec, found["counterexample"])


@dataclass
class Outcome:
    faults: list[str]
    verdicts: list[str]
    is_bounded: bool
    model: str


def try_seed(seed: int, budget: float) -> Outcome:
    plant = Plant(seed)
    runs = plant.runs()
    plant.add_specs(runs)
    options = plant.random.choice(["", "", "--gap 0.05", "--schedule naive"]).split()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "plant.nfl").write_text(plant.text(), encoding="utf-8")
        process = support.run(support.NFLRUN, "plant.nfl", "--budget", budget, "--threads", 1,
                              "--json", "result.json", *options, cwd=folder)  # fmt: skip
        if process.returncode not in support.VERDICT_STATUSES:
            return Outcome([support.describe(process)], [], False, plant.text())
        result = json.loads((folder / "result.json").read_text(encoding="utf-8"))
    return Outcome(
        [*set_faults(plant, result, runs), *spec_faults(plant, result, runs)],
        [spec["verdict"] for spec in result["specs"]],
        None not in result["tubes"][-1]["hi"],
        plant.text(),
    )


def main() -> int:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--budget", type=float, default=0.5)
    arguments = parser.parse_args()
    failures = 0
    for seed in range(arguments.first, arguments.first + arguments.count):
        outcome = try_seed(seed, arguments.budget)
        print(f"seed {seed}:", *outcome.verdicts, "" if outcome.is_bounded else "unbounded")
        if outcome.faults:
            failures += 1
            print(outcome.model, *outcome.faults, sep="\n", flush=True)
    print(f"{arguments.count - failures} passed, {failures} failed")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
