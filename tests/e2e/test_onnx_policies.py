"""What policies hold besides layers: choices, masks, gates, and outputs that nobody wants."""

import json
import unittest

import numpy as np
from network_support import NetworkCase, graph, node, point_model
from onnx import TensorProto
from scipy.special import erf, expit, log_softmax, softmax

DOUBLE, INF = TensorProto.DOUBLE, np.inf


def rounded(number):
    """As an exporter stores it."""
    return float(np.float32(number))


class Case(NetworkCase):
    def gives(self, nodes, x, expected, opset=20, tolerance=1e-9, **weights):
        with self.subTest(nodes=[each.op_type for each in nodes], x=x):
            path = self.save(graph(nodes, np.shape(x), opset, **weights))
            self.assert_gives(path, x, expected, tolerance)

    def operations(self, model):
        nodes = json.loads(self.compile(model).read_text())["nodes"]
        return [each.get("function", each["op"]) for each in nodes]


class Choices(Case):
    def test_ties_go_to_the_first_or_on_request_the_last(self):
        x = [1.0, 3, 1, 3]
        for name, last, place in [("ArgMax", 0, 1), ("ArgMax", 1, 3), ("ArgMin", 1, 2)]:
            self.gives([node(name, "x", select_last_index=last)], x, place)

    def test_halves_round_to_even(self):
        x = np.array([-2.5, -0.5, 0, 0.5, 1.5, 2.5, 2.500001])
        for name, function in [("Round", np.rint), ("Floor", np.floor), ("Ceil", np.ceil)]:
            self.gives([node(name, "x")], x, function(x))
        self.gives([node("Sign", "x")], x, np.sign(x))

    def test_an_action_picks_a_row_or_a_one_hot_vector(self):
        table = np.array([[-1.0, 10], [0.25, 20], [4, 30]])
        choose = node("ArgMax", "x", "a", keepdims=0)
        self.gives([choose, node("Gather", "t a")], [0.0, 2, 1], table[1], t=table)
        back = [choose, node("Sub", "a two", "b"), node("Gather", "t b")]
        self.gives(back, [0.0, 2, 1], table[-1], t=table, two=2)
        hot = [choose, node("OneHot", "a n v")]
        self.gives(hot, [0.0, 1, 2], [-1, -1, 5], n=3, v=[-1.0, 5])
        self.gives(hot, [0.0, 1, 2], [-1, -1], n=2, v=[-1.0, 5])

    def test_an_index_out_of_range_is_undefined(self):
        nodes = [node("ArgMax", "x", "a"), node("Gather", "t a")]
        path = self.save(graph(nodes, (3,), t=[5.0, 6]))
        self.assertTrue(self.result(point_model(path, [0, 0, 1], 1))["warnings"])

    def test_a_scatter_updates_each_entry_at_most_once(self):
        scatter = [node("ScatterND", "x i u")]
        self.gives(scatter, [[1.0, 2], [3, 4]], [1, 2, 8, 9], i=[[-1]], u=[[8.0, 9]])
        for indices, cause in [([[0], [-2]], "one entry twice"), ([[0], [2]], "outside an axis"),
                               ([[0]], "do not fit"), ([[0, 0], [0, 1]], "do not fit")]:
            self.assert_refused(self.save(graph(scatter, (2,), i=indices, u=[8.0, 9])), cause)

    def test_conditions_can_be_joined_moved_and_cast(self):
        nodes = [node("Greater", "x lo", "a"), node("Less", "x hi", "b"), node("And", "a b", "c")]
        nodes += [node("Equal", "x hi", "e"), node("Or", "c e", "d"), node("Transpose", "d", "t")]
        nodes += [node("Cast", "t", to=DOUBLE)]
        self.gives(nodes, [[-1.0, 0, 0.5], [1, 2, 0.1]], [0, 1, 0, 0, 1, 1], lo=0.0, hi=1.0)

    def test_softmax_of_logits_of_any_size(self):
        x = np.array([[[1e3, 1e3 + 1], [-1e3, 1e3]], [[0.5, 0], [-1, 2]]])
        self.gives([node("Softmax", "x", axis=1)], x, softmax(x, 1))
        self.gives([node("LogSoftmax", "x")], x, log_softmax(x, -1))
        self.gives([node("Softmax", "x")], x, softmax(x, (1, 2)), opset=11)

    def test_softmax_over_a_box_is_tight(self):
        path = self.save(graph([node("Softmax", "x")], (3,)))
        model = f'state x[3] in [-1, 1]; network f = "{path}"; next x = f(x); horizon 1;'
        last = self.result(model, "--gap", 0.01)["sets"][1]
        for side, sign in [("lo", -1), ("hi", 1)]:
            np.testing.assert_allclose(last[side], softmax([sign, -sign, -sign])[0], atol=0.01)

    def test_an_argmax_of_a_softmax_reads_the_logits(self):
        start = 'state x[3] in [-1, 1]; network f = "net.onnx"; next x = x; horizon 1;'
        for heads in [["Softmax"], ["LogSoftmax"], ["Softmax", "Log"]]:
            names = ["x", *heads[:-1], "y"]
            nodes = [node(*each) for each in zip(heads, names, names[1:])]
            self.save(graph([*nodes, node("ArgMax", "y", "a")], (3,), outputs="a"))
            self.assertNotIn("softplus", self.operations(start + "output a = f(x);"))
            self.save(graph(nodes, (3,)))
            self.assertIn("softplus", self.operations(start + "output p = f(x);"))
            for call in ["argmax(f(x))", "argmin(f(x))"]:
                self.assertNotIn("softplus", self.operations(start + f"output a = {call};"))

    def test_so_does_one_of_a_network_from_a_list(self):
        self.save(graph([node("Softmax", "x")], (2,)))
        self.save(graph([node("Neg", "x", "n"), node("Softmax", "n")], (2,)), "other.onnx")
        model = """state x[2] = [1, 2]; state m in {1, 2}; next x = x; next m = m; horizon 1;
            network f = ["net.onnx", "other.onnx"]; spec s: always argmax(f[m](x)) + m == 3;"""
        self.assertNotIn("sigmoid", self.operations(model))
        self.assertEqual(self.result(model)["specs"][0]["verdict"], "verified")

    def test_entries_of_two_softmaxes_are_not_compared_by_their_logits(self):
        x = [[9.0, 9], [1, 0]]
        nodes = [node("Softmax", "x", "p"), node("Flatten", "p", "q", axis=0)]
        self.gives([*nodes, node("ArgMax", "q", axis=1)], x, 2)
        self.save(graph([node("Softmax", "x")], (2,)))
        model = """state x[2] = [9, 9]; network f = "net.onnx"; next x = x; horizon 1;
            output a = argmax([f(x)[1], f(x[1] - 8, 0)[1]]); output b = argmin(f(x[1], 0));"""
        self.assertEqual(self.result(model)["sets"][0]["outputs"]["lo"], [2, 2])


