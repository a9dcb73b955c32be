"""The calls of nfl.h, through ctypes, which releases the GIL for each."""

from __future__ import annotations

import ctypes
from ctypes import POINTER, c_bool, c_char_p, c_double, c_int, c_size_t, c_void_p
from pathlib import Path
from typing import Any, NamedTuple

# NflFormat, and NflSide.
SUMMARY, JSON, CSV, SVG, HTML = range(5)
OUTER_LO, OUTER_HI, INNER_LO, INNER_HI = range(4)

Converter = ctypes.CFUNCTYPE(c_void_p, c_void_p, c_char_p)


class _Diagnostic(ctypes.Structure):
    _fields_ = [("file", c_char_p), ("line", c_int), ("column", c_int), ("message", c_char_p),
                ("hint", c_char_p)]


_HANDLE = c_void_p
_ERROR = POINTER(c_void_p)

# The result's type, and then those of the arguments.
_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "version": (c_char_p,),
    "free": (None, c_void_p),
    "error_text": (c_char_p, _HANDLE),
    "error_is_internal": (c_bool, _HANDLE),
    "error_diagnostic": (POINTER(_Diagnostic), _HANDLE, c_int),
    "error_free": (None, _HANDLE),
    "options_new": (_HANDLE,),
    "options_set": (c_bool, _HANDLE, c_char_p, c_char_p, _ERROR),
    "options_network": (c_bool, _HANDLE, c_char_p, c_char_p, c_char_p, c_size_t, _ERROR),
    "options_converter": (None, _HANDLE, Converter, c_void_p),
    "cancel": (None, _HANDLE),
    "options_free": (None, _HANDLE),
    "compile_file": (_HANDLE, c_char_p, _HANDLE, _ERROR),
    "compile_text": (_HANDLE, c_char_p, c_char_p, _HANDLE, _ERROR),
    "model_text": (c_void_p, _HANDLE, _ERROR),
    "model_parse": (_HANDLE, c_char_p, c_size_t, _ERROR),
    "model_warnings": (_HANDLE, _HANDLE),
    "model_free": (None, _HANDLE),
    "verify": (_HANDLE, _HANDLE, _HANDLE, _ERROR),
    "merge": (_HANDLE, POINTER(_HANDLE), c_int, _ERROR),
    "result_horizon": (c_int, _HANDLE),
    "result_state_count": (c_int, _HANDLE),
    "result_column_count": (c_int, _HANDLE),
    "result_column": (c_char_p, _HANDLE, c_int),
    "result_sets": (None, _HANDLE, c_int, c_void_p),
    "result_text": (c_void_p, _HANDLE, c_int, _HANDLE, _ERROR),
    "result_parse": (_HANDLE, c_char_p, c_size_t, _ERROR),
    "result_free": (None, _HANDLE),
    "simulate": (_HANDLE, _HANDLE, _HANDLE, _ERROR),
    "replay": (_HANDLE, _HANDLE, _HANDLE, c_char_p, _HANDLE, _ERROR),
    "simulation_horizon": (c_int, _HANDLE),
    "simulation_column_count": (c_int, _HANDLE),
    "simulation_column": (c_char_p, _HANDLE, c_int),
    "simulation_values": (POINTER(c_double), _HANDLE),
    "simulation_text": (c_void_p, _HANDLE, c_int, _HANDLE, _ERROR),
    "simulation_free": (None, _HANDLE),
}


def _load() -> ctypes.CDLL:
    try:
        loaded = ctypes.CDLL(str(Path(__file__).with_name("libnfl.so")))
    except OSError as error:
        raise ImportError(f"cannot load NFL's library: {error}. NFL's docs/python.md says how to "
                          "install the package, and which libraries it needs.") from None
    for name, (returned, *arguments) in _SIGNATURES.items():
        function = getattr(loaded, f"nfl_{name}")
        function.restype, function.argtypes = returned, arguments
    return loaded


c = _load()

# glibc gives free memory back to the system once it exceeds twice the largest block that was ever
# freed. A verification frees more than that, and touching it afresh can double the time of the
# next. This block is never touched, and lets glibc keep 32 MB.
bytes(16 << 20)


class Diagnostic(NamedTuple):
    """One of the compiler's errors or warnings. Its line is 0 where it has none."""

    file: str
    line: int
    column: int
    message: str
    hint: str


class Error(Exception):
    """Bad input. The text is what nflc or nflrun would print."""

    def __init__(self, text: str, diagnostics: tuple[Diagnostic, ...] = ()) -> None:
        super().__init__(text)
        self.diagnostics = diagnostics


class InternalError(RuntimeError):
    """The library failed, as when memory runs out. There is no verdict."""


class ModelWarning(UserWarning):
    """The compiler's warnings about a model."""


def decode(text: bytes) -> str:
    return text.decode(errors="replace")


def encode(text: str) -> bytes:
    """C would read only up to a NUL, and take the rest for absent."""
    if "\0" in text:
        raise Error(f"there is a NUL character after {text[:text.index(chr(0))][-40:]!r}")
    try:
        return text.encode(errors="surrogateescape")
    except UnicodeEncodeError as error:
        raise Error(f"the text is not valid Unicode: {error}") from None


def _exception_of(error: c_void_p) -> Exception:
    text = decode(c.nfl_error_text(error))
    if c.nfl_error_is_internal(error):
        return InternalError(text)
    diagnostics: list[Diagnostic] = []
    while pointer := c.nfl_error_diagnostic(error, len(diagnostics)):
        one = pointer.contents
        diagnostics.append(Diagnostic(decode(one.file), one.line, one.column, decode(one.message),
                                      decode(one.hint)))
    return Error(text, tuple(diagnostics))


def call(function: Any, *arguments: object) -> int:
    """Calls a function whose last argument is for an error, and raises that."""
    error = c_void_p()
    returned: int | None = function(*arguments, ctypes.byref(error))
    if returned:
        return returned
    try:
        raise _exception_of(error)
    finally:
        c.nfl_error_free(error)


def call_for_text(function: Any, *arguments: object) -> str:
    text = call(function, *arguments)
    try:
        return decode(ctypes.string_at(text))
    finally:
        c.nfl_free(text)


class Handle:
    """Owns a pointer, and stands for it in a call."""

    def __init__(self, pointer: int, free: Any) -> None:
        self._as_parameter_ = c_void_p(pointer)
        self._free = free

    def __del__(self) -> None:
        self._free(self._as_parameter_)
