"""What the tests of network files share: building ONNX graphs, and running a network at a point."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import onnx.numpy_helper
from numpy.typing import ArrayLike

import support


def node(operator: str, inputs: str, outputs: str = "y", **attributes: Any) -> Any:
    """Names have spaces between them, and `_` is an optional input that is left out."""
    names = [name.replace("_", "") for name in inputs.split()]
    return onnx.helper.make_node(operator, names, outputs.split(), **attributes)


def graph(
    nodes: Sequence[Any],
    shape: Sequence[int | str | None],
    opset: int = 13,
    outputs: str = "y",
    **weights: ArrayLike,
) -> Any:
    """A model in doubles with the one input `x`."""
    double = onnx.TensorProto.DOUBLE
    made = onnx.helper.make_graph(
        nodes,
        "test",
        [onnx.helper.make_tensor_value_info("x", double, shape)],
        [onnx.helper.make_tensor_value_info(name, double, None) for name in outputs.split()],
        [onnx.numpy_helper.from_array(np.array(value), name) for name, value in weights.items()],
    )
    return onnx.helper.make_model(made, opset_imports=[onnx.helper.make_opsetid("", opset)])


def point_model(network: str | Path, x: ArrayLike, output_count: int) -> str:
    """A model whose state `y` takes the network's outputs at `x`."""
    ranges = ", ".join(f"[{float(entry)!r}, {float(entry)!r}]" for entry in np.ravel(x))
    return (
        f"state x[{np.size(x)}] in [{ranges}];\n"
        f"state y[{output_count}] in [0, 0];\n"
        f'network f = "{network}";\n'
        "next x = x;\nnext y = f(x);\nhorizon 1;\n"
    )


class NetworkCase(support.Case):
    def save(self, model: Any, name: str = "net.onnx") -> Path:
        return self.write(name, model.SerializeToString())

    def assert_gives(
        self, network: Path, x: ArrayLike, expected: ArrayLike, tolerance: float = 1e-9
    ) -> None:
        """Both of the proven bounds at `x` are the expected outputs, to within the tolerance."""
        wanted = np.ravel(expected)
        last: Mapping[str, Any] = self.result(point_model(network, x, len(wanted)))["sets"][1]
        for side in ("lo", "hi"):
            found = last[side][np.size(x) :]
            np.testing.assert_allclose(found, wanted, rtol=tolerance, atol=tolerance)

    def assert_refused(self, network: Path, *causes: str) -> None:
        model = self.write("model.nfl", point_model(network, [0], 1))
        messages = self.nflc(model, status=2).stderr
        for cause in causes:
            self.assertIn(cause, messages)
