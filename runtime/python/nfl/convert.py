"""Writes a stack of dense layers from a .mat or .h5 file as text that nflc reads.

    python3 -m nfl.convert controller.mat controller.txt

A MATLAB file must hold the cell arrays W and b, and the activations in act_fcns or act, as NNV and
ARCH-COMP keep them. That needs SciPy. A Keras file must hold a Sequential model of Dense layers,
saved whole. That needs h5py, and no TensorFlow. The text is in POLAR's format.
"""

import argparse
import json
import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Layer(NamedTuple):
    weights: NDArray[np.float64]  # a row for each neuron
    bias: NDArray[np.float64]
    activation: str


def read_matlab(path: Path) -> list[Layer]:
    import scipy.io

    try:
        arrays = scipy.io.loadmat(str(path))
    except NotImplementedError:
        raise ValueError("it is in the -v7.3 format; save it again with -v7") from None
    names = arrays.get("act_fcns", arrays.get("act"))
    if names is None or "W" not in arrays or "b" not in arrays:
        raise ValueError("it lacks W, b or act_fcns; for a network object, use exportONNXNetwork")
    parts = [np.ravel(part) for part in (arrays["W"], arrays["b"], names)]
    if len({len(part) for part in parts}) != 1:
        raise ValueError("W, b and the activations differ in length")
    return [
        Layer(np.atleast_2d(weights), np.ravel(bias), str(np.ravel(name)[0]).strip())
        for weights, bias, name in zip(*parts)
    ]


def read_dense(group: Any, activation: str) -> Layer:
    kernel, *bias = (np.array(group[name], float) for name in group.attrs["weight_names"])
    return Layer(kernel.T, bias[0] if bias else np.zeros(kernel.shape[1]), activation)


def read_keras(path: Path) -> list[Layer]:
    import h5py

    with h5py.File(path) as file:
        if "model_config" not in file.attrs:
            raise ValueError("it holds weights alone; save the whole model with model.save")
        model = json.loads(file.attrs["model_config"])
        if model["class_name"] != "Sequential":
            raise ValueError("the model is not Sequential; convert it with tf2onnx")
        stack = model["config"]  # before Keras 2.2.3, the list of layers itself
        layers: list[Layer] = []
        for entry in stack["layers"] if isinstance(stack, dict) else stack:
            kind, config = entry["class_name"], entry["config"]
            if kind == "Dense":
                group = file["model_weights"][config["name"]]
                layers.append(read_dense(group, config["activation"]))
            elif kind == "Activation" and layers and layers[-1].activation == "linear":
                layers[-1] = layers[-1]._replace(activation=config["activation"])
            elif kind not in ("InputLayer", "Dropout"):
                raise ValueError(f"it has a {kind} layer; convert it with tf2onnx")
    return layers


def as_text(layers: list[Layer]) -> str:
    if not layers:
        raise ValueError("it has no dense layer")
    sizes = [layers[0].weights.shape[1], *(len(layer.bias) for layer in layers)]
    lines: list[object] = [sizes[0], sizes[-1], len(layers) - 1, *sizes[1:-1]]
    lines += [layer.activation for layer in layers]
    for number, layer in enumerate(layers, 1):
        if layer.weights.shape != (sizes[number], sizes[number - 1]):
            raise ValueError(f"the weights of layer {number} do not fit its inputs and biases")
        numbers = np.column_stack([layer.weights, layer.bias]).astype(float)
        if not np.isfinite(numbers).all():
            raise ValueError(f"a weight or bias of layer {number} is not finite")
        lines += numbers.ravel().tolist()
    return "".join(f"{line}\n" for line in [*lines, 0, 1])  # no offset and no scaling


def text_of(path: Path) -> str:
    """Raises ValueError, with the path and the cause, if the file cannot be converted."""
    read = read_matlab if path.suffix.lower() == ".mat" else read_keras
    try:
        return as_text(read(path))
    except ImportError as error:
        raise ValueError(f"{path}: reading it needs the Python package {error.name}") from None
    except KeyError as error:
        raise ValueError(f"{path}: a part of it is missing: {error}") from None
    except Exception as error:  # the readers have many ways to say that a file is damaged
        raise ValueError(f"{path}: {error}") from None


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("source", type=Path)
    parser.add_argument("target", type=Path)
    arguments = parser.parse_args()
    try:
        text = text_of(arguments.source)
        with arguments.target.open("x") as target:
            target.write(text)
    except (OSError, ValueError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
