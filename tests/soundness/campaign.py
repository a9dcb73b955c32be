"""Checks nflrun on random models. A seed fixes the model and the flags.

    campaign.py [--seed FIRST] [--models N] [--jobs N] [--budget MILLISECONDS]

The files of a model that shows a fault are kept, under the build folder.
"""

import argparse
import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass, field
from functools import cache, partial
from multiprocessing import Pool
from pathlib import Path
from random import Random
from typing import Any

import support
from choices import ChoiceGenerator
from generate import Generator
from judge import WORKING_BITS, Judge
from model import Model
from mpmath import mp
from quadrics import QuadricGenerator
from support import NFLC, NFLRUN, SCRIPTED_NFLRUN, Word
from turning import LoopGenerator
from vocabulary import VocabularyGenerator

BUDGET_MILLISECONDS = 100 if support.SANITIZED else 25
SCHEDULES = ["auto", "auto", "auto", "ttt", "naive", "symbolic", "2,1,3", "tiles"]
# Now and then an argument such as x^0 or x - x is a constant, and outside its function's domain.
UNDEFINED_CONSTANT = re.compile(r"error: .*((is|are) undefined|whole powers|division by zero)")
# Or it lies on a jump, is no index, or is a singular matrix.
UNFIT_CONSTANT = re.compile(r"error: .*(operation jumps|index .*(outside|whole)|is singular)")
OVERFLOWING_CONSTANT = re.compile(r"error: .*(overflow|too large)")
# Of every ten seeds, these have extreme scales, many guards, and an end at a random moment.
EXTREME, GUARDED, CUT_SHORT = (3, 6), (1, 4, 6, 8), (2, 4, 7)
# Of every seven, these make choices, and the second also has tables, systems and starts.
CHOOSING: dict[int, type[Generator]] = {0: ChoiceGenerator, 3: VocabularyGenerator}
# And this one has quadratic forms.
QUADRIC = 5
# Of every eleven, this is a loop for jumps. Those run on the scripted clock, so that they get as
# far on a busy machine.
LOOP, LOOP_PERIOD, LOOP_BUDGET = 2, 11, 30
# With this many terms, a pass reads the clock within its first step.
BALLAST = 140


@dataclass
class Outcome:
    seed: int
    faults: list[str] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)  # what the check has exercised


class Refusal(Exception):
    """A program crashed, hung, or turned down a valid model."""


@cache
def kernels() -> list[str]:
    """Those that this processor can run."""
    flags = set(Path("/proc/cpuinfo").read_text().split())
    needs = {"avx2": {"avx2", "fma"}, "avx512": {"avx512f"}}
    return ["portable", *(kernel for kernel, needed in needs.items() if needed <= flags)]


def draw_flags(random: Random, model: Model) -> dict[str, Word]:
    flags: dict[str, Word] = {
        "--schedule": random.choice(SCHEDULES),
        "--threads": random.choice([1, 1, 2, 3]),
        "--kernel": random.choice(kernels()),
    }
    if random.random() < 0.6:
        flags["--gap"] = 0
    if random.random() < 0.3:
        # With the others gone, the part that is left has to carry the bound.
        flags["--without"] = random.choice(["lp", "splitting", "splitting,substitution"])
    if flags["--schedule"] not in ("auto", "tiles") and random.random() < 0.6:
        # Jumps then carry the whole bound, from pieces with and without walls.
        flags["--restart"] = "sets"
        flags["--pieces"] = random.choice([1, 1, 2, 3])
        flags["--gap"] = random.choice([0, 0.1, 0.4])
    if random.random() < 0.05:
        flags["--memory"] = "2MB"
    if model.specs and random.random() < 0.2:
        flags["--backward"] = random.choice(model.specs).name
    return flags


def draw_jumps(random: Random, flags: dict[str, Word]) -> dict[str, Word]:
    """Under `auto` the tree narrows the pieces. Under the others, jumps carry the whole bound."""
    flags = {flag: word for flag, word in flags.items() if flag in ("--threads", "--kernel",
                                                                    "--memory")}
    if random.random() < 0.2:
        return flags | {"--schedule": "auto", "--gap": 0}
    if random.random() < 0.2:
        return flags | {"--schedule": "tiles"}
    return flags | {"--schedule": random.choice(["naive", "naive", "2,1,3"]), "--restart": "sets",
                    "--pieces": random.choice([1, 2, 3]), "--gap": random.choice([0.2, 0.4])}


def draw_clock(random: Random) -> str:
    """The first reading is before signals are caught."""
    return f"{round(2 * 300 ** random.random())} {random.choice(['interrupt', 'expire'])}"


def call(folder: Path, *command: Word, clock: str = "") -> support.Process:
    with (folder / "commands").open("a") as log:
        print(*([f"NFL_CLOCK='{clock}'"] if clock else []), *command, file=log)
    try:
        settings = {"NFL_CLOCK": clock, "NFL_CENSUS": "census"}
        return support.run(*command, cwd=folder, env=settings, timeout=30)
    except subprocess.TimeoutExpired as expiry:
        raise Refusal(str(expiry)) from None