class Masks(Case):
    X = np.array([0.5, -1.5, 2, -0.25])
    MASK = [node("Greater", "x zero", "c"), node("Where", "c x mask", "m")]

    def test_a_function_of_a_masked_value_takes_its_limit(self):
        for mask in [-INF, INF]:
            m = np.where(self.X > 0, self.X, mask)
            for name, function in [("Tanh", np.tanh), ("Sigmoid", expit), ("Atan", np.arctan)]:
                self.gives([*self.MASK, node(name, "m")], self.X, function(m), zero=0.0, mask=mask)
        nodes = [*self.MASK, node("Mul", "m k", "s"), node("Add", "s x", "t"), node("Exp", "t")]
        expected = np.where(self.X > 0, np.exp(-self.X), 0)
        self.gives(nodes, self.X, expected, zero=0.0, mask=INF, k=-2.0)

    def test_masked_scores_lose(self):
        for mask in [-INF, -1e9, float(np.finfo(np.float32).min)]:
            m = np.where(self.X > 0, self.X, mask)
            weights = {"zero": 0.0, "mask": mask}
            self.gives([*self.MASK, node("Softmax", "m")], self.X, softmax(m), **weights)
            self.gives([*self.MASK, node("ReduceMax", "m")], self.X, 2, **weights)
            total = np.log(np.exp(m).sum())
            self.gives([*self.MASK, node("ReduceLogSumExp", "m")], self.X, total, **weights)
            self.gives([*self.MASK, node("ArgMin", "m")], self.X, 1, **weights)
            chosen = [*self.MASK, node("LogSoftmax", "m", "p"), node("ArgMax", "p")]
            self.gives(chosen, self.X, 2, **weights)

    def test_a_stored_mask_is_added_or_is_a_logarithm(self):
        allowed = np.array([1.0, 1, 0, 1])
        nodes = [node("Log", "a", "m"), node("Add", "x m", "z"), node("Softmax", "z", "p")]
        expected = softmax(np.where(allowed, self.X, -INF))
        self.gives([*nodes, node("Identity", "p")], self.X, expected, a=allowed)
        self.gives([*nodes, node("ArgMax", "p")], self.X, 0, a=allowed)

    def test_what_a_runtime_computes_as_nan_is_undefined(self):
        choice = [node("Softmax", "m", "p"), node("ArgMax", "p")]
        first = [node("Softmax", "m", "p"), node("Gather", "p i")]
        for nodes, mask, x in [
            (choice, -INF, [-1, -2]),
            (choice, INF, [-1, 2]),
            (first, -INF, [-1, -2]),
            (first, INF, [-1, 2]),
            ([node("Softsign", "m", "p"), first[1]], -INF, [-1, 2]),
        ]:
            path = self.save(graph([*self.MASK, *nodes], (2,), zero=0.0, mask=mask, i=0))
            self.assertTrue(self.result(point_model(path, x, 1))["warnings"], (nodes, mask))

    def test_a_mask_does_not_hide_a_domain_error(self):
        nodes = [node("Log", "x", "l"), node("Add", "l mask", "m"), node("Exp", "m")]
        path = self.save(graph(nodes, (1,), mask=-INF))
        self.assert_gives(path, [1], 0)
        self.assertTrue(self.result(point_model(path, [-1], 1))["warnings"])

    def test_an_infinity_that_stays_is_undefined_or_if_it_is_sure_refused(self):
        for name, inputs, value in [("Neg", "m", -2), ("MatMul", "m x", 4), ("Mul", "m x", 4)]:
            last = node(name, inputs)
            path = self.save(graph([*self.MASK, last], (1,), zero=0.0, mask=-INF))
            self.assert_gives(path, [2], value)
            self.assertTrue(self.result(point_model(path, [-2], 1))["warnings"])
            self.assert_refused(self.save(graph([last], (1,), m=[-INF])), "infinite")


