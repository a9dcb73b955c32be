"""One run in plain arithmetic."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from . import _library, _options
from ._library import Handle, c, call_for_text, decode
from ._options import Aspect, FilePath, Names, Settings, Size
from ._result import Array, columns_of, format_of, write_whole


class Simulation(Mapping[str, Array]):
    """Each state, output, param and disturbance by name, as an array over the steps.

    A vector's own name gives a column for each entry. What is undefined is NaN. `str` gives the
    table of `nflrun --simulate`.
    """

    def __init__(self, run: Callable[[], int]) -> None:
        """`run` gives a handle. It pickles, and a copy is made by running it again."""
        self._run = run
        self._handle = handle = Handle(run(), c.nfl_simulation_free)
        shape = (c.nfl_simulation_horizon(handle) + 1, c.nfl_simulation_column_count(handle))
        values = np.ctypeslib.as_array(c.nfl_simulation_values(handle), shape)
        self._values: Array = values.copy(order="F")
        self._columns = [decode(c.nfl_simulation_column(handle, i)) for i in range(shape[1])]

    def __reduce__(self) -> tuple[Any, ...]:
        return Simulation, (self._run,)

    def __getitem__(self, name: str) -> Array:
        return self._values[:, columns_of(name, self._columns)]

    def __eq__(self, other: object) -> bool:
        return (isinstance(other, Simulation) and self._columns == other._columns
                and np.array_equal(self._values, other._values, equal_nan=True))

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def _text(self, form: int, settings: Settings | None = None) -> str:
        options = _options.make(settings or [])
        return call_for_text(c.nfl_simulation_text, self._handle, form, options)

    def svg(self, axes: Names | None = None, *, size: Size | None = None,
            labels: Mapping[str, str] | None = None, aspect: Aspect | None = None) -> str:
        return self._text(_library.SVG, _options.figure(axes, size, labels, aspect))

    def save(self, path: FilePath, axes: Names | None = None, *, size: Size | None = None,
             labels: Mapping[str, str] | None = None, aspect: Aspect | None = None) -> None:
        """Writes .csv, .svg or the table as .txt, by the ending of `path`."""
        settings = _options.figure(axes, size, labels, aspect)
        write_whole(path, self._text(format_of(path, (".csv", ".svg", ".txt")), settings))

    def __str__(self) -> str:
        return self._text(_library.SUMMARY).rstrip("\n")

    def __repr__(self) -> str:
        return f"<nfl.Simulation of {', '.join(self)}>"

    def _repr_svg_(self) -> str:
        return self.svg()
