"""Each ONNX operator, in graphs made here, against its meaning written in NumPy."""

import json
import unittest

import numpy as np
import onnx
from network_support import NetworkCase, graph, node, point_model
from onnx import TensorProto, helper, numpy_helper

END = np.iinfo(np.int64).max


def numbers(*shape):
    return np.random.default_rng([len(shape), *shape]).normal(size=shape)


def convolve(x, w, strides, pads, dilations, groups):
    x = np.pad(x, [(0, 0), (0, 0), (pads[0], pads[2]), (pads[1], pads[3])])
    extent = [(size - 1) * step + 1 for size, step in zip(w.shape[2:], dilations)]
    windows = np.lib.stride_tricks.sliding_window_view(x, extent, axis=(2, 3))
    windows = windows[:, :, :: strides[0], :: strides[1], :: dilations[0], :: dilations[1]]
    parts = zip(np.split(windows, groups, 1), np.split(w, groups))
    return np.concatenate([np.einsum("nchwij,fcij->nfhw", *part) for part in parts], 1)


class Operators(NetworkCase):
    def check(self, nodes, x, expected, opset=13, outputs="y", **weights):
        nodes = nodes if isinstance(nodes, list) else [nodes]
        with self.subTest(nodes=[helper.printable_node(each) for each in nodes], opset=opset):
            model = graph(nodes, x.shape, opset, outputs, **weights)
            self.assert_gives(self.save(model), x, expected)

    def check_layout(self, nodes, x, expected, **options):
        """The entries alone would not show a wrong shape, so that is an output too."""
        nodes = [*(nodes if isinstance(nodes, list) else [nodes]), node("Shape", "y", "size")]
        self.check(nodes, x, [*expected.ravel(), *expected.shape], outputs="y size", **options)

    def test_gemm(self):
        x, w, c = numbers(2, 3), numbers(3, 4), numbers(4)
        self.check(node("Gemm", "x w"), x, x @ w, w=w)
        self.check(node("Gemm", "x w c", transB=1), x, x @ w + c, w=w.T, c=c)
        scaled = node("Gemm", "x w c", transA=1, alpha=0.75, beta=-3.0)
        self.check(scaled, x.T, 0.75 * x @ w - 3 * c[:2, None], w=w, c=c[:2, None])
        self.check(node("Gemm", "w x c", transA=1, transB=1), x, w.T @ x.T + 2, w=w, c=2.0)
        self.check(node("Gemm", "x x x"), w[:, :3], w[:, :3] @ w[:, :3] + w[:, :3])
        image = numbers(1, 1, 1, 3)
        self.check(node("Gemm", "x w c", broadcast=1), image, image @ w + c, opset=6, w=w, c=c)

    def test_matmul(self):
        for left, right in [
            ((3,), (3, 2)),
            ((2, 3), (3,)),
            ((3,), (3,)),
            ((2, 1, 2, 3), (2, 3, 2)),
            ((3,), (2, 3, 2)),
        ]:
            a, b = numbers(*left), numbers(*right) + 1
            self.check_layout(node("MatMul", "x w"), a, a @ b, w=b)
            self.check_layout(node("MatMul", "w x"), b, a @ b, w=a)

    def test_arithmetic_broadcasts_both_ways(self):
        x, w = numbers(2, 1, 3), numbers(2, 1)
        for name, function in [
            ("Add", np.add),
            ("Sub", np.subtract),
            ("Mul", np.multiply),
            ("Div", np.divide),
            ("Min", np.minimum),
            ("Max", np.maximum),
        ]:
            self.check_layout(node(name, "x w"), x, function(x, w), w=w)
            self.check(node(name, "w x"), x, function(w, x), w=w)
            self.check([node("Tanh", "x", "t"), node(name, "x t")], x, function(x, np.tanh(x)))
        self.check(node("Max", "w x v"), x, np.maximum(np.maximum(w, x), 0), w=w, v=0.0)
        self.check(node("Sum", "x w x"), x, 2 * x + w, w=w)
        self.check(node("Reciprocal", "x"), x, 1 / x)
        self.check(node("Mul", "x x"), x, x * x)
        self.check(node("Pow", "x k"), x, x**3, k=3.0)

    def test_opset_6_broadcasts_along_an_axis(self):
        x, w = numbers(1, 3, 3), numbers(3)
        self.check(node("Sub", "x w", broadcast=1, axis=1), x, x - w[:, None], opset=6, w=w)
        self.check(node("Sub", "x w", broadcast=1), x, x - w, opset=6, w=w)
        self.check(node("PRelu", "x w"), x, np.where(x > 0, x, x * w[:, None]), opset=6, w=w)
        self.check(node("PRelu", "x w"), x, np.where(x > 0, x, x * w), w=w)

    def test_activations(self):
        x = np.array([-30, -1.5, 0, 0.25, 30])
        for made, expected in [
            (node("Relu", "x"), np.maximum(x, 0)),
            (node("LeakyRelu", "x"), np.where(x > 0, x, float(np.float32(0.01)) * x)),
            (node("LeakyRelu", "x", alpha=-2.5), np.where(x > 0, x, -2.5 * x)),
            (node("Elu", "x"), np.where(x > 0, x, np.expm1(x))),
            (node("Elu", "x", alpha=2.5), np.where(x > 0, x, 2.5 * np.expm1(x))),
            (node("Softplus", "x"), np.logaddexp(x, 0)),
            (node("Sigmoid", "x"), 1 / (1 + np.exp(-x))),
            (node("Tanh", "x"), np.tanh(x)),
            (node("Neg", "x"), -x),
            (node("Abs", "x"), abs(x)),
            (node("Exp", "x"), np.exp(x)),
            (node("Sin", "x"), np.sin(x)),
            (node("Cos", "x"), np.cos(x)),
            (node("Atan", "x"), np.arctan(x)),
        ]:
            self.check(made, x, expected)
        self.check([node("Sqrt", "x", "r"), node("Log", "r")], x + 31, np.log(x + 31) / 2)

    def test_clip(self):
        x = np.array([-2.0, 0.25, 3])
        self.check(node("Clip", "x", min=-1.0, max=2.0), x, [-1, 0.25, 2], opset=6)
        self.check(node("Clip", "x", max=0.0), x, [-2, 0, 0], opset=6)
        self.check(node("Clip", "x _ hi"), x, [-2, 0.25, 1], hi=1.0)
        self.check(node("Clip", "x lo hi"), x, [0, 0.25, 3], lo=0.0, hi=np.inf)
        self.check(node("Clip", "x lo hi"), x, [1, 1, 1], lo=2.0, hi=1.0)
        self.check(node("Clip", "x"), x, x)

    def test_reductions(self):
        x = numbers(2, 3, 2)
        self.check_layout(node("ReduceSum", "x"), x, x.sum(keepdims=True))
        self.check_layout(node("ReduceSum", "x a", keepdims=0), x, x.sum((0, 2)), a=[-1, 0])
        self.check_layout(node("ReduceSum", "x", noop_with_empty_axes=1), x, x)
        self.check_layout(node("ReduceMean", "x", axes=[1]), x, x.mean(1, keepdims=True))

    def test_choices(self):
        x, w = np.array([-1.0, 0.5, 2]), np.array([[0.5], [-1]])
        for name, holds in [
            ("Greater", x > w),
            ("GreaterOrEqual", x >= w),
            ("Less", x < w),
            ("LessOrEqual", x <= w),
        ]:
            for left in "xk":
                nodes = [node(name, f"{left} w", "c"), node("Where", "c x seven")]
                self.check_layout(nodes, x, np.where(holds, x, 7), w=w, k=x, seven=7.0)
        nodes = [node("Equal", "k w", "c"), node("Where", "c x w")]
        self.check(nodes, x, np.where(x == w, x, w), w=w, k=x)

    def test_a_choice_that_is_open_encloses_both_sides(self):
        nodes = [node("Greater", "x zero", "c"), node("Where", "c five x")]
        path = self.save(graph(nodes, (1,), zero=0.0, five=5.0))
        model = f'state x in [-1, 1]; network f = "{path}"; next x = f(x); horizon 1;'
        last = self.result(model)["sets"][1]
        self.assertTrue(-1.1 < last["lo"][0] <= -1 and 5 <= last["hi"][0] < 5.1, last)

    def test_conv(self):
        x, w, b = numbers(1, 2, 1, 3), numbers(4, 2, 1, 3), numbers(4)
        dense = (w.reshape(4, 6) @ x.ravel() + b).reshape(1, 4, 1, 1)
        self.check_layout(node("Conv", "x w b", kernel_shape=[1, 3]), x, dense, w=w, b=b)
        x, w = numbers(2, 2, 4, 3), numbers(4, 1, 2, 2)
        made = node("Conv", "x w", group=2, strides=[2, 1], pads=[1, 0, 0, 2], dilations=[1, 2])
        self.check_layout(made, x, convolve(x, w, [2, 1], [1, 0, 0, 2], [1, 2], 2), w=w)
        x, w = numbers(1, 1, 3, 3), numbers(1, 1, 2, 2)
        modes = {"SAME_UPPER": [0, 0, 1, 1], "SAME_LOWER": [1, 1, 0, 0], "VALID": [0, 0, 0, 0]}
        for mode, pads in modes.items():
            expected = convolve(x, w, [1, 1], pads, [1, 1], 1)
            self.check_layout(node("Conv", "x w", auto_pad=mode), x, expected, w=w)

    def test_batch_normalization(self):
        x = numbers(1, 2, 2)
        for shape, opset, attributes in [
            ((2,), 15, {"momentum": 0.5}),
            ((2,), 6, {"is_test": 1}),
            ((2, 2), 7, {"spatial": 0}),
        ]:
            s, b, m, v = np.exp(numbers(4, *shape))
            gain, shift, mean = (a.reshape(2, -1) for a in (s / np.sqrt(v + 0.125), b, m))
            made = node("BatchNormalization", "x s b m v", epsilon=0.125, **attributes)
            self.check(made, x, (x - mean) * gain + shift, opset=opset, s=s, b=b, m=m, v=v)

    def test_shapes(self):
        x = numbers(2, 1, 3)
        self.check_layout(node("Flatten", "x"), x, x.reshape(2, 3))
        self.check_layout(node("Flatten", "x", axis=-3), x, x.reshape(1, 6))
        self.check_layout(node("Flatten", "x", axis=3), x, x.reshape(6, 1))
        self.check_layout(node("Reshape", "x s"), x, x.reshape(2, 3, 1), s=[0, -1, 1])
        self.check_layout(node("Squeeze", "x"), x, x[:, 0])
        self.check_layout(node("Squeeze", "x a"), x[:1], x[:1, 0], a=[-2])
        self.check_layout(node("Squeeze", "x", axes=[0]), x[:1], x[0], opset=11)
        self.check_layout(node("Unsqueeze", "x a"), x, x[None, ..., None], a=[-1, 0])
        self.check_layout(node("Unsqueeze", "x", axes=[1]), x, x[:, None], opset=11)
        self.check_layout(node("Transpose", "x"), x, x.T)
        self.check_layout(node("Transpose", "x", perm=[1, 2, 0]), x, x.transpose(1, 2, 0))
        self.check_layout(node("Expand", "x s"), x, np.repeat(x, 2, 1), s=[2, 1])
        self.check_layout(node("Tile", "x s"), x, np.tile(x, [2, 3, 2]), s=[2, 3, 2])
        self.check(node("Shape", "x", start=-2, end=9), x, [1, 3], opset=15)

    def test_joining_and_cutting(self):
        x, w = numbers(3, 5), numbers(3, 2)
        self.check_layout(node("Concat", "x w x", axis=-1), x, np.hstack([x, w, x]), w=w)
        self.check_layout(node("Concat", "w x", axis=0), x, x, w=np.zeros((0, 5)))
        old = node("Slice", "x", starts=[1], ends=[-1], axes=[1])
        self.check_layout(old, x, x[:, 1:-1], opset=9)
        self.check_layout(node("Slice", "x s e"), x, x[1:, -2:], s=[1, -2], e=[END, 99])
        backwards = {"s": [-1, 0], "e": [-END, 3], "a": [-1, 0], "k": [-2, 2]}
        self.check_layout(node("Slice", "x s e a k"), x, x[::2, ::-2], **backwards)
        self.check_layout(node("Gather", "x i"), x, x[-1], i=-1)
        picks = np.array([[4, 0], [-2, 0]], np.int32)
        self.check_layout(node("Gather", "x i", axis=1), x, x[:, picks], i=picks)
        self.check_layout(node("Split", "x", "a y c"), x, x[1:2])
        self.check_layout(node("Split", "x s", "a y", axis=1), x, x[:, 1:], s=[1, 4])
        self.check_layout(node("Split", "x", "y b", axis=-1, split=[2, 3]), x, x[:, :2], opset=11)
        self.check_layout(node("Split", "x", "a b y", axis=1, num_outputs=3), x, x[:, 4:], opset=18)

    def test_a_shape_is_computed_in_integers(self):
        x = numbers(2, 5)
        nodes = [
            node("Shape", "x", "dims"),
            node("Constant", "", "one", value_ints=[1]),
            node("Gather", "dims one", "width"),
            node("Neg", "width", "minus"),
            node("Div", "minus two", "start"),  # -5 / 2 is -2
            node("Slice", "x start width one"),
        ]
        self.check_layout(nodes, x, x[:, -2:], two=[2])

    def test_constants_and_casts(self):
        x, w = numbers(2), np.array([0.1, -2.7])
        for made, value in [
            (node("Constant", "", "c", value=numpy_helper.from_array(w)), w),
            (node("Constant", "", "c", value_float=0.5), 0.5),
            (node("Constant", "", "c", value_floats=[0.5, 2.0]), [0.5, 2]),
            (node("Constant", "", "c", value_int=-3), -3),
            (node("ConstantOfShape", "s", "c", value=numpy_helper.from_array(w[:1])), 0.1),
            (node("Cast", "w", "c", to=TensorProto.FLOAT), w.astype(np.float32)),
            (node("Cast", "w", "c", to=TensorProto.INT32), [0, -2]),
            (node("CastLike", "w s", "c"), [0, -2]),
            (node("Cast", "x", "c", to=TensorProto.FLOAT), x),
        ]:
            widen = node("Cast", "c", "d", to=TensorProto.DOUBLE)
            self.check([made, widen, node("Add", "x d")], x, x + value, opset=15, w=w, s=[2])

    def test_dropout_and_identity_change_nothing(self):
        x = numbers(3)
        self.check([node("Dropout", "x", "d", is_test=1), node("Identity", "d")], x, x, opset=6)
        self.check(node("Dropout", "x r t", "y mask"), x, x, r=0.5, t=False)

    def test_a_skip_connection_sees_the_layer_before_its_bias(self):
        x, w, b = numbers(3), numbers(3, 3), numbers(3) + 1
        nodes = [
            node("MatMul", "x w", "m"),
            node("Add", "m b", "z"),
            node("Tanh", "z", "a"),
            node("Sum", "a m x"),
        ]
        self.check(nodes, x, np.tanh(x @ w + b) + x @ w + x, w=w, b=b)


