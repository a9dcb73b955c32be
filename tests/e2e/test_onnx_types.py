"""ONNX's types: constants fold in their own, as NumPy computes them; and the edges of shapes."""

import unittest

import numpy as np
from network_support import NetworkCase, graph, node, point_model
from onnx import TensorProto, helper

DOUBLE, INT64 = TensorProto.DOUBLE, TensorProto.INT64
f16, f32, i64 = np.float16, np.float32, np.int64
END = 2**63 - 1


def code(dtype):
    return helper.mapping.NP_TYPE_TO_TENSOR_TYPE[np.dtype(dtype)]


def to_bfloat16(x):
    bits = np.asarray(x, f32).view(np.uint32).astype(np.uint64)
    return ((bits + 0x7FFF + (bits >> 16 & 1)) >> 16 << 16).astype(np.uint32).view(f32)


class Case(NetworkCase):
    def model(self, nodes, **weights):
        """The output is `c`, which the nodes define from constants."""
        nodes = nodes if isinstance(nodes, list) else [nodes]
        return graph([*nodes, node("Cast", "c", to=DOUBLE)], (1,), 18, **weights)

    def folds(self, nodes, expected, **weights):
        with self.subTest(nodes=nodes, weights=list(weights)):
            expected = np.asarray(expected).astype(float)
            self.assert_gives(self.save(self.model(nodes, **weights)), [0], expected, tolerance=0)

    def refuses(self, nodes, *causes, **weights):
        with self.subTest(causes=causes):
            self.assert_refused(self.save(self.model(nodes, **weights)), *causes)