def chain(text):
    """Nodes from lines such as `Mul x half: a`."""
    steps = [line.replace(":", " :").split() for line in text.split(";")]
    return [node(words[0], " ".join(words[1:-2]), words[-1]) for words in steps]


class Gates(Case):
    X = np.array([-6, -1.7, -0.3, 0, 0.9, 4])
    ROOT, INVERSE, A, B = (rounded(k) for k in (2**0.5, 0.5**0.5, (2 / np.pi) ** 0.5, 0.044715))
    WEIGHTS = {"half": 0.5, "one": 1.0, "three": 3.0, "root": ROOT, "inverse": INVERSE}
    WEIGHTS |= {"a": A, "b": B, "quick": 1.702, "w": np.eye(6), "bias": 0.25}
    TANH = "Mul s a: u; Tanh u: t; Add t one: p; Mul z half: h; Mul h p: g"

    def forms(self):
        z = self.X + 0.25
        divided, scaled = (z / 2 * (1 + erf(u)) for u in (z / self.ROOT, z * self.INVERSE))
        bent = z / 2 * (1 + np.tanh(self.A * (z + self.B * z**3)))
        cubic = "Mul k b: l; Add z l: s;" + self.TANH
        return [
            ("gelu", "Gelu z: g", z / 2 * (1 + erf(z / 2**0.5))),
            ("gelu", "Div z root: u; Erf u: e; Add e one: p; Mul z p: q; Mul q half: g", divided),
            ("gelu", "Mul z inverse: u; Erf u: e; Add one e: p; Mul half z: h; Mul p h: g", scaled),
            ("gelu", "Neg z: n; Div n root: u; Erf u: e; Sub one e: p; Mul p half: h; Mul z h: g",
             divided),
            ("gelu_tanh", "Pow z three: k;" + cubic, bent),
            ("gelu_tanh", "Mul z z: q; Mul z q: k;" + cubic, bent),
            ("gelu_tanh", "Mul z z: q; Mul q b: l; Add l one: m; Mul z m: s;" + self.TANH, bent),
            ("silu", "Swish z: g", z * expit(z)),
            ("silu", "Sigmoid z: s; Mul s z: g", z * expit(z)),
            ("silu", "Neg z: n; Exp n: e; Add e one: d; Div z d: g", z * expit(z)),
            ("mish", "Mish z: g", z * np.tanh(np.logaddexp(z, 0))),
            ("mish", "Softplus z: s; Tanh s: t; Mul z t: g", z * np.tanh(np.logaddexp(z, 0))),
        ]

    def check(self, text, expected):
        nodes = chain(f"MatMul x w: r; Add r bias: z; {text}; MatMul g w: y")
        model = point_model(self.save(graph(nodes, (6,), 24, **self.WEIGHTS)), self.X, 6)
        last = self.result(model)["sets"][1]
        lo, hi = np.array(last["lo"][6:]), np.array(last["hi"][6:])
        self.assertTrue(all(lo <= expected + 1e-14) and all(hi >= expected - 1e-14), last)
        self.assertLess(max(hi - lo), 2e-7)
        nodes = json.loads((self.folder / "model.nflp").read_text())["nodes"]
        return [each.get("function", each["op"]) for each in nodes]

    def test_each_form_is_one_atom_between_its_layers(self):
        for atom, text, expected in self.forms():
            with self.subTest(text):
                self.assertEqual(self.check(text, expected), ["dense", atom, "dense"])

    def test_a_stretched_gate_is_one_atom_too(self):
        z = self.X + 0.25
        for text, expected in [
            ("Mul z quick: u; Sigmoid u: s; Mul z s: g", z * expit(1.702 * z)),
            ("Erf z: e; Mul z e: g", z * erf(z)),
        ]:
            self.assertNotIn("product", self.check(text, expected))

    def test_so_is_one_whose_constants_have_16_bits(self):
        a, b = float(np.float16(self.A)), float(np.float16(self.B))
        nodes = [node("Cast", "x", "z", to=TensorProto.FLOAT16)]
        nodes += chain("Pow z three: k; Mul k b: l; Add z l: s;" + self.TANH)
        self.save(graph(nodes, (6,), outputs="g", **{**self.WEIGHTS, "a": a, "b": b}))
        model = point_model("net.onnx", self.X, 6)
        self.assertNotIn("product", self.operations(model))
        last = self.result(model)["sets"][1]
        expected = self.X / 2 * (1 + np.tanh(a * (self.X + b * self.X**3)))
        self.assertTrue(all(last["lo"][6:] <= expected) and all(expected <= last["hi"][6:]), last)

    def test_what_only_looks_like_a_gate_stays_a_product(self):
        z = self.X + 0.25
        other_cubic = z / 2 * (1 + np.tanh(self.A * (z + 0.5 * z**3)))
        for text, expected in [
            ("Sigmoid r: s; Mul z s: g", z * expit(self.X)),
            ("Add z one: u; Sigmoid u: s; Mul z s: g", z * expit(z + 1)),
            ("Pow z three: k; Mul k half: l; Add z l: s;" + self.TANH, other_cubic),
        ]:
            self.assertIn("product", self.check(text, expected))

    def test_the_other_activations(self):
        x = np.array([-7, -3, -1.25, 0, 0.5, 3, 8])
        bent = x / 2 * (1 + np.tanh((2 / np.pi) ** 0.5 * (x + 0.044715 * x**3)))
        for made, expected in [
            (node("Erf", "x"), erf(x)),
            (node("Gelu", "x", approximate="tanh"), bent),
            (node("Swish", "x", alpha=-2.0), x * expit(-2 * x)),
            (node("Softsign", "x"), x / (1 + abs(x))),
            (node("HardSwish", "x"), x * np.clip(x / 6 + 0.5, 0, 1)),
            (node("Celu", "x", alpha=0.5), np.where(x > 0, x, 0.5 * np.expm1(2 * x))),
            (node("Celu", "x", alpha=-2.0), np.where(x > 0, x, -2 * np.expm1(-x / 2))),
        ]:
            self.gives([made], x, expected)


