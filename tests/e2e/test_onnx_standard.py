"""The node tests that the ONNX standard publishes, for every operator that is read.

Each runs twice: with its real inputs as the network's, and with all of them as constants.
"""

import re
import unittest
from pathlib import Path

import numpy as np
import onnx
import support
from network_support import NetworkCase
from onnx import TensorProto, helper, numpy_helper

NODE_TESTS = Path("/usr/share/libonnx-testdata/data/node")

LEFT_OUT = re.compile(
    "training|sequence|_opt$"  # of Dropout and BatchNormalization; values that are no tensors
    "|cast.*(STRING|BFLOAT16)"  # strings; and bfloat16, which the data holds as uint16
    "|scatternd_(add|multiply)"  # their reductions are refused
    "|sub_uint8|mul_uint8"  # they overflow
    "|logsoftmax_large"  # logits of 10,000 leave few digits in some ways of computing it
)
MOST_NUMBERS = 250
OUTPUT_LIMIT = 1024
FILE_LIMIT = 250


def documented_operators():
    manual = (support.ROOT / "docs/networks.md").read_text()
    table = manual.split("| Kind | Operators |")[1].split("\n\n")[0]
    return set(re.findall(r"`(\w+)`", table))


def arrays(folder, kind):
    paths = sorted(folder.glob(f"test_data_set_0/{kind}_*.pb"))
    return [numpy_helper.to_array(onnx.load_tensor(str(path))) for path in paths]


def with_constants(model, inputs, keeps):
    """Stores the inputs that `keeps` rejects. Gives the others' numbers, and one unused."""
    graph, arguments = model.graph, []
    for port, array in list(zip(graph.input, inputs)):
        if keeps(port, array):
            arguments.extend(array.ravel())
        else:
            graph.initializer.append(numpy_helper.from_array(array, port.name))
    graph.input.append(helper.make_tensor_value_info("unused", TensorProto.FLOAT, [1]))
    return [*arguments, 0]


def is_data(model, port, array):
    """Whether an input may be computed: shapes, slopes and exponents may not."""
    fixed = {"PRelu": [1], "Pow": [1], "Range": [0, 1, 2], "OneHot": [1], "Dropout": [1, 2]}
    fixed["Mod"] = [0, 1]
    for node in model.graph.node:
        if any(port.name in node.input[i : i + 1] for i in fixed.get(node.op_type, [])):
            return False
    first = model.graph.node[0]
    is_index = first.op_type in ("Gather", "GatherElements", "OneHot")
    return is_index or array.dtype.kind in "fb"


class Standard(NetworkCase):
    @classmethod
    def setUpClass(cls):
        known = documented_operators()
        cls.cases = []
        for folder in sorted(NODE_TESTS.iterdir()):
            model = onnx.load(str(folder / "model.onnx"))
            if {node.op_type for node in model.graph.node} - known or LEFT_OUT.search(folder.name):
                continue
            inputs, outputs = arrays(folder, "input"), arrays(folder, "output")
            for opset in model.opset_import:
                opset.version = max(opset.version, 6)  # Not has had only version 1
            if 0 < sum(array.size for array in outputs) and all(
                array.size <= MOST_NUMBERS for array in inputs + outputs
            ):
                cls.cases.append((folder.name, model, inputs, outputs))

    def run_batch(self, batch):
        lines = ["state x = 0; next x = x; horizon 1;"]
        for name, arguments, _ in batch:
            numbers = ", ".join(repr(float(number)) for number in arguments)
            lines.append(f'network {name} = "{name}.onnx"; output y_{name} = {name}([{numbers}]);')
        first = self.result("\n".join(lines))["sets"][0]["outputs"]
        start = 0
        for name, _, expected in batch:
            for side in ("lo", "hi"):
                with self.subTest(name):
                    found = np.array(first[side][start : start + len(expected)], float)
                    np.testing.assert_allclose(found, expected, rtol=2e-3, atol=2e-4)
            start += len(expected)

    def run_all(self, keeps):
        batch = []
        for name, original, inputs, outputs in self.cases:
            model = onnx.ModelProto.FromString(original.SerializeToString())
            arguments = with_constants(model, inputs, lambda *input: keeps(model, *input))
            expected = np.concatenate([array.astype(float).ravel() for array in outputs])
            taken = sum(len(entry[2]) for entry in batch)
            if taken + len(expected) > OUTPUT_LIMIT or len(batch) == FILE_LIMIT:
                self.run_batch(batch)
                batch = []
            self.save(model, f"{name}.onnx")
            batch.append((name, arguments, expected))
        self.run_batch(batch)

    def test_with_computed_inputs(self):
        self.run_all(is_data)

    def test_folded(self):
        self.run_all(lambda *_: False)

    def test_nearly_every_operator_has_a_case(self):
        """Erf's is too large, and the others are newer than the data. Other tests have them."""
        tested = {node.op_type for _, model, *_ in self.cases for node in model.graph.node}
        self.assertEqual(documented_operators() - tested, {"Erf", "Gelu", "Mish", "Swish"})


if __name__ == "__main__":
    unittest.main()