class Storage(NetworkCase):
    X, W = np.array([0.5, -2]), np.array([[1.5, -0.25], [3, 2**-20]])

    def layer(self, shape=(1, 2)):
        return graph([node("MatMul", "x w")], shape, w=self.W)

    def test_a_batch_is_one_symbolic_or_absent(self):
        for shape in [(1, 2), ("batch", 2), (None, 2), (-1, 2), (2,), ("batch", 1, 2)]:
            with self.subTest(shape=shape):
                self.assert_gives(self.save(self.layer(shape)), self.X, self.X @ self.W)

    def test_raw_and_typed_data_of_each_width(self):
        for dtype in [np.float16, np.float32, np.float64]:
            raw = numpy_helper.from_array(self.W.astype(dtype), "w")
            for tensor in [raw, helper.make_tensor("w", raw.data_type, (2, 2), self.W.ravel())]:
                with self.subTest(dtype=dtype, raw=tensor is raw):
                    model = self.layer()
                    model.graph.initializer[0].CopyFrom(tensor)
                    self.assert_gives(self.save(model), self.X, self.X @ self.W, 1e-12)

    def test_bfloat16_is_the_upper_half_of_a_float(self):
        model = self.layer()
        tensor = model.graph.initializer[0]
        tensor.data_type = TensorProto.BFLOAT16
        tensor.raw_data = self.W.astype("<f4").view("<u2").ravel()[1::2].tobytes()
        self.assert_gives(self.save(model), self.X, self.X @ self.W, 1e-12)

    def test_inputs_are_joined_in_order_without_the_initializers(self):
        nodes = [node("MatMul", "x w", "m"), node("Sub", "m z")]
        model = graph(nodes, (2,), outputs="y m", w=self.W)
        for name, shape in [("w", (2, 2)), ("z", (1,))]:
            model.graph.input.append(helper.make_tensor_value_info(name, TensorProto.DOUBLE, shape))
        product = self.X @ self.W
        self.assert_gives(self.save(model), [*self.X, 7], [*(product - 7), *product])

    def test_paths_with_spaces_accents_and_capitals(self):
        path = self.save(self.layer(), "mes réseaux/NET 1.ONNX")
        self.assert_gives(path, self.X, self.X @ self.W)

    def test_ordinary_layers_come_out_dense_atom_dense(self):
        nodes = [
            node("Sub", "x zeros", "s"),
            node("MatMul", "s w", "m"),
            node("Identity", "m", "i"),
            node("Add", "b i", "z"),
            node("Clip", "z zero", "a"),
            node("Gemm", "a w b", "g", alpha=2.0),
            node("Tanh", "g"),
        ]
        model = graph(nodes, (1, 2), zeros=[0.0, 0], zero=0.0, w=numbers(2, 2), b=[0, 0.1])
        plan = json.loads(self.compile(point_model(self.save(model), self.X, 2)).read_text())
        found = [(each["op"], each.get("count")) for each in plan["nodes"]]
        self.assertEqual(found, [("dense", None), ("atom", 2)] * 2)

    def external(self, location, **entries):
        model = self.layer()
        tensor = model.graph.initializer[0]
        tensor.ClearField("raw_data")
        tensor.data_location = TensorProto.EXTERNAL
        for key, value in {"location": location, **entries}.items():
            tensor.external_data.add(key=key, value=str(value))
        return self.save(model, "nets/net.onnx")

    def test_external_data(self):
        path = self.write("nets/net.onnx", "")
        options = {"location": "net.onnx.data", "size_threshold": 0}
        onnx.save(self.layer(), str(path), save_as_external_data=True, **options)
        self.assert_gives(path, self.X, self.X @ self.W)
        sources = json.loads((self.folder / "model.nflp").read_text())["sources"]
        self.assertTrue(sources[-1]["path"].endswith("net.onnx.data"))
        self.write("nets/more/data", b"abc" + self.W.tobytes() + b"d")
        self.assert_gives(self.external("more/data", offset=3, length=32), self.X, self.X @ self.W)

    def test_external_data_stays_in_its_folder(self):
        outside = self.write("nets-private/data", self.W.tobytes())
        self.write("nets/short", b"1234")
        (self.folder / "nets/link").symlink_to(outside)
        (self.folder / "nets/door").symlink_to(outside.parent)
        for location in [outside, "../nets-private/data", "link", "door/data"]:
            self.assert_refused(self.external(location), "leaves the network's folder")
        (self.folder / "nets/more").mkdir()
        self.assert_refused(self.external("more"), "not a plain file")
        self.assert_refused(self.external("absent"), "'absent' is missing")
        self.assert_refused(self.external("short"), "cut off")
        self.assert_refused(self.external("short", offset=2**64 - 8), "cut off")
        self.assert_refused(self.external("short", offset=-1), "not a number")
        self.assert_refused(self.external("short", length=4), "needs 32")


