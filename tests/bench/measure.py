"""Times one nflrun process, and has ../shared's oracle check what it reported."""

import importlib
import json
import math
import re
import statistics
import sys
import time
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import support
from support import BENCHMARKS, Word

sys.dont_write_bytecode = True
sys.path.insert(0, str(support.ORACLE.parent))
if not support.ORACLE.exists():
    print("The benchmarks are skipped: they need ../shared, which is absent.")
    sys.exit(0)
oracle = importlib.import_module("oracle")


class WrongResult(Exception):
    """No figure is printed for a result that the oracle rejects."""


@dataclass
class Run:
    result: Any
    seconds: float
    command: list[Word]
    error: float  # by volume, against the widest hull of real runs that the oracle knows

    @cached_property
    def megabytes(self) -> float:
        """The peak memory of a second such run.

        A child of this process would inherit its peak, so GNU time stands between them. That
        takes as long as a short run does, and is why the timed run goes without it.
        """
        process = support.run("time", "--quiet", "-f", "%M", *self.command, timeout=None)
        return int(process.stderr.split()[-1]) * 1024 / 1e6

    @property
    def proven_error(self) -> float:
        return float(self.result["error"]["volume"] or math.inf)

    @property
    def verdict(self) -> str:
        verdicts = {spec["verdict"] for spec in self.result["specs"]}
        return next(word for word in ("falsified", "unknown", "verified") if word in verdicts)

    @property
    def lp_solves(self) -> int:
        return sum(query["lp_solves"] for query in self.result["queries"])


class Problem:
    """A model, with its plan and as much of the oracle's work as can be done once."""

    def __init__(self, path: Path, folder: Path, hull: Any = None) -> None:
        self.path = path
        self.folder = folder
        self.plan = folder / f"{path.parent.name}-{path.stem}.nflp"
        compiled = support.run(support.NFLC, path, "-o", self.plan)
        if compiled.returncode != 0:
            raise WrongResult(support.describe(compiled))
        self.known_hull = hull or oracle.stored_hull(path, "searched")
        self.model = oracle.Model(path)
        self.is_checked = True
        self.compute_margins = self.model.margins
        self.known_margins: dict[int, Any] = {}
        self.model.margins = self.margins

    def margins(self, choices: Any, settled: Any = None) -> Any:
        """Every check simulates the same seeded runs, which for a large model takes seconds."""
        if settled:
            return self.compute_margins(choices, settled)
        key = hash(choices.tobytes())
        if key not in self.known_margins:
            self.known_margins[key] = self.compute_margins(choices) if self.model.specs else {}
        return self.known_margins[key]

    @cached_property
    def hull(self) -> Any:
        random = np.random.default_rng(1)
        return self.known_hull or oracle.searched_hull(self.model, random, 800, 12)

    def variant(self, name: str, *changes: tuple[str, str], hull: Any = None) -> "Problem":
        """A copy of the model in which each pattern is replaced."""
        text = self.path.read_text().replace('"../', f'"{self.path.parent}/../')
        for pattern, replacement in changes:
            text, count = re.subn(pattern, replacement, text, flags=re.M)
            if count == 0:
                raise ValueError(f"{self.path} has nothing like {pattern}")
        path = self.folder / f"{self.path.stem}_{name}.nfl"
        path.write_text(text)
        return Problem(path, self.folder, hull)

    def run(self, *arguments: Word) -> Run:
        output = self.folder / "result.json"
        command: list[Word] = [support.NFLRUN, self.plan, *arguments, "--json", output]
        output.unlink(missing_ok=True)
        started = time.perf_counter()
        process = support.run(*command, timeout=None)
        seconds = time.perf_counter() - started
        if process.returncode not in support.VERDICT_STATUSES:
            raise WrongResult(support.describe(process))
        result = json.loads(output.read_text())
        with np.errstate(all="ignore"):
            faults, (error, _) = oracle.check(self.model, result, self.hull)
        faults += self.map_faults(result) if "regions" in result else []
        if faults and self.is_checked:
            raise WrongResult("\n".join([" ".join(process.args), *faults]))
        return Run(result, seconds, command, float(error))

    def median_run(self, count: int, *arguments: Word) -> Run:
        runs = [self.run(*arguments) for _ in range(count)]
        middle = statistics.median_high(run.seconds for run in runs)
        return next(run for run in runs if run.seconds == middle)

    def paper_error(self, run: Run) -> float:
        """The error by the paper's measure: against the hull of uniform samples."""
        uniform = oracle.stored_hull(self.path, "uniform")
        return float(oracle.check(self.model, run.result, uniform)[1][0])

    def map_faults(self, result: Any) -> list[str]:
        """The oracle reads no regions, so its simulator is run here from a point in each."""
        faults = []
        for verdict, sign in (("holds", 1), ("fails", -1)):
            regions = [region for region in result["regions"] if region["verdict"] == verdict]
            if regions:
                lo, hi = (np.array([region[end] for region in regions]) for end in ("lo", "hi"))
                starts = np.random.default_rng(3).uniform(lo, hi)
                if (sign * self.margins(starts)[result["backward"]["spec"]]).min() < -1e-9:
                    faults.append(f"a run contradicts a region marked '{verdict}'")
        return faults


class Suite:
    """The shared benchmarks by name, such as suite["paper/s1"]."""

    def __init__(self, folder: Path, lirpa: Path | None) -> None:
        self.folder = folder
        self.lirpa = lirpa
        self.problems: dict[Path, Problem] = {}

    def __getitem__(self, name: str) -> Problem:
        return self.load(BENCHMARKS / f"{name}.nfl")

    def frontier(self, name: str) -> Problem:
        return self.load(support.SHARED / "frontier" / f"{name}.nfl")

    def load(self, path: Path) -> Problem:
        if path not in self.problems:
            self.problems[path] = Problem(path, self.folder)
        return self.problems[path]


def names(group: str) -> list[str]:
    paths = sorted(BENCHMARKS.glob(f"{group}/*.nfl"))
    return [f"{path.parent.name}/{path.stem}" for path in paths]


def published(name: str) -> list[str]:
    """Others' figures for a model: its row of the tables in the benchmarks' README."""
    group, model = name.split("/")
    text = (BENCHMARKS / "README.md").read_text().split(f"## {group}/")[1]
    row = re.findall(rf"^\| {model} \|(.*)\|$", text, re.M)[0]
    return [cell.strip() for cell in row.split("|")]


def allowance(budget: float) -> float:
    """The time by which nflrun promises to have ended."""
    return budget + max(0.05 * budget, 0.05)
