#!/usr/bin/python3
"""Trains the examples' controllers and writes them into networks/, or into the folder given.

Each network imitates a smooth control law on random states. The seeds are fixed, so the weights
change only with NumPy's rounding. Needs python3-numpy and python3-onnx.
"""

import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import onnx
import onnx.numpy_helper
from numpy.typing import NDArray

Array = NDArray[np.float64]
Layer = tuple[Array, Array]

SAMPLES = 20000
BATCH = 256
STEPS = 8000
DECAY = 1e-5  # small weights make a smooth network, which is easier to verify


@dataclass(frozen=True)
class Controller:
    file: str
    law: Callable[[Array], list[Array]]  # from a row for each input to a row for each output
    box: list[tuple[float, float]]  # the inputs that it is trained on
    hidden: list[int]
    activation: str = "Relu"


def hold_upright(x: Array) -> list[Array]:
    theta, omega = x
    return [-9.81 * np.sin(theta) - 6 * theta - 5 * omega]


def park(x: Array) -> list[Array]:
    position, speed = x
    return [2 * np.tanh(-0.6 * position - speed)]


def follow(x: Array) -> list[Array]:
    gap, closing_speed = x
    return [3 * np.tanh((0.3 * (gap - 30) - 1.1 * closing_speed) / 3)]


def hover(x: Array) -> list[Array]:
    height, climb = x
    return [9.81 + 6 * np.tanh((7 * (2 - height) - 5 * climb) / 6)]


def swerve(x: Array) -> list[Array]:
    """Follows a lane that bulges around the origin, and slows down towards x = 3."""
    east, north, heading = x
    lane = 1.3 * np.exp(-(east**2) / 2.5)
    course = np.arctan(-0.8 * east * lane + 1.2 * (lane - north))
    return [1.5 * np.tanh(3 - east), 4 * (course - heading)]


def descend(x: Array) -> list[Array]:
    """Scores for three accelerations. The nearest to that of a smooth law scores highest."""
    height, speed = x
    wanted = 2 * np.tanh(-0.3 - 0.25 * height - speed)
    return [a * wanted - a**2 / 2 for a in (-1.0, 0.0, 1.0)]


def reach(x: Array) -> list[Array]:
    """Carries the arm's weight, and pulls both joints to zero."""
    shoulder, elbow, shoulder_rate, elbow_rate = x
    forearm = 2.4525 * np.cos(shoulder + elbow)
    return [4.905 * np.cos(shoulder) + forearm - 8 * shoulder - 3.5 * shoulder_rate,
            forearm - 3 * elbow - 0.6 * elbow_rate]


CONTROLLERS = [
    Controller("pendulum.onnx", hold_upright, [(-1.6, 1.6), (-3, 3)], [16, 16]),
    Controller("cart.onnx", park, [(-4, 4), (-3, 3)], [16, 16]),
    Controller("cruise.nnet", follow, [(15, 55), (-8, 8)], [16, 16]),
    Controller("drone.onnx", hover, [(-0.5, 3), (-2, 3)], [12], "Tanh"),
    Controller("robot.onnx", swerve, [(-3.5, 3.5), (-0.6, 1.8), (-1, 1)], [20, 20], "Tanh"),
    Controller("lander.onnx", descend, [(-1, 7), (-2.5, 0.5)], [12, 12]),
    Controller("arm.onnx", reach, [(-0.7, 0.7), (-0.7, 0.7), (-2, 2), (-2, 2)], [16], "Tanh"),
]


def forward(layers: list[Layer], x: Array, activation: str) -> list[Array]:
    """The input and the output of every layer, with a column for each sample."""
    values = [x]
    for weights, bias in layers[:-1]:
        z = weights @ values[-1] + bias
        values.append(np.tanh(z) if activation == "Tanh" else np.maximum(z, 0))
    return values + [layers[-1][0] @ values[-1] + layers[-1][1]]


def gradients(layers: list[Layer], x: Array, y: Array, activation: str) -> list[Array]:
    """Of the mean squared error, for each layer's weights and then its bias."""
    values = forward(layers, x, activation)
    error = (values.pop() - y) / x.shape[1]
    result: list[Array] = []
    for (weights, _), below in zip(reversed(layers), reversed(values)):
        result[:0] = [error @ below.T + DECAY * weights, error.sum(axis=1, keepdims=True)]
        error = weights.T @ error * (1 - below**2 if activation == "Tanh" else below > 0)
    return result


