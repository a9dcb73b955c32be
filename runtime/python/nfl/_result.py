"""What a verification found."""

from __future__ import annotations

import ctypes
import html
import json
import math
import os
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _library, _options
from ._library import Error, Handle, c, call, call_for_text, decode
from ._options import Aspect, FilePath, Names, Settings, Size

Array = NDArray[np.float64]
Verdict = Literal["verified", "falsified", "unknown"]

_FORMATS = {".txt": _library.SUMMARY, ".json": _library.JSON, ".csv": _library.CSV,
            ".svg": _library.SVG, ".html": _library.HTML}

# Of the frame in which a notebook shows the report, in pixels. The reader can drag it taller.
_FRAME_HEIGHT = 720


@dataclass(frozen=True, eq=False)
class Run:
    """A real run. Its arrays have a row for each step, and NaN for what is undefined."""

    step: int  # at which it breaks its spec
    initial: dict[str, float]  # the states and params
    disturbances: Array
    trace: Array  # the states, up to `step`
    outputs: Array


@dataclass(frozen=True, eq=False)
class Spec:
    name: str
    text: str
    verdict: Verdict
    # The worst run's margin lies between these: the first is proven, and a real run has the second.
    margin: tuple[float, float]
    counterexample: Run | None


def _table(rows: list[list[float | None]], count: int) -> Array:
    return np.array(rows, dtype=float) if rows else np.empty((count, 0))


def _spec_of(entry: dict[str, Any], horizon: int) -> Spec:
    lo, hi = entry["margin"]["lo"], entry["margin"]["hi"]
    margin = (-math.inf if lo is None else lo, math.inf if hi is None else hi)
    run = None
    if found := entry.get("counterexample"):
        steps = found["step"] + 1
        run = Run(found["step"], found["initial"], _table(found["disturbances"], horizon + 1),
                  _table(found["trace"], steps), _table(found["outputs"], steps))
    return Spec(entry["name"], entry["text"], entry["verdict"], margin, run)


def format_of(path: FilePath, allowed: Iterable[str] = _FORMATS) -> int:
    ending = Path(path).suffix.lower()
    if ending not in allowed:
        raise Error(f"cannot tell what to write to {os.fspath(path)}; its name must end in one of "
                    + ", ".join(allowed))
    return _FORMATS[ending]


def write_whole(path: FilePath, text: str) -> None:
    """A failure leaves an earlier file as it was."""
    target = Path(path).resolve()
    try:
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".nfl-") as folder:
            draft = Path(folder, target.name)
            draft.write_text(text, encoding="utf-8")
            draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None


def columns_of(name: str, columns: list[str]) -> int | list[int]:
    """The place of a name, or those of a vector's entries."""
    if name in columns:
        return columns.index(name)
    if entries := [i for i, column in enumerate(columns) if column.startswith(f"{name}[")]:
        return entries
    raise KeyError(f"there is no {name!r}; choose from {columns}")


def read_bytes(path: FilePath) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise Error(f"cannot read {os.fspath(path)}: {error.strerror}") from None