class Reals(Case):
    def test_arithmetic_is_that_of_the_type_to_the_last_bit(self):
        random = np.random.default_rng(1)
        names = ["Add", "Sub", "Mul", "Div"]
        nodes = [node(name, "a b", name) for name in names]
        nodes += [node("Sqrt", "b", "root"), node("Reciprocal", "b", "inverse")]
        nodes += [node("Pow", "a two", "square"), node("LeakyRelu", "a", "leak", alpha=0.375)]
        nodes += [node("Concat", " ".join(names) + " root inverse square leak", "c", axis=0)]
        for dtype, least in [(f16, -12), (f32, -75), (np.float64, -30)]:
            a = (random.normal(size=40) * 2.0 ** random.integers(least, 3, 40)).astype(dtype)
            b = random.uniform(0.01, 9, 40).astype(dtype)
            leak = np.where(a > 0, a, a * dtype(0.375))
            expected = np.concatenate([a + b, a - b, a * b, a / b, np.sqrt(b), 1 / b, a * a, leak])
            self.folds(nodes, expected, a=a, b=b, two=dtype(2))

    def test_bfloat16_has_eight_digits(self):
        a, b = np.random.default_rng(2).normal(size=(2, 40)).astype(f32)
        nodes = [node("Cast", name, name * 2, to=TensorProto.BFLOAT16) for name in "ab"]
        expected = to_bfloat16(to_bfloat16(a) * to_bfloat16(b))
        self.folds([*nodes, node("Mul", "aa bb", "c")], expected, a=a, b=b)

    def test_a_rounded_product_decides_a_cast_a_comparison_and_a_floor(self):
        weights = {"a": f32(0.7), "b": f32(10), "seven": f32(7)}  # exactly, 6.99999988
        product = node("Mul", "a b", "p")
        self.folds([product, node("Cast", "p", "c", to=INT64)], 7, **weights)
        self.folds([product, node("Equal", "p seven", "c")], 1, **weights)
        self.folds([product, node("Floor", "p", "c")], 7, **weights)
        self.folds([node("MatMul", "a b", "c")], 7, a=f32([0.7, 0]), b=f32([10, 3]))
        self.folds([product, node("Floor", "p", "c")], 3, a=0.1, b=30.0)
        self.folds(node("Mod", "a b", "c", fmod=1), [-1.5], a=f32([-5.5]), b=f32([2]))

    def test_a_result_that_overflows_its_type_is_infinite(self):
        back = node("Reciprocal", "p", "c")
        self.folds([node("Mul", "a a", "p"), back], 0, a=f16(256))
        self.folds([node("Exp", "a", "p"), back], 0, a=f32(90))
        self.refuses(node("Mul", "a a", "c"), "infinite or too large", a=f32(1e20))

    def test_casts_round_once_and_halves_to_even(self):
        for source, dtype in [
            (np.array([2049, 2051, 65519.99, 2**-25, 1.5 * 2**-24, 2049 + 2**-30]), f16),
            (np.array([float(np.finfo(f32).max) * (1 + 2**-26), 2**-150 * 1.5, 0.1]), f32),
            (i64([2**24 + 1, 2**60 + 2**36 + 1, -(2**60) - 2**36, END]), f32),
            (np.array([-0.0, 1e-300, -np.inf]), bool),
            (f32([-128.9, 127.9, -0.5]), np.int8),
        ]:
            self.folds(node("Cast", "a", "c", to=code(dtype)), source.astype(dtype), a=source)

    def test_a_real_that_does_not_fit_an_integer_type_is_refused(self):
        for number, dtype in [(128.0, np.int8), (-1.0, np.uint8), (2.0**63, i64), (1e300, i64)]:
            self.refuses(node("Cast", "a", "c", to=code(dtype)), "does not fit in", a=number)

    def test_a_sum_holds_every_order_and_is_exact_where_all_agree(self):
        a = f32([1e8, 3, -1e8, 0.1])
        path = self.save(self.model(node("ReduceSum", "a", "c"), a=a))
        last = self.result(point_model(path, [0], 1))["sets"][1]
        for order in [a, a[[0, 2, 1, 3]], a[::-1]]:
            self.assertTrue(last["lo"][1] <= np.cumsum(order)[-1] <= last["hi"][1], last)
        self.folds(node("ReduceMean", "a", "c"), f32(7) / f32(3), a=f32([1, 2, 4]))
        self.folds(node("Pow", "a b", "c"), [8, 8, 1], a=f32([64, 2, 5]), b=f32([0.5, 3, 0]))

    def holds(self, nodes, results, **weights):
        last = self.result(point_model(self.save(self.model(nodes, **weights)), [0], 1))["sets"][1]
        for result in results:
            self.assertTrue(last["lo"][1] <= result <= last["hi"][1], (result, last))

    def test_a_layer_of_constants_may_start_from_its_bias(self):
        a, w, bias = f32([[2**24, -(2**24)]]), f32([[1, 1]]), f32([0.5])
        orders = [bias[0] + a[0, 0] + a[0, 1], a[0, 0] + a[0, 1] + bias[0]]
        self.assertEqual(orders, [0, 0.5])
        self.holds(node("Gemm", "a w b", "c", transB=1), orders, a=a, w=w, b=bias)
        self.holds(node("Conv", "a w b", "c"), orders, a=a[None], w=w[None], b=bias)
        self.holds(node("RNN", "a w r b", "c", activations=["Relu"]), orders, a=a[None], w=w[None],
                   r=f32([[[0]]]), b=f32([[0.5, 0]]))
        self.folds(node("Gemm", "w w b", "c", transB=1), 2.5, w=w, b=bias)

    def test_its_scaling_may_come_first_or_be_fused_with_the_bias(self):
        scale, ten = f32(0.7), f32([[10]])
        apart, fused = scale * f32(10) - f32(7), float(scale) * 10 - 7
        self.assertNotEqual(apart, fused)
        self.holds(node("Gemm", "a w b", "c", alpha=float(scale)), [apart, fused],
                   a=ten, w=f32([[1]]), b=f32(-7))
        first, last = scale * ten[0, 0] * f32(0.3), scale * (ten[0, 0] * f32(0.3))
        self.assertNotEqual(first, last)
        self.holds(node("Gemm", "a w", "c", alpha=float(scale)), [first, last],
                   a=ten, w=f32([[0.3]]))
        self.holds(node("Gemm", "a w b", "c", beta=float(scale)), [apart, fused],
                   a=f32([[-7]]), w=f32([[1]]), b=ten)

    def test_an_argmax_of_enclosed_constants_is_a_constant(self):
        nodes = [node("Softmax", "a", "p"), node("ArgMax", "p", "i"), node("Gather", "a i", "g")]
        self.folds([*nodes, node("Mul", "g b", "c")], 7, a=f32([0.1, 0.7, 0.3]), b=f32(10))

    def test_what_follows_an_open_choice_of_constants_is_still_rounded(self):
        choice = [node("Tanh", "a", "t"), node("ArgMax", "t", "i"), node("Gather", "a i", "g")]
        weights = {"a": f32([0.7, 0.7]), "b": f32([10])}
        self.holds([*choice, node("Mul", "g b", "c")], [7], **weights)
        self.holds([*choice, node("MatMul", "g b", "c")], [7], **weights)
        self.holds([*choice, node("Exp", "g", "c")], [np.exp(f32(0.7))], **weights)
        self.holds([*choice, node("Cast", "g", "c", to=code(f16))], [f16(0.7)], **weights)

    def test_a_shape_that_rests_on_a_librarys_rounding_is_refused(self):
        nodes = [node("Log", "a", "l"), node("Exp", "l", "e"), node("Cast", "e", "n", to=INT64)]
        nodes.append(node("Expand", "x n", "c"))
        self.refuses(nodes, "'shape' depends on how", "differs between runtimes", a=f32([3]))
        self.folds(nodes, [0, 0, 0], a=f32([3.5]))

    def test_range(self):
        made = node("Range", "a b d", "c")
        self.folds(made, [10, 7, 4], a=10, b=3, d=-3)
        self.folds(made, [-1, -0.25, 0.5], a=f32(-1), b=f32(1.25), d=f32(0.75))
        self.folds([node("Range", "a b d", "r"), node("Size", "r", "c")], 0, a=5, b=1, d=2)
        self.refuses(made, "10 entries or 11", a=f32(0), b=f32(7), d=f32(0.7))
        self.refuses(made, "'delta' is 0", a=0, b=1, d=0)