class Outputs(Case):
    MODEL = 'state x = 0.5; network f = "net.onnx" {}; output y = f(x); next x = x; horizon 1;'

    def setUp(self):
        super().setUp()
        nodes = chain("Neg x: mean; RandomNormalLike x: noise; Add mean noise: sample; Exp x: best")
        nodes += chain("Identity v: version; TopK x: unused")
        self.save(graph(nodes, (1,), outputs="sample best version", v=3.0))

    def outputs(self, clause):
        return self.result(self.MODEL.format(clause))["sets"][0]["outputs"]["lo"]

    def refusal(self, clause):
        return self.nflc(self.write("m.nfl", self.MODEL.format(clause)), status=2).stderr

    def test_only_the_nodes_that_the_chosen_outputs_need_are_read(self):
        np.testing.assert_allclose(self.outputs('output "best"'), [np.exp(0.5)])
        self.assertEqual(self.outputs('output ["version", "mean"]'), [3, -0.5])

    def test_a_refusal_lists_the_outputs_that_would_work(self):
        for clause in ["", 'output "sample"', 'output "bets"']:
            message = self.refusal(clause)
            self.assertIn('can be read: "best", "version". Choose with \'output "best"\'', message)
        self.assertIn("output 'bets': the network has nothing of that name", message)

    def test_one_file_can_be_read_in_two_ways(self):
        model = self.MODEL.format('output "mean"; network g = "net.onnx" output "version"')
        first = self.result(model + "output z = g(x);")["sets"][0]
        self.assertEqual(first["outputs"]["lo"], [-0.5, 3])

    def test_mistakes_in_the_clauses(self):
        for clause, cause in [
            ("\noutput z = x", "expected ';' before this statement"),
            ("activations [relu]", "each entry of the list in double quotes"),
            ("float32", "or a clause such as"),
            ("output best", 'output "best"'),
            ('output "best" output "mean"', "twice"),
            ('outputs "best"', "'output'"),
            ('activations ["relu"]', "its own activations"),
            ('output "best" in float16', "float32"),
            ('output "best" in float32(2)', "accuracy"),
        ]:
            self.assertIn(cause, self.refusal(clause))


if __name__ == "__main__":
    unittest.main()
