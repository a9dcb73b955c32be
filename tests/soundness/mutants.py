"""Shows that the tests can fail: makes a copy of the source unsound, in one place at a time.

    mutants.py [--jobs N] [--named-only] [PATTERN...]

It tries the mutants of mutant_list.py whose names match a shell pattern, or all. Each is given to
the test that it names, and if that passes, to the whole suites, unless --named-only. It fails if a
change no longer applies or compiles, or if its own test does not notice it.
"""

import argparse
import difflib
import fnmatch
import re
import sys
from functools import cache
from pathlib import Path

import support
from mutant_list import MUTANTS, Mutant
from support import ROOT, Word

PRODUCT_FOLDERS = ["compiler", "runtime"]
PROGRAMS = ["all", "build/tests/soundness/nflrun"]
NOT_COPIED = {".git", "build", "node_modules", "__pycache__"}
FAILED_TEST = re.compile(r"^(?:\[  FAILED  \] (?!\d)|FAIL:? +|ERROR: |(?=seed \d+:))(.*)", re.M)


@cache
def sources() -> dict[Path, str]:
    paths = [path for folder in PRODUCT_FOLDERS for path in (ROOT / folder).rglob("*.[ch]")]
    return {path.relative_to(ROOT): path.read_text(encoding="utf-8") for path in sorted(paths)}


def pattern_of(mutant: Mutant) -> re.Pattern[str]:
    """Matches the original however its lines are broken."""
    return re.compile(r"\s+".join(map(re.escape, mutant.original.split())))


def places_of(mutant: Mutant) -> list[Path]:
    pattern = pattern_of(mutant)
    return [path for path, text in sources().items() for _ in pattern.finditer(text)]


def file_of(test: str) -> Path | None:
    name = test.partition(" ")[0]
    paths = [*ROOT.glob(f"tests/unit/{name}.c"), *ROOT.glob(f"tests/*/{name}.py")]
    return paths[0].relative_to(ROOT) if len(paths) == 1 else None


def complaint_about(mutant: Mutant) -> str | None:
    """Why the mutant cannot be tried as the source stands, with what may mend that."""
    test_file = file_of(mutant.test)
    if not test_file or mutant.test.partition(" ")[2] not in (ROOT / test_file).read_text("utf-8"):
        return f"{mutant.name}: there is no test '{mutant.test}'"
    places = places_of(mutant)
    if len(places) == 1:
        return None
    if places:
        return f"{mutant.name}: '{mutant.original}' stands in {', '.join(map(str, places))}"
    lines = {line.strip(): path for path, text in sources().items() for line in text.splitlines()}
    nearest = difflib.get_close_matches(mutant.original, lines, n=3, cutoff=0.5)
    hints = "".join(f"\n    {lines[line]}: {line}" for line in nearest)
    return f"{mutant.name}: '{mutant.original}' is gone. The nearest lines are:{hints}"


def files_under(folder: Path) -> set[Path]:
    files = set()
    for path in folder.iterdir():
        if path.name in NOT_COPIED or path == support.BUILD:
            continue
        if path.is_dir():
            files |= {path.name / inner for inner in files_under(path)}
        else:
            files.add(Path(path.name))
    return files


class Copy:
    """The project again, under the build folder. It is kept, so that its builds are incremental."""

    def __init__(self, jobs: int) -> None:
        self.root = support.BUILD / "mutants"
        self.jobs = jobs
        self.root.mkdir(parents=True, exist_ok=True)
        wanted = files_under(ROOT)
        for path in files_under(self.root) - wanted:
            (self.root / path).unlink()
        for path in wanted:
            self.restore(path)

    def restore(self, path: Path) -> None:
        content = (ROOT / path).read_bytes()
        copy = self.root / path
        if not copy.exists() or copy.read_bytes() != content:
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(content)
            copy.chmod((ROOT / path).stat().st_mode)

    def failure_of(self, targets: list[str], *command: Word, folder: Path = Path()) -> str | None:
        """Builds the targets and runs a command. Gives the first test that fails, if any does."""
        environment = {"NFL_BUILD": "build", "BUILD": "build", "MAKEFLAGS": "",
                       "PYTHONPATH": f"{self.root / 'tests/e2e'}:{self.root / folder}"}
        build = support.run("make", f"-j{self.jobs}", "CFLAGS=-O2", *targets,
                            cwd=self.root, env=environment, timeout=None)
        if build.returncode != 0:
            sys.exit(support.describe(build))
        process = support.run(*command, cwd=self.root, env=environment, timeout=None)
        if process.returncode == 0:
            return None
        failed = FAILED_TEST.search(process.stdout + process.stderr)
        if not failed:
            sys.exit(support.describe(process))
        return failed[1].partition(" (")[0]

    def failure_of_test(self, test: str) -> str | None:
        path = file_of(test)
        assert path
        if path.suffix == ".c":
            program = f"build/{path.with_suffix('')}"
            return self.failure_of([program], program)
        return self.failure_of(PROGRAMS, sys.executable, "-m", "unittest", "--failfast", path.stem,
                               "-k", test.partition(" ")[2] or "test", folder=path.parent)

    def failure_of_suites(self) -> str | None:
        units = [f"build/tests/unit/{path.stem}" for path in ROOT.glob("tests/unit/test_*.c")]
        runs = [str(path.relative_to(ROOT)) for path in ROOT.glob("tests/soundness/test_*.py")]
        runs += [f"tests/e2e/test_{name}.py" for name in ("engine", "backward", "folding")]
        python: list[Word] = [sys.executable, "tests/run.py", "--jobs", self.jobs]
        return (self.failure_of(units, *python, *units)
                or self.failure_of(PROGRAMS, *python, *runs)
                or self.failure_of(PROGRAMS, sys.executable, "tests/soundness/campaign.py",
                                   "--fail-fast", "--models", 400, "--jobs", self.jobs))

    def is_caught(self, mutant: Mutant, named_only: bool) -> bool:
        [path] = places_of(mutant)
        mutated = pattern_of(mutant).sub(lambda _: mutant.replacement, sources()[path])
        (self.root / path).write_text(mutated, encoding="utf-8")
        if failure := self.failure_of_test(mutant.test):
            outcome = f"caught by {failure}"
        elif not named_only and (other := self.failure_of_suites()):
            outcome = f"MISSED by {mutant.test}; name this in its place: {other}"
        else:
            outcome = "SURVIVED"
        self.restore(path)
        print(f"{mutant.name}: {outcome}", flush=True)
        return failure is not None


def main() -> int:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--named-only", action="store_true")
    parser.add_argument("patterns", nargs="*", default=["*"])
    arguments = parser.parse_args()
    names = [mutant.name for mutant in MUTANTS]
    matches = [fnmatch.filter(names, pattern) for pattern in arguments.patterns]
    if not all(matches):
        parser.error(f"the mutants are: {' '.join(names)}")
    chosen = [mutant for mutant in MUTANTS if any(mutant.name in match for match in matches)]
    if complaints := list(filter(None, map(complaint_about, chosen))):
        sys.exit("\n".join(complaints))

    copy = Copy(arguments.jobs)
    for test in sorted({mutant.test for mutant in chosen}):
        if failure := copy.failure_of_test(test):
            sys.exit(f"{test} fails with no mutant: {failure}")
    caught = sum(copy.is_caught(mutant, arguments.named_only) for mutant in chosen)
    print(f"{caught} passed, {len(chosen) - caught} failed")
    return 0 if caught == len(chosen) else 1


if __name__ == "__main__":
    sys.exit(main())