class Integers(Case):
    A, B = np.array([7, -7, 7, -7, 6, 0]), np.array([2, 2, -2, -2, 3, -5])

    def test_division_is_cut_towards_zero(self):
        for made, expected in [
            (node("Div", "a b", "c"), np.trunc(self.A / self.B)),
            (node("Mod", "a b", "c"), self.A % self.B),
            (node("Mod", "a b", "c", fmod=1), np.fmod(self.A, self.B)),
        ]:
            self.folds(made, expected, a=self.A, b=self.B)
            computed = [node("Cast", "x", "a", to=INT64), made, node("Cast", "c", to=DOUBLE)]
            self.assert_gives(self.save(graph(computed, (6,), b=self.B)), self.A * 1.1, expected)
        self.folds(node("ReduceMean", "a", "c"), -2, a=[-2, -3])
        self.refuses(node("Div", "a b", "c"), "divides by zero", a=1, b=0)

    def test_all_64_bits_count(self):
        self.folds(node("Sub", "a b", "c"), [1, -1], a=[END, 2**53], b=[END - 1, 2**53 + 1])
        self.folds(node("Less", "a b", "c"), [0, 1], a=[END, 2**53], b=[END - 1, 2**53 + 1])
        self.folds(node("Mod", "a b", "c"), (2**64 - 1) % 1000, a=np.uint64(2**64 - 1),
                   b=np.uint64(1000))
        self.folds(node("ArgMin", "a", "c"), 1, a=[END, END - 1])

    def test_a_cast_drops_the_high_bits(self):
        a = i64([200, -129, END, 2**53 + 3, -1])
        for dtype in [np.int8, np.uint8, np.int32, np.uint32]:
            self.folds(node("Cast", "a", "c", to=code(dtype)), a.astype(dtype), a=a)
        nodes = [node("Cast", "x", "a", to=INT64), node("Cast", "a", to=TensorProto.INT8)]
        self.assert_gives(self.save(graph(nodes, (3,))), [200.5, -129, 127], [-56, 127, 127])

    def test_overflow_is_refused_or_undefined(self):
        self.refuses(node("Mul", "a a", "c"), "does not fit in int32", a=np.int32(2**16))
        self.refuses(node("Neg", "a", "c"), "does not fit in int8", a=np.int8(-128))
        self.refuses(node("Mul", "a a", "c"), "too large", a=END)
        path = self.save(graph([node("Cast", "x", to=TensorProto.UINT8)], (2,)))
        self.assert_gives(path, [255.9, -0.9], [255, 0])
        self.assertTrue(self.result(point_model(path, [256, 0], 2))["warnings"])