def fit(controller: Controller, x: Array, y: Array, random: np.random.Generator) -> list[Layer]:
    """Adam, with a rate that falls to zero."""
    sizes = [len(x), *controller.hidden, len(y)]
    layers = [
        (random.normal(0, columns**-0.5, (rows, columns)), random.normal(0, 0.3, (rows, 1)))
        for columns, rows in zip(sizes, sizes[1:])
    ]
    arrays = [array for layer in layers for array in layer]
    means = [np.zeros_like(array) for array in arrays]
    squares = [np.zeros_like(array) for array in arrays]
    for step in range(STEPS):
        batch = random.integers(SAMPLES, size=BATCH)
        slopes = gradients(layers, x[:, batch], y[:, batch], controller.activation)
        for array, slope, mean, square in zip(arrays, slopes, means, squares):
            mean += 0.1 * (slope - mean)
            square += 0.01 * (slope**2 - square)
            array -= 0.01 * (1 - step / STEPS) * mean / (np.sqrt(square) + 1e-8)
    # The weights of unused neurons decay towards zero without reaching it.
    return [(weights.round(5) + 0, bias.round(5) + 0) for weights, bias in layers]


def write_nnet(path: Path, layers: list[Layer], low: Array, high: Array, scale: float) -> None:
    """The format's own header clips the inputs to the box and undoes the scaling."""
    sizes = [len(low), *(len(bias) for _, bias in layers)]
    rows: list[Iterable[float]] = [[len(layers), sizes[0], sizes[-1], max(sizes)], sizes, [0]]
    rows += [low.ravel(), high.ravel()]
    rows += [[*(high + low).ravel() / 2, 0], [*(high - low).ravel() / 2, scale]]
    rows += [row for layer in layers for array in layer for row in array]
    lines = ["".join(f"{number:.6g}," for number in row) for row in rows]
    path.write_text("\n".join(["// Written by examples/train.py", *lines, ""]), encoding="utf-8")


def write_onnx(path: Path, layers: list[Layer], activation: str) -> None:
    nodes, tensors, name = [], [], "x"
    for i, (weights, bias) in enumerate(layers):
        if i > 0:
            nodes.append(onnx.helper.make_node(activation, [name], [f"a{i}"]))
            name = f"a{i}"
        tensors.append(onnx.numpy_helper.from_array(weights.astype(np.float32), f"w{i}"))
        tensors.append(onnx.numpy_helper.from_array(bias.ravel().astype(np.float32), f"b{i}"))
        nodes.append(onnx.helper.make_node("Gemm", [name, f"w{i}", f"b{i}"], [f"z{i}"], transB=1))
        name = f"z{i}"
    ports = [
        [onnx.helper.make_tensor_value_info(port, onnx.TensorProto.FLOAT, ["batch", size])]
        for port, size in [("x", layers[0][0].shape[1]), (name, len(layers[-1][1]))]
    ]
    graph = onnx.helper.make_graph(nodes, path.stem, *ports, tensors)
    opsets = [onnx.helper.make_opsetid("", 13)]
    onnx.save(onnx.helper.make_model(graph, opset_imports=opsets, ir_version=7), str(path))


def train(controller: Controller, folder: Path) -> None:
    random = np.random.default_rng(1)
    low, high = np.array(controller.box, dtype=np.float64).T[:, :, None]
    centre, radius = (high + low) / 2, (high - low) / 2
    x = random.uniform(-1, 1, (len(low), SAMPLES))
    y = np.array(controller.law(centre + radius * x))
    scale = float(np.ceil(y.std()))
    layers = fit(controller, x, y / scale, random)
    error = forward(layers, x, controller.activation)[-1] * scale - y
    print(f"{controller.file}: root mean square error {np.sqrt(np.mean(error**2)):.3f}")
    if controller.file.endswith(".nnet"):
        write_nnet(folder / controller.file, layers, low, high, scale)
        return
    weights, bias = layers[0]
    layers[0] = (weights / radius.T, bias - weights @ (centre / radius))
    layers[-1] = (layers[-1][0] * scale, layers[-1][1] * scale)
    write_onnx(folder / controller.file, layers, controller.activation)


def main() -> None:
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "networks"
    folder.mkdir(parents=True, exist_ok=True)
    for controller in CONTROLLERS:
        train(controller, folder)


if __name__ == "__main__":
    main()