class Result:
    """Comes from `verify`, `merge` or `Result.load`. `str` gives nflrun's summary."""

    def __init__(self, pointer: int) -> None:
        self._handle = Handle(pointer, c.nfl_result_free)

    @staticmethod
    def load(path: FilePath) -> Result:
        """Reads a result file, as `save` and `nflrun --json` write it."""
        return parse(read_bytes(path))

    def __reduce__(self) -> tuple[Any, ...]:
        return parse, (self._text(_library.JSON).encode(),)

    def _text(self, form: int, settings: Settings | None = None) -> str:
        options = _options.make(settings or [])
        return call_for_text(c.nfl_result_text, self._handle, form, options)

    @cached_property
    def data(self) -> dict[str, Any]:
        """Every field of the result file."""
        fields: dict[str, Any] = json.loads(self._text(_library.JSON))
        return fields

    @cached_property
    def specs(self) -> dict[str, Spec]:
        return {one["name"]: _spec_of(one, self.horizon) for one in self.data["specs"]}

    @property
    def verified(self) -> bool:
        """Whether the model has specs, and each is verified."""
        return {spec.verdict for spec in self.specs.values()} == {"verified"}

    @property
    def horizon(self) -> int:
        return int(c.nfl_result_horizon(self._handle))

    @cached_property
    def _columns(self) -> list[str]:
        count = c.nfl_result_column_count(self._handle)
        return [decode(c.nfl_result_column(self._handle, i)) for i in range(count)]

    @property
    def states(self) -> list[str]:
        return self._columns[:c.nfl_result_state_count(self._handle)]

    @property
    def outputs(self) -> list[str]:
        return self._columns[c.nfl_result_state_count(self._handle):]

    def _side(self, side: int) -> Array:
        values = np.empty((self.horizon + 1, len(self._columns)))
        c.nfl_result_sets(self._handle, side, values.ctypes.data)
        return values

    @cached_property
    def lo(self) -> Array:
        """No run goes below this: a row for each step, and a column for each state."""
        return self._side(_library.OUTER_LO)[:, :len(self.states)]

    @cached_property
    def hi(self) -> Array:
        return self._side(_library.OUTER_HI)[:, :len(self.states)]

    @cached_property
    def inner_lo(self) -> Array:
        """The lowest of the real runs that were found, or NaN."""
        return self._side(_library.INNER_LO)[:, :len(self.states)]

    @cached_property
    def inner_hi(self) -> Array:
        return self._side(_library.INNER_HI)[:, :len(self.states)]

    def bounds(self, name: str) -> tuple[Array, Array]:
        """The proven `lo` and `hi` of one state or output, over the steps. A vector has a column
        for each entry."""
        column = columns_of(name, self._columns)
        return self._side(_library.OUTER_LO)[:, column], self._side(_library.OUTER_HI)[:, column]

    @property
    def error(self) -> float:
        """The sets are at most so many times too large, by volume."""
        volume: float | None = self.data["error"]["volume"]
        return math.inf if volume is None else volume

    @property
    def stopped(self) -> str:
        return str(self.data["stopped"])

    def svg(self, axes: Names | None = None, *, size: Size | None = None,
            labels: Mapping[str, str] | None = None, aspect: Aspect | None = None) -> str:
        """The figure of `nflrun --plot`."""
        return self._text(_library.SVG, _options.figure(axes, size, labels, aspect))

    def html(self) -> str:
        """The page of `nflrun --report`."""
        return self._text(_library.HTML)

    def save(self, path: FilePath, axes: Names | None = None, *, size: Size | None = None,
             labels: Mapping[str, str] | None = None, aspect: Aspect | None = None) -> None:
        """Writes .json, .csv, .svg, .html or the summary as .txt, by the ending of `path`."""
        settings = _options.figure(axes, size, labels, aspect)
        write_whole(path, self._text(format_of(path), settings))

    def __str__(self) -> str:
        return self._text(_library.SUMMARY).rstrip("\n")

    def __repr__(self) -> str:
        verdicts = "".join(f", {name}: {spec.verdict}" for name, spec in self.specs.items())
        return f"<nfl.Result of {self.data['model']}{verdicts}>"

    def _repr_html_(self) -> str:
        # A frame keeps the page's style and script apart from the notebook's.
        return (f'<div style="height: {_FRAME_HEIGHT}px; resize: vertical; overflow: hidden">'
                f'<iframe sandbox="allow-scripts" title="NFL report" '
                f'style="width: 100%; height: 100%; border: 0" '
                f'srcdoc="{html.escape(self.html())}"></iframe></div>')

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def parse(text: bytes) -> Result:
    return Result(call(c.nfl_result_parse, text, len(text)))


def merge(parts: Iterable[Result]) -> Result:
    """Joins the results of shards, as `nflrun --merge` does."""
    handles = [part._handle for part in parts]
    pointers = (ctypes.c_void_p * len(handles))(*(one._as_parameter_ for one in handles))
    return Result(call(c.nfl_merge, pointers, len(handles)))
