"""Prints the benchmark tables as Markdown. Run it on an otherwise idle machine.

    make bench [SECTIONS="arch close"] [LIRPA=folder]

`frontier` stands for all the sections on the hard problems. A missed target is reported in its
row. A result that the oracle rejects ends the run.
"""

import argparse
import os
import re
import sys
import tempfile
import time
from pathlib import Path

import frontier
import in_process
import speed
import tightness
import verdicts
from measure import Suite, WrongResult

SECTIONS = {
    section.__name__: section
    for section in (
        tightness.paper, tightness.second, tightness.proven, tightness.noisy, tightness.budgets,
        tightness.parts, tightness.auto, verdicts.arch, verdicts.close, verdicts.backward,
        speed.peer, speed.punctual, speed.threads, speed.horizon, speed.large, speed.kernel,
        in_process.library, *frontier.SECTIONS,
    )
}
GROUPS = {"frontier": [section.__name__ for section in frontier.SECTIONS]}


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--lirpa", type=Path, help="a folder that holds auto_LiRPA/")
    parser.add_argument("sections", nargs="*", help=" ".join(SECTIONS))
    arguments = parser.parse_args()
    chosen = [name for word in arguments.sections or SECTIONS for name in GROUPS.get(word, [word])]
    if not set(chosen) <= SECTIONS.keys():
        parser.error(f"the sections are: {' '.join([*SECTIONS, *GROUPS])}")
    if arguments.lirpa and not (arguments.lirpa / "auto_LiRPA").is_dir():
        parser.error(f"{arguments.lirpa} holds no folder auto_LiRPA")

    processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()) or ["a CPU"]
    print(f"On {len(os.sched_getaffinity(0))} cores of {processor[0]}. Times are for the whole")
    print("nflrun process. Errors are by volume, against the oracle's hull of real runs.")
    started = time.monotonic()
    with tempfile.TemporaryDirectory(prefix="nfl-bench-") as folder:
        suite = Suite(Path(folder), arguments.lirpa)
        try:
            for name in chosen:
                SECTIONS[name](suite)
        except WrongResult as fault:
            sys.exit(f"\nFAILED: {fault}")
    print(f"\nThe oracle rejected nothing. All this took {time.monotonic() - started:.0f} s.")


if __name__ == "__main__":
    main()
