"""Shows that the tests can fail: makes a copy of the source unsound, in one place at a time.

    mutants.py [--jobs N] [NAME...]

It fails if a change no longer applies or compiles, or if no test notices one.
"""

import argparse
import re
import shutil
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import support
from support import Word


@dataclass
class Mutant:
    name: str
    file: str
    original: str
    replacement: str


MUTANTS = [
    # A rounding term is dropped.
    Mutant("sum-rounding", "runtime/solver/pass/sum.c",
           "sum->form.error += slack;", ""),
    Mutant("layer-rounding", "runtime/solver/pass/chain.c",
           "(chain->live_count + 8) * ROUND_UNIT", "0"),
    Mutant("quotient-rounding", "runtime/numeric/interval.c",
           "return round_next_up(quotient);", "return quotient;"),
    Mutant("libm-error", "runtime/numeric/atom.c",
           "error * fabs(finite) + DBL_MIN", "DBL_MIN"),
    Mutant("folding-error", "compiler/base/ball.c",
           "round_add_up(spread, lost)", "spread + 0 * lost"),
    # The LP's answer is misused.
    Mutant("dual-sign", "runtime/solver/lp/certificate.c",
           "duals[i] > 0 ? row->side.hi", "duals[i] < 0 ? row->side.hi"),
    Mutant("dual-residual", "runtime/solver/lp/certificate.c",
           "interval_subtract(residual[term->column], part)", "interval_point(0 * part.lo)"),
    # A relaxation is too narrow.
    Mutant("curve-bound", "runtime/numeric/atom.c",
           "height - drop - 4", "height + drop - 4"),
    Mutant("wave-peak", "runtime/numeric/atom.c",
           "may_hold(x, peak, 2) ? 1 : y.hi", "y.hi"),
    Mutant("relu-bound", "runtime/solver/pass/relax.c",
           "round_sum_up(0.5 * top, 2)", "round_sum_up(0.49 * top, 2)"),
    Mutant("tanh-layer-bound", "runtime/numeric/simd/curve.c",
           "(0.5 * vector_abs(top - bottom) + slack)", "(0.4 * vector_abs(top - bottom) + slack)"),
    Mutant("product-bound", "runtime/solver/pass/scalar.c",
           "round_sum_up(0.5 * (up + down), 4)", "round_sum_up(0.45 * (up + down), 4)"),
    # A verdict is careless.
    Mutant("strictness", "runtime/solver/pass/condition.c",
           "robustness == 0 && !comparison.strict", "robustness == 0 && comparison.strict"),
    Mutant("or-as-and", "runtime/solver/pass/condition.c",
           "? real_min(left, right) : real_max(left, right)",
           "? real_min(left, right) : real_min(left, right)"),
]


class Copy:
    def __init__(self, folder: Path, jobs: int) -> None:
        self.root = folder / "nfl"
        self.jobs = jobs
        ignored = shutil.ignore_patterns(".git", "build", "node_modules")
        shutil.copytree(support.ROOT, self.root, ignore=ignored)

    def run(self, *command: Word) -> support.Process:
        environment = {"NFL_BUILD": "build", "BUILD": "build", "MAKEFLAGS": ""}
        return support.run(*command, cwd=self.root, env=environment, timeout=None)

    def first_to_fail(self) -> tuple[str, support.Process] | None:
        """Builds the copy, and runs tests from the outside in until some fail."""
        units = [f"build/tests/unit/{path.stem}" for path in self.root.glob("tests/unit/test_*.c")]
        suites: dict[str, list[Word]] = {
            "random models": ["tests/soundness/campaign.py", "--fail-fast", "--models", 400],
            "traps": ["tests/run.py", "tests/soundness/test_traps.py"],
            "unit tests": ["tests/run.py", *units],
        }
        for name, command in suites.items():
            programs = units if name == "unit tests" else ["all"]
            build = self.run("make", f"-j{self.jobs}", "CFLAGS=-O2", *programs)
            if build.returncode != 0:
                sys.exit(support.describe(build))
            process = self.run(sys.executable, *command, "--jobs", self.jobs)
            if process.returncode != 0:
                return name, process
        return None

    def is_caught(self, mutant: Mutant) -> bool:
        path = self.root / mutant.file
        source = path.read_text()
        path.write_text(source.replace(mutant.original, mutant.replacement))
        failure = self.first_to_fail()
        path.write_text(source)
        if not failure:
            print(f"{mutant.name}: SURVIVED", flush=True)
            return False
        suite, process = failure
        evidence = re.findall(r"^(?:seed \d+:\n.{0,70}|FAIL [^:]*)", process.stdout, re.M)
        if not evidence:
            sys.exit(support.describe(process))
        print(f"{mutant.name}: caught by the {suite}:", *evidence[0].split(), flush=True)
        return True


def main() -> int:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("names", nargs="*")
    arguments = parser.parse_args()
    known = {mutant.name: mutant for mutant in MUTANTS}
    if not set(arguments.names) <= known.keys():
        parser.error(f"the mutants are: {' '.join(known)}")
    chosen = [known[name] for name in arguments.names or known]
    for mutant in chosen:
        if (support.ROOT / mutant.file).read_text().count(mutant.original) != 1:
            sys.exit(f"{mutant.name}: {mutant.file} does not hold '{mutant.original}' exactly once")

    with tempfile.TemporaryDirectory(prefix="nfl-mutants-") as folder:
        copy = Copy(Path(folder), arguments.jobs)
        if failure := copy.first_to_fail():
            sys.exit(f"The {failure[0]} fail as they are:\n{support.describe(failure[1])}")
        caught = sum(map(copy.is_caught, chosen))
    print(f"{caught} passed, {len(chosen) - caught} failed")
    return 0 if caught == len(chosen) else 1


if __name__ == "__main__":
    sys.exit(main())