class Shapes(NetworkCase):
    X = np.array([0.5, -1.5, 2])

    def warnings(self, model, inputs=3, outputs=3):
        source = self.write("m.nfl", point_model(self.save(model), [0] * inputs, outputs))
        return self.nflc(source).stderr

    def test_an_input_with_a_dimension_of_0_has_no_entries(self):
        for shape, axis in [((1, 0), 1), ((0, 3), 0)]:
            model = graph([node("Concat", "x m", "t", axis=axis), node("ReduceMean", "t")], (1, 3))
            model.graph.input.append(helper.make_tensor_value_info("m", DOUBLE, shape))
            self.assert_gives(self.save(model), self.X, 1 / 3)

    def test_a_batch_of_0_is_one_of_1_if_nothing_else_makes_sense(self):
        self.assertIn("taken as a batch of 1", self.warnings(graph([node("Relu", "x")], (0, 3))))
        self.assert_refused(self.save(graph([node("Relu", "x")], (3, 0))), "dimension of 0")

    def test_reductions_over_no_axes_and_over_no_entries(self):
        none = np.zeros(0, i64)
        for name, alone, whole, empty in [
            ("ReduceSum", self.X, 1, 0),
            ("ReduceProd", self.X, -1.5, 1),
            ("ReduceL1", abs(self.X), 4, 0),
            ("ReduceL2", abs(self.X), 6.5**0.5, 0),
            ("ReduceSumSquare", self.X**2, 6.5, 0),
            ("ReduceMax", self.X, 2, -9),
        ]:
            nodes = [node(name, "x a", "p", noop_with_empty_axes=1), node(name, "x a", "q")]
            nodes += [node(name, "e", "t"), node("Max", "t least", "r")]
            model = graph(nodes, (3,), 18, "p q r", a=none, e=np.zeros((2, 0)), least=-9.0)
            with self.subTest(name):
                self.assert_gives(self.save(model), self.X, [*alone, whole, empty])
        mean = graph([node("ReduceMean", "e")], (1,), e=np.zeros(0))
        self.assert_refused(self.save(mean), "mean of an empty tensor")

    def test_allowzero(self):
        nodes = [node("Reshape", "e s", "r", allowzero=1), node("Shape", "r")]
        model = graph(nodes, (1,), 14, e=np.zeros((2, 0)), s=[0, 5])
        self.assert_gives(self.save(model), 0, [0, 5])
        model = graph(nodes, (1,), 14, e=np.zeros((2, 0)), s=[0, -1])
        self.assert_refused(self.save(model), "-1 cannot be inferred")

    def test_an_empty_axis_can_be_sliced_backwards(self):
        nodes = [node("Slice", "e s end s k", "r"), node("Shape", "r")]
        model = graph(nodes, (1,), e=np.zeros((2, 0)), s=[-1], end=[-END], k=[-1])
        self.assert_gives(self.save(model), 0, [2, 0])

    def test_what_the_standard_leaves_open_is_warned_of(self):
        squeeze = graph([node("Squeeze", "x a")], (1, 3), a=np.zeros(0, i64))
        self.assertIn("(Squeeze): 'axes' is empty", self.warnings(squeeze))
        self.assertIn("opset 28 is newer", self.warnings(graph([node("Relu", "x")], (3,), 28)))
        self.assertEqual(self.warnings(graph([node("Relu", "x")], (3,), 27)), "")

    def test_inputs_of_other_types(self):
        for dtype, expected in [(f16, self.X), (np.int32, [0, -1, 2]), (bool, [1, 1, 1])]:
            model = graph([node("Identity", "x")], (3,))
            model.graph.input[0].type.tensor_type.elem_type = code(dtype)
            self.assert_gives(self.save(model), self.X, expected)
            self.assertEqual("computes in float16" in self.warnings(model), dtype == f16)


if __name__ == "__main__":
    unittest.main()
