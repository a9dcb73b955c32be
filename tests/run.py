"""Runs CMocka programs and Python test files side by side, and adds up their results.

    run.py [--jobs N] PROGRAM_OR_FILE...

The last line is 'N passed, N failed, N skipped'. A program that crashes, hangs or reports no
test counts as a failure.
"""

import argparse
import os
import re
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

TESTS = Path(__file__).resolve().parent
PATIENCE_SECONDS = 900


@dataclass
class Tally:
    passed: int = 0
    failed: int = 0
    skipped: int = 0


def count_cmocka(output: str) -> Tally:
    def lines(word: str) -> int:
        return len(set(re.findall(rf"^\[ +{word} +\] (?!\d+ test)(.+)$", output, re.M)))

    return Tally(lines("OK"), lines("(?:FAILED|ERROR)"), lines("SKIPPED"))


def count_unittest(output: str) -> Tally:
    ran = re.search(r"^Ran (\d+) tests? in .*\n\n(.*)", output, re.M)
    if not ran:
        return Tally()
    # A test is named once for each of its subtests that fails.
    failed = len(set(re.findall(r"^(?:FAIL|ERROR): \S+ \((\S+)\)", output, re.M)))
    skips = re.search(r"skipped=(\d+)", ran[2])
    skipped = int(skips[1]) if skips else 0
    return Tally(max(int(ran[1]) - failed - skipped, 0), failed, skipped)


def capture(command: list[str], environment: dict[str, str]) -> tuple[int, str]:
    with subprocess.Popen(
        command,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    ) as process:
        try:
            output = process.communicate(timeout=PATIENCE_SECONDS)[0]
        except subprocess.TimeoutExpired:
            process.kill()
            return -signal.SIGKILL, f"no end after {PATIENCE_SECONDS} s\n"
        return process.returncode, output


def run_one(path: Path) -> Tally:
    # A test that calls make must not inherit the flags of the make that called us.
    environment = {name: value for name, value in os.environ.items() if "MAKE" not in name}
    started = time.monotonic()
    if path.suffix == ".py":
        environment["PYTHONPATH"] = f"{path.resolve().parent}{os.pathsep}{TESTS / 'e2e'}"
        status, output = capture([sys.executable, "-m", "unittest", "-v", path.stem], environment)
        tally = count_unittest(output)
    else:
        environment["CMOCKA_MESSAGE_OUTPUT"] = "STDOUT"
        status, output = capture([str(path.resolve())], environment)
        tally = count_cmocka(output)
    if status != 0 or tally == Tally():
        tally.failed = max(tally.failed, 1)

    word = "FAIL" if tally.failed else "ok"
    report = f"{word:4} {path}: {tally.passed} in {time.monotonic() - started:.1f} s\n"
    for reason in sorted(set(re.findall(r"\.\.\. skipped (.*)", output))):
        report += f"     skipped some: {reason}\n"
    print(report + (f"{output}exit status {status}\n" if tally.failed else ""), end="", flush=True)
    return tally


def main() -> int:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("paths", type=Path, nargs="+")
    arguments = parser.parse_args()
    with ThreadPoolExecutor(arguments.jobs) as pool:
        tallies = list(pool.map(run_one, arguments.paths))
    failed = sum(tally.failed for tally in tallies)
    passed = sum(tally.passed for tally in tallies)
    print(f"{passed} passed, {failed} failed, {sum(tally.skipped for tally in tallies)} skipped")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