def solve(folder: Path, words: list[Word], shards: int, clock: str) -> Any:
    def nflrun(*arguments: Word) -> None:
        scripted = clock and "--merge" not in arguments
        process = call(folder, SCRIPTED_NFLRUN if scripted else NFLRUN, *arguments, clock=clock)
        if process.returncode not in support.VERDICT_STATUSES:
            raise Refusal(support.describe(process))

    if shards == 1:
        nflrun("model.nflp", *words, "--json", "result.json")
    else:
        parts = [f"part{index + 1}.json" for index in range(shards)]
        for index, part in enumerate(parts):
            nflrun("model.nflp", *words, "--shard", f"{index + 1}/{shards}", "--json", part)
        nflrun("--merge", *parts, "--json", "result.json")
    return json.loads((folder / "result.json").read_text())


def count(result: Any, flags: dict[str, Word]) -> Counter[str]:
    counts = Counter(f"specs {spec['verdict']}" for spec in result["specs"])
    counts.update(f"regions {region['verdict']}" for region in result.get("regions", []))
    counts.update(f"{flag} {flags[flag]}" for flag in ("--schedule", "--threads", "--kernel"))
    last = result["sets"][-1]
    counts["models bounded to the horizon"] = None not in last["lo"] + last["hi"]
    counts["models with LP solves"] = any(query["lp_solves"] for query in result["queries"])
    return counts


def census(folder: Path) -> Counter[str]:
    """The kinds of piece that jumps began in; see census.c."""
    kinds = (folder / "census").read_text().splitlines() if (folder / "census").exists() else []
    return Counter({f"models with a jump from {kind}" for kind in kinds})


def check(seed: int, budget: int = BUDGET_MILLISECONDS) -> Outcome:
    random = Random(seed)
    outcome = Outcome(seed)
    with mp.workprec(WORKING_BITS), tempfile.TemporaryDirectory(prefix="nfl-random-") as name:
        folder = Path(name)
        extreme = seed % 10 in EXTREME
        is_loop = seed % LOOP_PERIOD == LOOP
        generator = CHOOSING.get(seed % 7, Generator)
        if seed % 7 == QUADRIC:
            generator = QuadricGenerator
        if is_loop:
            generator = LoopGenerator
        drawn = generator(random, extreme, guarded=seed % 10 in GUARDED)
        clock = draw_clock(random) if seed % 10 in CUT_SHORT else ""
        drawn.model.ballast = random.choice([0, BALLAST]) if clock else 0
        drawn.model.write(folder)
        flags = draw_flags(random, drawn.model)
        if is_loop:
            flags, clock, budget = draw_jumps(random, flags), clock or "0 never", LOOP_BUDGET
        words: list[Word] = ["--budget", f"{budget}ms"]
        words += [word for pair in flags.items() for word in pair]
        try:
            compiled = call(folder, NFLC, "model.nfl")
            if compiled.returncode == 2 and UNDEFINED_CONSTANT.search(compiled.stderr):
                return Outcome(seed, counts=Counter(["models refused for an undefined constant"]))
            if compiled.returncode == 2 and UNFIT_CONSTANT.search(compiled.stderr):
                return Outcome(seed, counts=Counter(["models refused for an unfit constant"]))
            overflows = extreme and OVERFLOWING_CONSTANT.search(compiled.stderr)
            if compiled.returncode == 2 and overflows:
                return Outcome(seed, counts=Counter(["models refused for an overflowing constant"]))
            if compiled.returncode != 0:
                raise Refusal(support.describe(compiled))
            result = solve(folder, words, random.choices([1, 2, 3], [18, 1, 1])[0], clock)
            outcome.faults = Judge(drawn.model, result).faults(drawn.runs)
            outcome.counts = count(result, flags) + census(folder)
            outcome.counts["models with extreme scales"] = extreme
            outcome.counts["models interrupted"] = result["stopped"] == "interrupt"
            outcome.counts["models that choose"] = issubclass(generator, ChoiceGenerator)
            outcome.counts["models with quadratic forms"] = generator is QuadricGenerator
            outcome.counts["runs"] = len(drawn.runs)
        except Refusal as refusal:
            outcome.faults = [str(refusal)]
        if outcome.faults:
            kept = support.BUILD / "faults" / str(seed)
            shutil.copytree(folder, kept, dirs_exist_ok=True)
            outcome.faults = [*outcome.faults[:2], f"the files are in {kept}"]
    return outcome


def main() -> int:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--models", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--budget", type=int, default=BUDGET_MILLISECONDS)
    parser.add_argument("--fail-fast", action="store_true")
    arguments = parser.parse_args()

    seeds = range(arguments.seed, arguments.seed + arguments.models)
    counts: Counter[str] = Counter()
    done = failed = 0
    with Pool(arguments.jobs) as pool:
        for outcome in pool.imap_unordered(partial(check, budget=arguments.budget), seeds):
            done += 1
            counts += outcome.counts
            if outcome.faults:
                failed += 1
                print(f"seed {outcome.seed}:", *outcome.faults, sep="\n    ", flush=True)
                if arguments.fail_fast:
                    break
            if done % 500 == 0:
                print(f"{done} models so far", flush=True)
    for name, number in sorted(counts.items()):
        print(f"{number:9} {name}")
    print(f"{done - failed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
