"""A torch.nn.Module as the bytes of a network file. Only a caller who has one imports this."""

from __future__ import annotations

import inspect
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import torch

from ._library import Error
from .convert import Layer, as_text

_ACTIVATIONS = {torch.nn.ReLU: "relu", torch.nn.Tanh: "tanh", torch.nn.Sigmoid: "sigmoid"}

# The ways to read a tensor that a trace does not follow. The first give a truth value.
_TESTS = {"__bool__", "is_nonzero", "equal", "allclose", "__contains__"}
_READS = _TESTS | {"item", "tolist", "numpy", "__array__", "__float__", "__int__", "__index__",
                   "data"}

# Where no layer tells the number of a module's inputs, those up to this are tried.
_MOST_GUESSED_INPUTS = 64


def _is_altered(module: Any) -> bool:
    hooks = torch.nn.modules.module
    return bool(module._forward_hooks or module._forward_pre_hooks or "forward" in vars(module)
                or hooks._global_forward_hooks or hooks._global_forward_pre_hooks)


def _add_layers(module: Any, layers: list[Layer]) -> bool:
    """False unless the module is a plain stack of dense layers. A subclass may compute anything."""
    kind = type(module)
    if _is_altered(module):
        return False
    if kind is torch.nn.Sequential:
        return all(_add_layers(child, layers) for child in module)
    if kind is torch.nn.Linear:
        bias = torch.zeros(module.out_features) if module.bias is None else module.bias
        weights, bias = (part.detach().cpu().double().numpy() for part in (module.weight, bias))
        layers.append(Layer(weights, bias, "linear"))
        return True
    if kind in _ACTIVATIONS and layers and layers[-1].activation == "linear":
        layers[-1] = layers[-1]._replace(activation=_ACTIVATIONS[kind])
        return True
    return False


@contextmanager
def _evaluating(module: Any) -> Iterator[None]:
    modes = [(part, part.training) for part in module.modules()]
    module.eval()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)
            yield
    finally:
        for part, mode in modes:
            part.training = mode


def _guess_input(name: str, module: Any) -> Any:
    like = next(module.parameters(), torch.zeros(1))
    told = [part.in_features for part in module.modules() if isinstance(part, torch.nn.Linear)]
    causes = []
    for size in [*told[:1], *range(1, _MOST_GUESSED_INPUTS + 1)]:
        example = like.new_zeros(1, size)
        try:
            with torch.no_grad():
                module(example)
            return example
        except Exception as cause:  # a module may refuse a shape in any way
            causes.append(cause)
    raise Error(f"cannot tell what the network '{name}' takes; give a pair of the module and an "
                f"example input. A row of numbers gave: {causes[0]}")


def _refuse_untraceable(name: str, module: Any, example: Any) -> None:
    """A trace records tensor operations. Where Python itself reads a value that depends on the
    input, the trace keeps the example's, and a proof would be about another network."""
    reads: list[str] = []
    flipped = -1

    class Watched(torch.Tensor):  # type: ignore[misc]
        """What is computed from one of these is one too."""

        @classmethod
        def __torch_function__(cls, function: Any, types: Any, args: Any = (),
                               kwargs: Any = None) -> Any:
            value = super().__torch_function__(function, types, args, kwargs or {})
            called = getattr(function, "__name__", "")
            if called in ("__get__", "__set__"):
                called = getattr(function.__self__, "__name__", "")
            if called not in _READS:
                return value
            reads.append(called)
            return not value if len(reads) - 1 == flipped else value

    def watch(value: Any) -> Any:
        if isinstance(value, (tuple, list)):
            return tuple(map(watch, value))
        is_tensor = isinstance(value, torch.Tensor)
        return value.detach().clone().as_subclass(Watched) if is_tensor else value

    def runs() -> bool:
        reads.clear()
        try:
            with torch.no_grad():
                module(*watch(example if isinstance(example, tuple) else (example,)))
        except Exception:  # a check may raise anything, and the export reports other failures
            return False
        return True

    runs()
    for flipped, read in enumerate(list(reads)):
        # A test whose other outcome raises only checks the input, as an `assert` does.
        if read not in _TESTS or runs():
            raise Error(f"the network '{name}' {'branches on' if read in _TESTS else 'takes'} a "
                        f"value of its input in Python ({read}), which a trace would fix at the "
                        "example's. Use tensor operations, such as torch.where and torch.clamp, "
                        "or torch.jit.script.")


def export(name: str, module: Any, example: Any = None) -> tuple[str, bytes]:
    """Gives a file's ending and its bytes. Tracing takes longer than most verifications, so a plain
    stack is written directly."""
    layers: list[Layer] = []
    if _add_layers(module, layers) and layers:
        try:
            return ".txt", as_text(layers).encode()
        except ValueError as cause:
            raise Error(f"cannot read the network '{name}': {cause}") from None
    # Newer versions default to an exporter that needs more packages.
    has_choice = "dynamo" in inspect.signature(torch.onnx.export).parameters
    file = io.BytesIO()
    with _evaluating(module):
        example = _guess_input(name, module) if example is None else example
        if not isinstance(module, torch.jit.ScriptModule):
            _refuse_untraceable(name, module, example)
        try:
            torch.onnx.export(module, example, file, **({"dynamo": False} if has_choice else {}))
        except Exception as cause:
            raise Error(f"PyTorch cannot export the network '{name}' to ONNX: {cause}") from cause
    return ".onnx", file.getvalue()