class Refusals(NetworkCase):
    def refuses(self, made, *causes, shape=(1, 2), opset=13, **weights):
        with self.subTest(causes=causes):
            self.assert_refused(self.save(graph([made], shape, opset, **weights)), *causes)

    def test_what_is_unsupported_is_named_with_its_node(self):
        self.refuses(node("TopK", "x", name="head"), "node 'head'", "operator TopK")
        self.refuses(node("RandomNormalLike", "x"), "draws random numbers", "disturbance")
        self.refuses(node("Relu", "x", domain="com.example"), "com.example.Relu")
        self.refuses(node("Relu", "x", slope=2.0), "node 1 (Relu)", "attribute 'slope'")
        self.refuses(node("Elu", "x", alpha=2), "'alpha' has the wrong type")
        self.refuses(node("Cast", "x", to=TensorProto.STRING), "to = string")
        self.refuses(node("Gelu", "x", approximate="fast"), "approximate = 'fast'", opset=20)
        self.refuses(node("Dropout", "x _ t"), "training", t=True)
        self.refuses(node("Dropout", "x"), "is_test", opset=6)
        self.refuses(node("BatchNormalization", "x w w w w", training_mode=1), "eval()", w=[1.0, 1])
        self.refuses(node("Conv", "x w", auto_pad="WRAP"), "'WRAP'", shape=(1, 1, 1), w=[[[1.0]]])
        self.refuses(node("Relu", "x"), "opset 5", opset=5)

    def test_bad_weights(self):
        self.refuses(node("MatMul", "x w"), "tensor 'w'", "NaN", w=[np.nan, 1])
        self.refuses(node("MatMul", "x w"), "infinite", w=[np.inf, 1])
        self.refuses(node("Add", "x w"), "infinite", w=[-np.inf, 1])
        self.refuses(node("Div", "x w"), "divides by zero", w=[0.0, 1])
        self.refuses(node("BatchNormalization", "x w w w w"), "variance", w=[-1.0, 1])

    def test_graphs_that_make_no_sense(self):
        self.refuses(node("MatMul", "x w"), "[1, 2] and [3, 1]", w=np.ones((3, 1)))
        self.refuses(node("Add", "x w"), "do not broadcast", w=np.ones(3))
        self.refuses(node("Add", "x y"), "'y' is used, but")
        self.refuses(node("Add", "x _"), "input 2 is missing")
        self.refuses(node("Split", "x", "y y", axis=1), "defined twice")
        self.refuses(node("Relu", "x", "y z"), "2 outputs")
        self.refuses(node("Reshape", "x s"), "cannot take the shape [3]", s=[3])
        self.refuses(node("Gather", "x i"), "index 1", i=1)
        self.refuses(node("Gather", "x x"), "must be integers")
        self.refuses(node("Reshape", "x x"), "constant integers")
        self.refuses(node("Transpose", "x", perm=[0, 0]), "named twice")
        self.refuses(node("Squeeze", "x a"), "not of size 1", a=[1])
        self.refuses(node("Split", "x s", "y z", axis=1), "do not add up", s=[2, 1])
        self.refuses(node("Slice", "x s s s s"), "a step is 0", s=[0])

    def test_limits(self):
        self.refuses(node("Relu", "x"), "limit of 16384 inputs", shape=(1, 20000))
        self.refuses(node("Expand", "x s"), "limit of 16777216 entries", s=[2**40, 2])
        wide = graph([node("Expand", "x s", "e"), node("Tanh", "e")], (1,), s=[1100000])
        self.assert_refused(self.save(wide), "limit of 1000000 values")
        self.refuses(node("Expand", "x s"), "more than 64 MB to read", shape=(1,), s=[4096, 4096])

    def test_a_small_convolution_may_have_a_large_matrix(self):
        nodes = [node("Conv", "x w", "c"), node("ReduceSum", "c")]
        self.save(graph(nodes, (1, 1, 1000), w=np.ones((3, 1, 1))))
        self.nflc(self.write("m.nfl", point_model("net.onnx", np.ones(1000), 1)), "--check")

    def test_a_file_that_is_cut_off(self):
        whole = graph([node("MatMul", "x w")], (1, 2), w=np.ones((2, 2))).SerializeToString()
        for size in [2, 3, len(whole) // 2, len(whole) - 6, len(whole) - 1]:
            self.assert_refused(self.write("cut.onnx", whole[:size]), "cut off")


if __name__ == "__main__":
    unittest.main()
