"""Runs the cases in tests/language. Each is a model whose comments say what is expected of it.

    #$ -D k=2                      arguments for nflc
    #> 3:9: error: ...             a line of nflc's messages, without the file's name; excerpts are
                                   left out, and a case with no such line must compile in silence
    #| %2 = sin(x)                 a line of --dump atoms, without its comment
    #= x at 2: [1, within(0, 1)]   the set of a state or an output at a step, as Python with `math`
    output y = ...;  #= 0.5        the same at step 0
    spec s: ...;  #= verified      a verdict

The files in tests/language/files are used by the cases, and are not cases themselves.
"""

import math
import re
import shlex
from typing import NamedTuple

from support import NFLC, ROOT, Case, describe, run

CASES = ROOT / "tests" / "language"


class Range(NamedTuple):
    low: float
    high: float


class TooLoose(AssertionError):
    """A set is sound, but wider than expected."""


def marked(text, mark):
    return re.findall(rf"^#{re.escape(mark)} (.*)$", text, re.M)


def expected_sets(text):
    """Yields (name, step, range) for each entry of each expected value."""
    inline = re.findall(r"^output (\S+) = .*; +#= (.*)$", text, re.M)
    rows = re.findall(r"^#= (\S+) at (\d+): (.*)$", text, re.M)
    for name, step, source in [(name, 0, source) for name, source in inline] + rows:
        value = eval(source, {**vars(math), "within": Range})
        entries = {name: value}
        if isinstance(value, list):
            entries = {f"{name}[{i + 1}]": entry for i, entry in enumerate(value)}
        for label, entry in entries.items():
            yield label, int(step), entry if isinstance(entry, Range) else Range(entry, entry)


def reported_set(result, name, step):
    row = result["sets"][step]
    if name in result["states"]:
        index = result["states"].index(name)
    else:
        row, index = row["outputs"], result["outputs"].index(name)
    return Range(row["lo"][index], row["hi"][index])


class LanguageTest(Case):
    def check_messages(self, path, text, arguments, plan):
        process = run(NFLC, path.name, "--dump", "atoms", "-o", plan, *arguments, cwd=path.parent)
        messages = [
            line.removeprefix(f"{path.name}:").removeprefix("      = ")
            for line in process.stderr.splitlines()
            if not re.match(r" *\d* \|", line)
        ]
        self.assertEqual(messages, marked(text, ">"))
        refused = any(": error: " in line for line in messages)
        self.assertEqual(process.returncode, 2 if refused else 0, describe(process))
        self.assertEqual(plan.exists(), not refused)
        if listing := marked(text, "|"):
            lines = [line.split("  # ")[0] for line in process.stdout.splitlines()]
            self.assertEqual(lines, listing)

    def check_values(self, text, plan):
        sets = list(expected_sets(text))
        verdicts = dict(re.findall(r"^spec (\w+):.*; +#= (\w+)$", text, re.M))
        understood = re.findall(r"^(?:output \S+ = .*; +|spec .*; +)?#= ", text, re.M)
        self.assertEqual(len(understood), text.count("#="), "an expectation was not understood")
        if verdicts:
            budget = 1 if "unknown" in verdicts.values() else 30  # only `unknown` uses it up
            result = self.result(plan, "--budget", budget, "--threads", "1")
            self.assertEqual({spec["name"]: spec["verdict"] for spec in result["specs"]}, verdicts)
        if sets:  # a gap may end the run before its verdicts
            try:
                self.check_sets(sets, plan, budget=1)
            except TooLoose:  # a loaded machine may need longer to make them tight
                self.check_sets(sets, plan, budget=20)

    def check_sets(self, sets, plan, budget):
        result = self.result(plan, "--budget", budget, "--threads", "1", "--gap", "0.001")
        for name, step, truth in sets:
            found = reported_set(result, name, step)
            where = f"{name} at step {step}: {found}, not {truth}"
            if None in found:
                raise TooLoose(where)
            # The expected value is itself rounded.
            rounding = 1e-12 * (1 + abs(truth.low) + abs(truth.high))
            slack = 100 * rounding + 0.05 * (truth.high - truth.low)
            excesses = (truth.low - found.low, found.high - truth.high)
            self.assertGreaterEqual(min(excesses), -rounding, where)
            if max(excesses) > slack:
                raise TooLoose(where)

    def check_case(self, path):
        text = path.read_text(encoding="utf-8")
        self.assertRegex(text, r"#[>|=] ", "the case expects nothing")
        arguments = [word for line in marked(text, "$") for word in shlex.split(line)]
        plan = self.folder / "case.nflp"
        self.check_messages(path, text, arguments, plan)
        if "#=" in text:
            self.check_values(text, plan)

    def test_the_cases_are_found(self):
        self.assertTrue(hasattr(self, "test_values_operators"))


for case in sorted(CASES.glob("*/*.nfl")):
    if case.parent.name != "files":
        test_name = f"test_{case.parent.name}_{case.stem}"
        setattr(LanguageTest, test_name, lambda self, path=case: self.check_case(path))
