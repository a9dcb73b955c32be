"""Python's values as the options of the library."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, Union

import numpy as np
from numpy.typing import ArrayLike

from ._library import Error, Handle, c, call, encode

FilePath = Union[str, "os.PathLike[str]"]
Names = Union[str, Sequence[str]]

# A number or a pair (lo, hi), by the name of a state, param or disturbance.
Ranges = Mapping[str, ArrayLike]

# A figure's width, or width and height, in pixels; or as text with a unit, such as "85x60mm".
Size = Union[float, tuple[float, float], str]
Aspect = Literal["auto", "equal"]

# Each a flag of nflrun and its value. Unlike a handle, they pickle.
Settings = list[tuple[str, str]]


def _numbers(name: str, value: Any) -> Any:
    """A float, or nested lists of them, whose repr reads back as the same doubles."""
    if hasattr(value, "detach"):
        value = value.detach().cpu().double()
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise Error(f"the value of '{name}' must be made of numbers, not {value!r}") from None
    if not np.isfinite(array).all():
        raise Error(f"the value of '{name}' must be finite, not {value!r}")
    return array.tolist()


def _entries(option: str, values: Mapping[str, Any] | None) -> Iterable[tuple[str, Any]]:
    if values is not None and not isinstance(values, Mapping):
        raise Error(f"{option} needs a dict from names to values, not {values!r}")
    return (values or {}).items()


def definitions(consts: Mapping[str, ArrayLike | str] | None) -> Settings:
    return [("D", f"{name}={value if isinstance(value, str) else _numbers(name, value)}")
            for name, value in _entries("consts", consts)]


def overrides(ranges: Ranges | None) -> Settings:
    return [("set", f"{name}={_numbers(name, value)}") for name, value in _entries("set", ranges)]


def _word(value: object) -> str:
    if isinstance(value, (list, tuple)):
        return ",".join(map(str, value))
    return str(os.fspath(value) if isinstance(value, os.PathLike) else value)


def flags(**values: object) -> Settings:
    return [(name.replace("_", "-"), _word(value))
            for name, value in values.items() if value is not None]


def figure(axes: Names | None, size: Size | None, labels: Mapping[str, str] | None,
           aspect: Aspect | None) -> Settings:
    if isinstance(size, (list, tuple)):
        size = "x".join(map(str, size))
    return flags(axes=axes, size=size, aspect=aspect) + [
        ("label", f"{name}={text}") for name, text in _entries("labels", labels)]


def make(settings: Iterable[tuple[str, str]]) -> Handle:
    pointer = c.nfl_options_new()
    if not pointer:
        raise MemoryError
    options = Handle(pointer, c.nfl_options_free)
    for name, value in settings:
        call(c.nfl_options_set, options, encode(name), encode(value))
    return options
