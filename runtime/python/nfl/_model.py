"""Compiling a model, and what can be asked of one."""

from __future__ import annotations

import math
import os
import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from . import _cluster, _networks, _options
from ._interrupt import interruptibly
from ._library import Error, Handle, ModelWarning, c, call, call_for_text, decode, encode
from ._options import FilePath, Names, Ranges, Settings
from ._result import Result, read_bytes, write_whole
from ._simulation import Simulation

# A run with no more seconds than this ends before Ctrl-C is missed, and needs no other thread.
_BRIEF_SECONDS = 0.25

# Sample runs for the pictures of a part, of which a merge keeps a few from each.
_SHARD_SAMPLES = 2

# A notebook is likely to show the result, so it gets sample runs, and for the sets' shapes this
# share of the budget's first second.
_NOTEBOOK_SAMPLES = 24
_NOTEBOOK_SHARE = 0.1


class Model:
    """A compiled model, with its networks. It never changes, and threads may share it."""

    def __init__(self, pointer: int) -> None:
        self._handle = Handle(pointer, c.nfl_model_free)
        self._plan: bytes | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _parse, (self._plan_text(),)

    def _plan_text(self) -> bytes:
        self._plan = self._plan or call_for_text(c.nfl_model_text, self._handle).encode()
        return self._plan

    def save(self, path: FilePath) -> None:
        """Writes the plan (.nflp), which `nflrun` and `compile` read."""
        if not os.fspath(path).lower().endswith(".nflp"):
            raise Error(f"a plan's name must end in .nflp, which {os.fspath(path)} does not")
        write_whole(path, self._plan_text().decode())

    def verify(
        self,
        *,
        budget: float = 10,
        gap: float | None = None,
        set: Ranges | None = None,
        backward: str | None = None,
        over: Names | None = None,
        threads: int | None = None,
        memory: int | str | None = None,
        samples: int | None = None,
        executor: Executor | None = None,
        shards: int = 8,
        **flags: object,
    ) -> Result:
        """Bounds every run, and decides the specs. Each option is the flag of nflrun of that name.

        `budget` is in seconds. With an `executor`, the initial set is cut into at least `shards`
        parts, and those that come back undecided are halved for as long as the budget lasts.
        """
        try:
            seconds = float(budget)
        except (TypeError, ValueError):
            seconds = math.nan
        if not 0 < seconds < math.inf:
            raise Error(f"budget needs a time above zero, as a number of seconds, not {budget!r}")
        budget = seconds
        if executor is not None:
            threads = 1 if threads is None else threads
            samples = _SHARD_SAMPLES if samples is None else samples
        elif samples is None and "ipykernel" in sys.modules:
            samples = _NOTEBOOK_SAMPLES
            flags.setdefault("shapes", _NOTEBOOK_SHARE * min(budget, 1))
        settings = _options.overrides(set) + _options.flags(
            budget=budget, gap=gap, backward=backward, over=over, threads=threads, memory=memory,
            samples=samples, **flags)
        options = _options.make(settings)
        if executor is not None:
            if flags.get("shard") is not None:
                raise Error("an executor's parts are chosen by `shards`; leave out `shard`")
            return _cluster.spread(executor, partial(_verify_part, self, settings), shards, budget,
                                   seeks_verdicts=gap is None and backward is None)
        work = partial(_verify, self, options)
        if budget <= _BRIEF_SECONDS:
            return work()
        return interruptibly(work, partial(c.nfl_cancel, options))

    def simulate(self, *, set: Ranges | None = None) -> Simulation:
        """One run in plain arithmetic, from the middle of each range."""
        return Simulation(partial(_simulate, self, _options.overrides(set)))

    def replay(self, result: Result, spec: str | None = None, *,
               set: Ranges | None = None) -> Simulation:
        """The run from the start, and with the disturbances, of a result's counterexample."""
        return Simulation(partial(_replay, self, result, spec, _options.overrides(set)))


def _parse(plan: bytes) -> Model:
    return Model(call(c.nfl_model_parse, plan, len(plan)))


def _verify(model: Model, options: Handle) -> Result:
    return Result(call(c.nfl_verify, model._handle, options))


def _verify_part(model: Model, settings: Settings, job: _cluster.Job) -> Result:
    own = _options.flags(shard=f"{job.part.number}/{job.part.total}", budget=job.seconds)
    return _verify(model, _options.make(settings + own))


def _simulate(model: Model, settings: Settings) -> int:
    return call(c.nfl_simulate, model._handle, _options.make(settings))


def _replay(model: Model, result: Result, spec: str | None, settings: Settings) -> int:
    name = None if spec is None else encode(spec)
    return call(c.nfl_replay, model._handle, result._handle, name, _options.make(settings))


def _folders(include: FilePath | Iterable[FilePath]) -> Settings:
    folders = [include] if isinstance(include, (str, os.PathLike)) else include
    return [("I", os.fspath(folder)) for folder in folders]


def compile(
    path: FilePath | None = None,
    *,
    source: str | None = None,
    networks: Mapping[str, object] | None = None,
    consts: Mapping[str, ArrayLike | str] | None = None,
    include: FilePath | Sequence[FilePath] = (),
) -> Model:
    """Compiles the model at `path`, or the text `source`; or reads a plan (.nflp).

    `networks` replaces the file that the model names with a path, ONNX bytes or a torch.nn.Module.
    `consts` and `include` are nflc's -D and -I. Paths in `source` count from the current folder,
    or, if `path` is given too, from its folder.
    """
    if path is None and source is None:
        raise Error("no model is given; pass its path, or its text as source=")
    name = "<source>" if path is None else os.fspath(path)
    if source is None and "\n" in name:
        raise Error("a path has no line breaks; pass a model's text as source=")
    if source is None and name.lower().endswith(".nflp"):
        if networks or consts or include:
            raise Error(f"{name} is compiled already; to change it, name the .nfl file")
        return _parse(read_bytes(name))
    options = _options.make(_options.definitions(consts) + _folders(include))
    _networks.substitute(options, networks or {})
    conversion = _networks.Conversion(options)
    try:
        if source is None:
            model = Model(call(c.nfl_compile_file, encode(name), options))
        else:
            model = Model(call(c.nfl_compile_text, encode(source), encode(name), options))
    finally:
        conversion.raise_failure()
    if messages := c.nfl_model_warnings(model._handle):
        warnings.warn(decode(c.nfl_error_text(messages)), ModelWarning, stacklevel=2)
    return model


def verify(
    path: FilePath | None = None,
    *,
    source: str | None = None,
    networks: Mapping[str, object] | None = None,
    consts: Mapping[str, ArrayLike | str] | None = None,
    include: FilePath | Sequence[FilePath] = (),
    **options: Any,
) -> Result:
    """`compile`, and then `Model.verify` with the other options."""
    model = compile(path, source=source, networks=networks, consts=consts, include=include)
    return model.verify(**options)
