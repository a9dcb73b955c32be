"""Hands the compiler the networks that replace a model's files, and converts .mat and .h5 files."""

from __future__ import annotations

import ctypes
import os
import sys
from collections.abc import Mapping
from pathlib import Path

from . import _library
from ._library import Error, Handle, c, call, encode


def _is_module(value: object) -> bool:
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(value, torch.nn.Module)


def _file_of(name: str, network: object) -> tuple[str, bytes | None]:
    if isinstance(network, (str, os.PathLike)):
        return os.fspath(network), None
    if isinstance(network, (bytes, bytearray, memoryview)):
        return f"<{name}>.onnx", bytes(network)
    module, example = network, None
    if isinstance(network, tuple) and len(network) == 2:
        module, example = network
    if not _is_module(module):
        raise Error(f"the network '{name}' must be a path, the bytes of an ONNX file or a "
                    f"torch.nn.Module, not {type(module).__name__}")
    from . import _torch

    ending, content = _torch.export(name, module, example)
    return f"<{name}>{ending}", content


def substitute(options: Handle, networks: Mapping[str, object]) -> None:
    for name, network in networks.items():
        path, content = _file_of(name, network)
        call(c.nfl_options_network, options, encode(name), encode(path), content,
             len(content or b""))


class Conversion:
    """Serves one compilation. An exception cannot pass through C, so it is kept."""

    def __init__(self, options: Handle) -> None:
        texts: list[ctypes.Array[ctypes.c_char]] = []
        failures: list[BaseException] = []

        def convert(_: object, raw_path: bytes) -> int | None:
            path = Path(os.fsdecode(raw_path))
            if path.suffix.lower() not in (".mat", ".h5", ".hdf5"):
                return None
            try:
                from .convert import text_of

                texts.append(ctypes.create_string_buffer(text_of(path).encode()))
                return ctypes.addressof(texts[-1])
            except ValueError as cause:
                failures.append(Error(str(cause)))
            except BaseException as cause:
                failures.append(cause)
            return None

        self._failures = failures
        self._callback = _library.Converter(convert)
        c.nfl_options_converter(options, self._callback, None)

    def raise_failure(self) -> None:
        if self._failures:
            raise self._failures[0] from None
