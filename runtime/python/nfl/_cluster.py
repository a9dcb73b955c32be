"""Spreads a verification over an executor.

Part K of N is the union of parts 2K - 1 and 2K of 2N, so the parts form a binary tree. One that
runs out of time is halved, and its result stands until both halves are back. So at every moment
after the first round, the results in hand cover the whole initial set.
"""

from __future__ import annotations

import json
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import NamedTuple

from ._library import Error
from ._result import Result, merge, parse

MOST_SHARDS = 65536

# The share of the budget that the first round takes if one worker has to do all of it.
_FIRST_ROUND_SHARE = 0.5

# A half gets this many times its parent's seconds, since some proofs need time, not a smaller box.
_GROWTH = 1.5

# No part is started with less: the way to a worker and back would take as long.
_LEAST_SECONDS = 0.01

# Tries at a part whose worker fails.
_ATTEMPTS = 3


class Part(NamedTuple):
    number: int  # from 1
    total: int

    def halves(self) -> tuple[Part, Part]:
        return Part(2 * self.number - 1, 2 * self.total), Part(2 * self.number, 2 * self.total)

    def whole(self) -> Part:
        return Part((self.number + 1) // 2, self.total // 2)


class Job(NamedTuple):
    part: Part
    seconds: float
    attempt: int  # also keeps an executor that remembers its calls from repeating a failure


def _inherit(half: Result, whole: Result) -> Result:
    """Gives a half the verdicts that it has not reached again. A proof covers the half, and a
    counterexample may lie in the other one, but is as real in the merge. A proof without end needs
    the set that it came with, and is not passed on."""
    passed_on = {"falsified"} if "beyond" in whole.data else {"falsified", "verified"}
    specs = [old if new["verdict"] == "unknown" and old["verdict"] in passed_on else new
             for new, old in zip(half.data["specs"], whole.data["specs"])]
    if specs == half.data["specs"]:
        return half
    return parse(json.dumps({**half.data, "specs": specs}).encode())


class _Spread:
    def __init__(self, executor: Executor, work: Callable[[Job], Result], budget: float,
                 seeks_verdicts: bool) -> None:
        self.executor = executor
        self.work = work
        self.deadline = time.monotonic() + budget
        self.seeks_verdicts = seeks_verdicts
        self.running: dict[Future[Result], Job] = {}
        self.results: dict[Part, Result] = {}
        self.falsified: set[str] = set()

    def submit(self, job: Job) -> None:
        self.running[self.executor.submit(self.work, job)] = job

    def is_open(self, result: Result) -> bool:
        """Whether halving may help."""
        if not self.seeks_verdicts or not result.specs:
            return result.stopped == "budget"
        return result.stopped == "budget" and any(
            spec.verdict == "unknown" and name not in self.falsified
            for name, spec in result.specs.items())

    def take(self, future: Future[Result]) -> None:
        job = self.running.pop(future)
        try:
            result = future.result()
        except Error:
            raise
        except Exception:
            if job.attempt == _ATTEMPTS:
                raise
            self.submit(job._replace(attempt=job.attempt + 1))
            return
        if job.part.whole() in self.results:
            result = _inherit(result, self.results[job.part.whole()])
        self.results[job.part] = result
        self.falsified.update(name for name, spec in result.specs.items()
                              if spec.verdict == "falsified")
        seconds = min(_GROWTH * job.seconds, self.deadline - time.monotonic())
        if self.is_open(result) and job.part.total < MOST_SHARDS and seconds >= _LEAST_SECONDS:
            for half in job.part.halves():
                self.submit(Job(half, seconds, 1))

    def cover(self, part: Part) -> list[Result]:
        """The finest results that tile the part."""
        halves = part.halves()
        if all(half in self.results for half in halves):
            return [result for half in halves for result in self.cover(half)]
        return [self.results[part]]

    def run(self, roots: list[Part], seconds: float) -> Result:
        for root in roots:
            self.submit(Job(root, seconds, 1))
        while self.running:
            is_covered = all(root in self.results for root in roots)
            left = self.deadline - time.monotonic()
            if is_covered and left <= 0:
                break
            for future in wait(self.running, left if is_covered else None, FIRST_COMPLETED).done:
                self.take(future)
        return merge(result for root in roots for result in self.cover(root))


def spread(executor: Executor, work: Callable[[Job], Result], shards: int, budget: float,
           seeks_verdicts: bool) -> Result:
    """`work` runs one job, and must pickle."""
    if not isinstance(shards, int) or not 1 <= shards <= MOST_SHARDS:
        raise Error(f"shards needs a whole number from 1 to {MOST_SHARDS}, not {shards!r}")
    total = 1 << (shards - 1).bit_length()
    state = _Spread(executor, work, budget, seeks_verdicts)
    try:
        return state.run([Part(number, total) for number in range(1, total + 1)],
                         max(_FIRST_ROUND_SHARE * budget / total, _LEAST_SECONDS))
    finally:
        for future in state.running:
            future.cancel()
