"""What the end-to-end tests share: where things are, and how to run the two programs.

The programs come from the folder that $NFL_BUILD names, build/ by default. To run one test file:

    cd tests/e2e && /usr/bin/python3 -m unittest test_NAME
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import unittest
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
BUILD = (ROOT / os.environ.get("NFL_BUILD", "build")).resolve()
NFLC = BUILD / "nflc"
NFLRUN = BUILD / "nflrun"
SCRIPTED_NFLRUN = BUILD / "tests/soundness/nflrun"  # see tests/soundness/scripted_clock.c
EXAMPLES = ROOT / "examples"
SHARED = ROOT.parent / "shared"
BENCHMARKS = SHARED / "benchmarks"
ORACLE = SHARED / "tools" / "oracle.py"

# A sanitized build is many times slower, and cannot run under a cap on its address space.
SANITIZED = bool(os.environ.get("NFL_SANITIZED"))

# The exit statuses with which nflrun gives verdicts: verified, falsified and undecided.
VERDICT_STATUSES = (0, 1, 3)

Word = str | int | float | Path
Process = subprocess.CompletedProcess[str]

needs_shared = unittest.skipUnless(ORACLE.exists(), "../shared is absent")


def run(
    *command: Word,
    cwd: Path | None = None,
    env: Mapping[str, str] | None = None,
    timeout: float | None = 120,
    **options: Any,
) -> Process:
    """Runs a command and captures its output. `env` adds to the environment."""
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    options.setdefault("stdout", subprocess.PIPE)
    options.setdefault("stderr", subprocess.PIPE)
    return subprocess.run(
        [str(word) for word in command],
        cwd=cwd,
        env={**os.environ, **(env or {})},
        timeout=timeout,
        encoding="utf-8",
        errors="replace",
        check=False,
        **options,
    )


def describe(process: Process) -> str:
    """The command, its status and its output, for a failure's message."""
    command = " ".join(process.args)
    return f"{command}\nexit status {process.returncode}\n{process.stdout}{process.stderr}"


class Case(unittest.TestCase):
    """A test with a temporary folder of its own, `self.folder`, in which commands run.

    A helper that takes `status` fails the test unless the command ends with that exit status,
    or one of those. None accepts any.
    """

    def setUp(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="nfl-test-")).resolve()
        self.addCleanup(shutil.rmtree, self.folder)

    def write(self, name: str | Path, content: str | bytes) -> Path:
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def command(
        self, *command: Word, status: int | Sequence[int] | None = 0, **options: Any
    ) -> Process:
        options.setdefault("cwd", self.folder)
        process = run(*command, **options)
        if status is not None:
            allowed = [status] if isinstance(status, int) else status
            self.assertIn(process.returncode, allowed, describe(process))
        return process

    def nflc(self, *arguments: Word, **options: Any) -> Process:
        return self.command(NFLC, *arguments, **options)

    def nflrun(self, *arguments: Word, **options: Any) -> Process:
        options.setdefault("status", VERDICT_STATUSES)
        return self.command(NFLRUN, *arguments, **options)

    def compile(self, model: str | Path, *arguments: Word) -> Path:
        """Compiles a model, given as its text or its path, and returns the plan's path."""
        source = self.write("model.nfl", model) if isinstance(model, str) else model
        plan = self.folder / f"{source.stem}.nflp"
        self.nflc(source, "-o", plan, *arguments)
        return plan

    def result(self, model: str | Path, *arguments: Word, **options: Any) -> Any:
        """Runs a model or a plan with nflrun's `arguments`; returns its result.json, parsed."""
        is_plan = isinstance(model, Path) and model.suffix == ".nflp"
        plan = model if is_plan else self.compile(model)
        self.nflrun(plan, *arguments, "--json", "result.json", **options)
        return json.loads((self.folder / "result.json").read_text(encoding="utf-8"))

    def check_with_oracle(self, model: Path, *arguments: Word) -> Process:
        """Has ../shared's simulator check the last `result`. Mark the test `@needs_shared`."""
        return self.command(sys.executable, ORACLE, "check", model, "result.json", *arguments)
