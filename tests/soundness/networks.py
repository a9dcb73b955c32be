"""Random networks. Each holds its file's bytes, and evaluates itself with mpmath."""

from collections.abc import Callable
from random import Random
from typing import Any

import exact
import numpy as np
from exact import Real
from mpmath import mp
from onnx import TensorProto, helper, numpy_helper

Vector = list[Real]
Stage = Callable[[Vector], Vector]


class Network:
    suffix: str
    content: bytes

    def __init__(self, random: Random, inputs: int, outputs: int) -> None:
        self.random = random
        # Now and then a layer is wide enough to fill the kernels' largest blocks.
        widest = random.choices([4, 10, 40], [10, 9, 1])[0]
        hidden = [random.randint(1, widest) for _ in range(random.randint(1, 3))]
        self.sizes = [inputs, *hidden, outputs]
        self.stages: list[Stage] = []

    def __call__(self, values: Vector) -> Vector:
        if any(map(exact.undefined, values)):
            return [exact.UNDEFINED] * self.sizes[-1]
        for stage in self.stages:
            values = stage(values)
        return values

    def draw(self, rows: int, columns: int, kind: Any = np.float64) -> Any:
        """A layer's weights, with the bias as the last column."""
        random = self.random
        scales = [1, 0, 1e-13, 1e8]
        odds = random.choice([[1, 0, 0, 0], [1, 0, 0, 0], [6, 3, 1, 0], [40, 0, 4, 1]])
        entries = [
            random.gauss(0, 1.3 / (columns + 1) ** 0.5) * scale
            for scale in random.choices(scales, odds, k=rows * (columns + 1))
        ]
        return np.array(entries, kind).reshape(rows, columns + 1)

    def add_dense(self, layer: Any) -> None:
        rows = [[mp.mpf(float(weight)) for weight in row] for row in layer]
        self.stages.append(lambda x: [mp.fdot(row, [*x, exact.ONE]) for row in rows])

    def add_entrywise(self, function: Callable[[Real], Real]) -> None:
        self.stages.append(lambda x: [function(entry) for entry in x])


class Nnet(Network):
    suffix = ".nnet"

    def __init__(self, random: Random, inputs: int, outputs: int) -> None:
        super().__init__(random, inputs, outputs)
        lows = [random.uniform(-3, 0.5) for _ in range(inputs)]
        highs = [low + random.uniform(0.5, 5) for low in lows]
        means = [random.uniform(-1, 1) for _ in range(inputs + 1)]
        ranges = [random.uniform(0.3, 3) for _ in range(inputs + 1)]
        normalised = random.random() < 0.5
        header: list[Any] = [lows, highs, means, ranges] if normalised else [[0]] * 4
        layers = len(self.sizes) - 1
        lines = [[layers, inputs, outputs, max(self.sizes)], self.sizes, [0], *header]

        if normalised:
            self.stages.append(lambda x: [
                (mp.mpf(min(max(entry, low), high)) - mean) / spread
                for entry, low, high, mean, spread in zip(x, lows, highs, means, ranges)
            ])
        for index in range(layers):
            layer = self.draw(self.sizes[index + 1], self.sizes[index])
            lines += layer[:, :-1].tolist() + layer[:, -1:].tolist()
            self.add_dense(layer)
            if index < layers - 1:
                self.add_entrywise(exact.FUNCTIONS["relu"])
        if normalised:
            self.add_entrywise(lambda y: y * ranges[-1] + means[-1])
        self.content = "".join(",".join(map(repr, line)) + ",\n" for line in lines).encode()


class Onnx(Network):
    suffix = ".onnx"

    def __init__(self, random: Random, inputs: int, outputs: int) -> None:
        super().__init__(random, inputs, outputs)
        self.kind, element = random.choice(
            [(np.float32, TensorProto.FLOAT), (np.float64, TensorProto.DOUBLE)]
        )
        self.nodes: list[Any] = []
        self.stored: list[Any] = []
        self.last = "input"
        for index, (columns, rows) in enumerate(zip(self.sizes, self.sizes[1:])):
            before, first_stage = self.last, len(self.stages)
            self.add_linear(self.draw(rows, columns, self.kind))
            if index < len(self.sizes) - 2 or random.random() < 0.3:
                self.add_activation()
            if rows == columns and random.random() < 0.7:
                self.add_skip(before, first_stage)
        ends = (
            [helper.make_tensor_value_info(name, element, [1, size])]
            for name, size in (("input", inputs), (self.last, outputs))
        )
        graph = helper.make_graph(self.nodes, "random", *ends, self.stored)
        model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)])
        self.content = model.SerializeToString()

    def store(self, values: Any) -> str:
        name = f"stored{len(self.stored)}"
        self.stored.append(numpy_helper.from_array(np.array(values, self.kind), name))
        return name

    def add_node(self, operator: str, *others: str, **attributes: Any) -> None:
        name = f"value{len(self.nodes)}"
        self.nodes.append(helper.make_node(operator, [self.last, *others], [name], **attributes))
        self.last = name

    def add_linear(self, layer: Any) -> None:
        self.add_dense(layer)
        if self.random.random() < 0.5:
            self.add_node("Gemm", self.store(layer[:, :-1]), self.store(layer[:, -1]), transB=1)
        else:
            self.add_node("MatMul", self.store(layer[:, :-1].T))
            self.add_node("Add", self.store(layer[:, -1]))
        # A reader is tempted to fold these into the layer, which would round its weights.
        if self.random.random() < 0.2:
            operator, symbol = self.random.choice([("Mul", "*"), ("Div", "/"), ("Sub", "-")])
            number = float(np.float32(self.random.uniform(0.3, 3)))
            self.add_node(operator, self.store(number))
            self.add_entrywise(lambda x: exact.OPERATORS[symbol](x, mp.mpf(number)))

    def add_activation(self) -> None:
        alpha = float(np.float32(self.random.choice([0.01, 0.3, 1, 1.7, -0.4])))
        functions: dict[str, Callable[[Real], Real]] = {
            "Relu": exact.FUNCTIONS["relu"],
            "Tanh": exact.FUNCTIONS["tanh"],
            "Sigmoid": exact.FUNCTIONS["sigmoid"],
            "LeakyRelu": lambda x: x if x > 0 else alpha * x,
            "Elu": lambda x: x if x > 0 else alpha * (mp.exp(x) - 1),
            "Softplus": lambda x: max(x, exact.ZERO) + mp.log(1 + mp.exp(-abs(x))),
            "Clip": lambda x: mp.mpf(min(max(x, -0.25), 0.5)),
        }
        operator = self.random.choice(["Relu", *functions])
        limits = [self.store(-0.25), self.store(0.5)] if operator == "Clip" else []
        attributes = {"alpha": alpha} if operator in ("LeakyRelu", "Elu") else {}
        self.add_node(operator, *limits, **attributes)
        self.add_entrywise(functions[operator])

    def add_skip(self, source: str, first_stage: int) -> None:
        block = self.stages[first_stage:]

        def skip(x: Vector) -> Vector:
            y = x
            for stage in block:
                y = stage(y)
            return [a + b for a, b in zip(x, y)]

        self.add_node("Add", source)
        self.stages[first_stage:] = [skip]
