"""`in float32` holds what a board computes, on numbers that are made to round badly.

test_pytorch.py has whole networks against PyTorch's own outputs.
"""

import base64
import json
import unittest

import numpy as np
import support
from network_support import NetworkCase, graph, node

f32 = np.float32
UNIT = 2.0**-24
LOST = float(f32(0.999 * UNIT))  # adding it to 1 changes nothing


def ball(entry):
    return entry if isinstance(entry, list) else [entry, 0]


def affine_range(plan_node, ranges):
    mid, rad = ball(plan_node.get("offset", 0))
    lo, hi = mid - rad, mid + rad
    for value, weight in plan_node["terms"]:
        mid, rad = ball(weight)
        corners = np.outer([mid - rad, mid + rad], ranges[value])
        lo, hi = lo + corners.min(), hi + corners.max()
    return [lo, hi]


class Float32(NetworkCase):
    def model(self, name, x, accuracy):
        return (f"state x[{len(x)}] = {list(map(float, x))}; next x = x; horizon 1;"
                f'network f = "{name}" in float32{accuracy}; output y = f(x);')

    def onnx(self, nodes, x, accuracy="", **weights):
        self.save(graph(nodes, (1, len(x)), 17, **weights))
        return self.model("net.onnx", x, accuracy)

    def planned(self, model, x):
        """The output's range by the plan's balls alone. The runtime would add slack of its own."""
        plan = json.loads(self.compile(model).read_text())
        ranges = [[entry, entry] for entry in map(float, x)]
        monotone = {"overflow_check": np.positive, "tanh": np.tanh, "exp": np.exp}
        for each in plan["nodes"]:
            if each["op"] == "affine":
                ranges.append(affine_range(each, ranges))
            elif each["op"] == "dense":
                layer = plan["layers"][each["layer"]]
                weights, biases = (
                    np.frombuffer(base64.b64decode(layer[part]), f"<f{layer['bits'] // 8}").tolist()
                    for part in ("weights", "bias")
                )
                for row, bias in zip(np.reshape(weights, (layer["rows"], -1)), biases):
                    terms = list(zip(each["inputs"], row))
                    ranges.append(affine_range({"terms": terms, "offset": bias}, ranges))
            else:
                inputs = ranges[each["input"] : each["input"] + each["count"]]
                ranges.extend(monotone[each["function"]](inputs))
        return ranges[plan["outputs"][0]["value"]]

    def holds(self, nodes, x, computed, accuracy="", **weights):
        lo, hi = self.planned(self.onnx(nodes, x, accuracy, **weights), x)
        for value in np.ravel(computed):
            self.assertTrue(lo <= float(value) <= hi, (lo, value, hi))
        return hi - lo

    def test_an_input_is_rounded(self):
        self.holds([node("Identity", "x")], [1 + LOST], 1)

    def test_each_operation_is_rounded(self):
        nodes = [node("Add", f"x{i or ''} a", f"x{i + 1}") for i in range(8)]
        self.holds([*nodes, node("Identity", "x8")], [1], 1, a=LOST)

    def test_a_layer_may_lose_every_term_but_the_first(self):
        x = np.array([1, *[LOST] * 39])
        for signs in [np.ones(40), np.resize([1.0, -1], 40)]:
            width = self.holds([node("MatMul", "x w")], x * signs, [1, x.sum()], w=signs[:, None])
            self.assertLess(width, 2.5 * 40 * UNIT)
        self.holds([node("MatMul", "x w")], [*x, -1], 0, w=np.ones((41, 1)))

    def test_so_may_a_reduction_and_a_sum(self):
        self.holds([node("ReduceSum", "x")], [1, *[LOST] * 39], 1)
        self.holds([node("Sum", "x a a a b")], [1], [0, 3 * LOST], a=LOST, b=-1.0)
        self.holds([node("Sum", "a a a a a a a a x")], [1], 1, a=LOST)

    def test_a_sum_may_start_from_its_bias(self):
        layer = [node("MatMul", "x w", "m"), node("Add", "m b")]
        self.holds(layer, [LOST] * 40, 1, w=np.ones((40, 1)), b=1.0)

    def test_small_numbers_may_be_flushed_to_zero(self):
        self.holds([node("Mul", "x a")], [1e-20], 0, a=1e-20)
        self.holds([node("MatMul", "x w")], [1e-20], 0, w=[[1e-20]])
        self.holds([node("MatMul", "x w")], [1e11], [0, 1e-29], w=[[1e-40]])
        self.holds([node("Mul", "x a")], [1e11], 0, a=1e-40)

    def test_a_function_may_be_as_far_off_as_stated(self):
        error = 0.999e-3 * np.array([-1, 1])
        self.holds([node("Tanh", "x")], [2], np.tanh(2) + error * (1 + np.tanh(2)), "(1e-3)")
        width = self.holds([node("Exp", "x")], [-9], np.exp(-9) * (1 + error), "(1e-3)")
        self.assertLess(width, 1e-6)

    def test_what_may_overflow_is_undefined(self):
        for nodes, x in [
            ([node("Exp", "x", "e"), node("Tanh", "e")], [89]),
            ([node("MatMul", "x w", "m"), node("Tanh", "m")], [1e9, 1e9]),
            ([node("Identity", "x")], [1e39]),
        ]:
            model = self.onnx(nodes, x, w=[[1e30], [-1e30]])
            self.assertTrue(self.result(model)["warnings"], x)
        self.assertFalse(self.result(self.onnx([node("Exp", "x")], [88]))["warnings"])

    def test_a_limit_of_a_nnet_file_is_rounded(self):
        self.write("net.nnet", "1\n1,1\n0\n-9\n0.1\n0.1,0\n1e-9,1\n1\n0\n")
        found = self.result(self.model("net.nnet", [5], ""))["sets"][0]["outputs"]
        self.assertTrue(found["lo"][0] < (float(f32(0.1)) - 0.1) / 1e-9 < found["hi"][0], found)

    def bounds(self, nodes, x, accuracy="", **weights):
        found = self.result(self.onnx(nodes, x, accuracy, **weights))["sets"][0]["outputs"]
        return found["lo"][0], found["hi"][0]

    def test_a_softmax_has_the_errors_of_its_exponentials(self):
        lo, hi = self.bounds([node("Softmax", "x")], [0, 0], "(1e-3)")
        self.assertTrue(lo < 0.999 / 2 and 1.001 / 2 < hi, (lo, hi))

    def test_the_logarithm_of_a_sum_errs_by_its_own_size(self):
        count = 512  # the largest entry cancels the logarithm, but not its error
        lo, hi = self.bounds([node("ReduceLogSumExp", "x")], [-np.log(count)] * count, "(1e-2)")
        self.assertTrue(lo < -1e-2 * np.log(count) and 1e-2 * np.log(count) < hi, (lo, hi))

    def test_an_elu_magnifies_the_error_of_its_exponential(self):
        alpha = f32(1024)
        exponent = -2.0**-26
        for operator, x in [("Elu", exponent), ("Celu", 1024 * exponent)]:
            lo, hi = self.bounds([node(operator, "x", alpha=float(alpha))], [x])
            self.assertTrue(lo < alpha * (np.exp(f32(exponent)) - f32(1)) < hi, (operator, lo, hi))

    def test_a_celu_with_a_negative_alpha_may_overflow_inside(self):
        celu = [node("Celu", "x", alpha=-2.0**-10)]
        self.assertTrue(self.result(self.onnx(celu, [-89 * 2.0**-10]))["warnings"])
        self.assertFalse(self.result(self.onnx(celu, [-88 * 2.0**-10]))["warnings"])

    def test_an_assumption_does_not_fix_the_order_of_a_later_sum(self):
        self.save(graph([node("MatMul", "x w")], (1, 40), 17, w=np.ones((40, 1))))
        result = self.result(
            'state x = 0; next x = x; param p in [0, 1]; network f = "net.onnx" in float32;'
            f"output y = f(p, zeros(39) + {LOST}); assume y <= 1; horizon 1;"
        )
        highest = [found["outputs"]["hi"][0] for found in result["sets"]]
        self.assertEqual(highest[0], 1)
        self.assertGreater(highest[1], 1 + 39 * LOST)

    def test_a_variance_may_be_taken_as_a_difference_of_squares(self):
        x = f32([100.3, 99.4, 100.1, 100.9])
        variance = (x * x).mean() - x.mean() * x.mean()
        lo, hi = self.bounds([node("LayerNormalization", "x g", "n m y")], x, g=1.0)
        self.assertTrue(lo < 1 / np.sqrt(variance + f32(1e-5)) < hi, (lo, hi))

    def test_a_normalisation_may_scale_before_it_subtracts(self):
        made = [node("Floor", "x", "w"), node("BatchNormalization", "w g b m v", epsilon=0.0)]
        gain, x, mean = f32(0.1), f32(4097), f32(4096.7)
        lo, hi = self.bounds(made, [x + 0.5], g=[gain], b=[0.0], m=[mean], v=[1.0])
        self.assertTrue(lo < x * gain - mean * gain < hi, (lo, hi))

    def test_a_tie_that_rounding_makes_is_not_decided_by_the_logits(self):
        model = self.onnx([node("Softmax", "x", "p"), node("ArgMax", "p", axis=1)], [0, 1e-9])
        found = self.result(model, "--budget", 0.2)["sets"][0]["outputs"]
        self.assertEqual([round(found[side][0]) for side in ("lo", "hi")], [0, 1])

    def test_a_verdict_holds_for_every_rounding(self):
        model = self.onnx([node("Identity", "x")], [0.1])
        specs = "spec a: always y <= 0.1; spec b: always y <= 0.1001; spec c: always y <= 0.0999;"
        verdicts = [spec["verdict"] for spec in self.result(model + specs, "--budget", 1)["specs"]]
        self.assertEqual(verdicts, ["unknown", "verified", "falsified"])

    def test_a_loop_loses_little(self):
        text = (support.EXAMPLES / "pendulum.nfl").read_text()
        text = text.replace('"networks/', f'"{support.EXAMPLES}/networks/')
        result = self.result(text.replace('.onnx";', '.onnx" in float32;'))
        self.assertEqual({spec["verdict"] for spec in result["specs"]}, {"verified"})


if __name__ == "__main__":
    unittest.main()
