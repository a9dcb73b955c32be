"""Holds a result of nflrun against the model's own runs."""

from collections.abc import Iterator
from random import Random
from typing import Any

import exact
from exact import OutOfReach
from model import Let, Model, Spec, Start
from mpmath import mp
from syntax import Scope

# Runs are followed at the first precision. A suspect is followed again at the second, where what
# counts as our own rounding, 2^-1200, is less than the smallest double.
WORKING_BITS = 256
CONFIRMING_BITS = 2400


class Judge:
    def __init__(self, model: Model, result: Any) -> None:
        self.model = model
        self.result = result
        lets = (let for let in model.definitions if isinstance(let, Let))
        self.outputs = [let.name for let in lets if let.keyword == "output"]
        self.verdicts = {spec["name"]: spec["verdict"] for spec in result["specs"]}

    def faults(self, runs: list[tuple[Start, list[Scope]]]) -> list[str]:
        """What is wrong with the result, given runs that were followed at WORKING_BITS."""
        if len(self.result["sets"]) != self.model.horizon + 1:
            return ["the sets do not cover the horizon"]
        found = list(self.counterexample_faults())
        found += self.map_faults()
        for start, run in runs + [(start, self.model.simulate(start)) for start in self.probes()]:
            if self.run_faults(start, run):
                with mp.workprec(CONFIRMING_BITS):
                    faults = self.run_faults(start, self.model.simulate(start))
                found += [f"{fault}, in the run from {start}" for fault in faults[:1]]
        return found

    def map_faults(self) -> Iterator[str]:
        """A verdict is about starts that exist, so its region lies within `assume`."""
        is_plain = not self.model.params and not self.model.members
        regions = self.result.get("regions", []) if is_plain else []
        decided = [r for r in regions if r["verdict"] != "unknown" and not r.get("excluded")]
        for region in decided[-12:]:
            middle = (lo / 2 + hi / 2 for lo, hi in zip(region["lo"], region["hi"]))
            try:
                with mp.workprec(CONFIRMING_BITS):
                    if not self.model.admits(Start(dict(zip(self.model.states, middle)), [])):
                        yield f"no start is in the middle of the region {region}"
            except OutOfReach:
                pass

    def probes(self) -> list[Start]:
        """Starts that the result itself points to: counterexamples, and corners of regions."""
        random = Random(0)
        starts = [start for _, start in self.counterexamples() if self.model.within_ranges(start)]
        regions = self.result.get("regions", [])
        decided = [r for r in regions if r["verdict"] != "unknown" or r.get("excluded")]
        # Small regions lie along the border between the verdicts.
        decided.sort(key=lambda region: float(sum(filter(None, region["hi"]))
                                              - sum(filter(None, region["lo"]))))
        for region in decided[:6] + random.sample(decided, min(len(decided), 6)):
            sides = zip(self.model.states, zip(region["lo"], region["hi"]))
            box = {name: side for name, side in sides if name not in self.model.starts}
            starts.append(self.model.draw_start(random, box))
        return starts

    def counterexamples(self) -> Iterator[tuple[Spec, Start]]:
        for spec, entry in zip(self.model.specs, self.result["specs"], strict=True):
            if entry["verdict"] == "falsified":
                witness = entry["counterexample"]
                yield spec, Start(witness["initial"], witness["disturbances"])

    def counterexample_faults(self) -> Iterator[str]:
        def fault(spec: Spec, start: Start) -> str | None:
            try:
                if not self.model.within_ranges(start) or not self.model.admits(start):
                    return f"the counterexample to {spec.name} is outside the initial set"
                if spec.truth(self.model.simulate(start)) is not False:
                    return f"the counterexample to {spec.name} does not break it"
            except OutOfReach:
                pass
            return None

        for spec, start in self.counterexamples():
            if fault(spec, start):
                with mp.workprec(CONFIRMING_BITS):
                    confirmed = fault(spec, start)
                if confirmed:
                    yield confirmed

    def run_faults(self, start: Start, run: list[Scope]) -> list[str]:
        faults: list[str] = []
        try:
            if self.model.admits(start):
                for source in (self.set_faults(run), self.verdict_faults(run),
                               self.margin_faults(start, run), self.region_faults(start, run)):
                    for fault in source:
                        faults.append(fault)
        except OutOfReach:
            pass
        return faults

    def first_undefined(self, run: list[Scope], names: list[str]) -> int:
        steps = (t for t, scope in enumerate(run) if any(exact.undefined(scope[n]) for n in names))
        return next(steps, self.model.horizon + 1)

    def set_faults(self, run: list[Scope]) -> Iterator[str]:
        # The compiler may cancel a state, as in x - x, so what follows from an undefined one need
        # not be unbounded. Under an integrator that can happen within a step.
        broken = self.first_undefined(run, list(self.model.states))
        for step, (scope, box) in enumerate(zip(run, self.result["sets"])):
            sides = list(zip(self.model.states, box["lo"], box["hi"], strict=True))
            if self.outputs:
                ends = (box["outputs"][end][: len(self.outputs)] for end in ("lo", "hi"))
                sides += zip(self.outputs, *ends, strict=True)
            excused = self.model.integrator and None in box["lo"]
            for name, lo, hi in sides:
                value = scope[name]
                if exact.undefined(value):
                    is_first = step < broken + (name in self.model.states)
                    outside = is_first and not excused and (lo, hi) != (None, None)
                else:
                    excess = max(0 if lo is None else lo - value, 0 if hi is None else value - hi)
                    outside = excess > (exact.noise(value) if mp.prec > WORKING_BITS else 0)
                if outside:
                    yield f"{name} is {mp.nstr(value, 25)} at step {step}, not in [{lo}, {hi}]"

    def verdict_faults(self, run: list[Scope]) -> Iterator[str]:
        broken = self.first_undefined(run, [*self.model.states, *self.outputs])
        for spec in self.model.specs:
            if self.verdicts[spec.name] != "verified":
                continue
            if broken <= spec.last:
                yield f"{spec.name} is called verified, but a value is undefined at step {broken}"
            elif not spec.truth(run):
                yield f"{spec.name} is called verified, but does not hold"

    def margin_faults(self, start: Start, run: list[Scope]) -> Iterator[str]:
        for spec, entry in zip(self.model.specs, self.result["specs"], strict=True):
            proven = entry.get("margin", {}).get("lo")
            margin = exact.UNDEFINED if proven is None else spec.margin(run)
            if exact.undefined(margin) or proven <= margin + exact.noise(margin):
                continue
            if not self.may_be_folded(spec, start):
                yield f"{spec.name} has the proven margin {proven}, but {mp.nstr(margin, 25)} here"

    def may_be_folded(self, spec: Spec, start: Start) -> bool:
        """The compiler decides a comparison of constants, as x - x is, and it has no margin."""
        def moved(x: float) -> float:
            return 1.01 * x + 1e-3

        other = Start({name: moved(x) for name, x in start.initial.items()},
                      [[moved(w) for w in row] for row in start.disturbances])
        here, there = (self.model.simulate(one)[:1] for one in (start, other))
        return not here or not there or any(
            abs(x.value(here[0]) - x.value(there[0])) <= exact.noise(x.value(here[0]))
            for x in spec.condition.subjects())

    def region_faults(self, start: Start, run: list[Scope]) -> Iterator[str]:
        if "regions" not in self.result:
            return
        (spec,) = (s for s in self.model.specs if s.name == self.result["backward"]["spec"])
        point = [start.initial[name] for name in self.model.states]
        around = [
            region for region in self.result["regions"]
            if all(name in self.model.starts or lo <= x <= hi
                   for name, lo, x, hi in zip(self.model.states, region["lo"], point, region["hi"]))
        ]
        if all(region.get("excluded") for region in around):
            yield "the map leaves out a start"
        for region in around:
            wanted = {"holds": True, "fails": False}.get(region["verdict"])
            if wanted is not None and spec.truth(run) is not wanted:
                yield f"{spec.name} disagrees with the region {region}"
