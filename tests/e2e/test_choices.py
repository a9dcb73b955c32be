"""Inputs with members, a counterexample's actions, and what warnings call an operation."""

import json

import onnx
import support
from onnx import TensorProto, helper
from support import Case

# Between its members, each of these inputs would break `apart`.
GAPS = """
state m in {1, 2, 4};
state x = 0;
param side in {-1, 1};
disturbance w in {0, 3};
next m = m;
next x = x + side * m * (1 + w);
horizon 2;
spec apart: always during [1, 1] abs(x) >= 0.75 and not abs(x) in [2.5, 3.5];
spec small: always abs(x) <= 20;
"""


class Members(Case):
    def assert_real(self, run):
        self.assertIn(run["initial"]["m"], (1, 2, 4))
        self.assertIn(run["initial"]["side"], (-1, 1))
        self.assertLessEqual({w for (w,) in run["disturbances"]}, {0, 3})

    def assert_right(self, result):
        apart, small = result["specs"]
        self.assertEqual((apart["verdict"], small["verdict"]), ("verified", "falsified"))
        self.assert_real(small["counterexample"])

    def test_only_members_are_tried_or_reported(self):
        result = self.result(GAPS, "--budget", "20", "--samples", "20")
        self.assert_right(result)
        self.assertTrue(result["samples"])
        for sample in result["samples"]:
            self.assert_real(sample)

    def test_shards_share_out_the_members(self):
        plan = self.compile(GAPS)
        parts = [f"part{index}.json" for index in range(1, 8)]
        starts = set()
        for index, part in enumerate(parts, 1):
            self.nflrun(plan, "--shard", f"{index}/7", "--budget", "20", "--json", part)
            box = json.loads((self.folder / part).read_text())["sets"][0]
            starts.add((box["lo"][0], box["hi"][0]))
        self.assertLessEqual({(1, 1), (4, 4)}, starts)
        self.assertLessEqual({end for start in starts for end in start}, {1, 2, 4, None})
        self.nflrun("--merge", *parts, "--json", "all.json")
        self.assert_right(json.loads((self.folder / "all.json").read_text()))

    def test_a_map_has_a_verdict_for_each_member(self):
        result = self.result(GAPS, "--backward", "small", "--gap", "0", "--budget", "20")
        for member, wanted in ((1, "holds"), (2, "holds"), (4, "unknown")):
            found = {region["verdict"] for region in result["regions"]
                     if region["lo"][0] <= member <= region["hi"][0]}
            self.assertEqual(found, {wanted}, member)


class Actions(Case):
    MODEL = """
    state x = 0;
    state mode = 1;
    let action = if x < 2 then 1 else argmin(abs(x - 9), abs(x - 2), abs(x - 3));
    next x = x + 1 + 0 * [1, 2][argmax(x, 3.5)];
    next mode = action;
    horizon 5;
    spec small: always x < 5;
    """

    def test_a_counterexample_shows_each_step_s_action(self):
        plan = self.compile(self.MODEL)
        summary = self.nflrun(plan, "--shard", "1/1", "--json", "part.json", status=1).stdout
        self.assertIn("    action is 1 at steps 0-1, 2 at 2, 3 at 3-5\n", summary)
        self.assertIn("    argmax@5:33 is 2 at steps 0-3, 1 at 4-5\n", summary)
        self.assertIn("    mode is 1 at steps 0-2, 2 at 3, 3 at 4-5\n", summary)
        self.nflrun("--merge", "part.json", "--json", "all.json", status=1)
        (spec,) = json.loads((self.folder / "all.json").read_text())["specs"]
        self.assertEqual(spec["counterexample"]["actions"][0],
                         {"name": "action", "values": [1, 1, 2, 3, 3, 3]})

    def test_an_action_that_is_not_computed_has_no_value(self):
        model = """state x = 0; let a = argmax(x, 0.5); horizon 2; spec s: always x < 2;
                   next x = if x > 0 then x + a else 1;"""
        self.assertIn("a is none at step 0, 1 at 1-2", self.nflrun(self.compile(model)).stdout)

    def test_the_format_2_plan_still_runs(self):
        result = self.result(support.ROOT / "tests/fixtures/format2/choices.nflp")
        verdicts = [spec["verdict"] for spec in result["specs"]]
        self.assertEqual(verdicts, ["verified", "verified", "falsified"])
        initial = result["specs"][2]["counterexample"]["initial"]
        self.assertEqual(initial["x"], 1 + initial["lean"])


class Warnings(Case):
    def warning(self, expression, *more):
        lines = ["use geometry;", "state x in [-1, 1];", *more, f"next x = {expression};"]
        result = self.result("\n".join([*lines, "horizon 1;"]), "--budget", "0.2")
        self.assertEqual(result["warnings"][0]["line"], len(lines), expression)
        return result["warnings"][0]["operation"]

    def test_a_warning_names_what_is_written(self):
        for expression, written in [
            ("x^x", "power"),
            ("x^0.5", "power"),
            ("x^-1", "power"),
            ("1 / x^2", "division"),
            ("sqrt(x)", "sqrt"),
            ("log10(x)", "log10"),
            ("distance_to_segment([1, 1], [0, 0], [x, 0])", "distance_to_segment"),
            ("clamp(log(x), 0, 1)", "log"),
            ("mod(1, x)", "mod"),
            ("solve([[1, x], [x, 1]], [1, 2])[1]", "solve"),
            ("[1, 2][round(x) + 1]", "index"),
        ]:
            with self.subTest(expression):
                self.assertEqual(self.warning(expression), written)

    def test_a_start_can_leave_a_domain(self):
        model = "param p in [-1, 1]; state x = sqrt(p); next x = 0; horizon 1;"
        (warning,) = self.result(model, "--budget", "0.2")["warnings"]
        self.assertEqual((warning["operation"], warning["step"]), ("sqrt", 0))

    def test_part_of_a_softmax_is_undefined_with_any_logit(self):
        self.assertEqual(self.warning("argmax(softmax([log(x), 2 + x, 0])[2:3])"), "log")

    def test_an_integrator_keeps_the_name(self):
        model = "use math; state x = 1; der x = log10(x) - 9; period 1 by rk4; horizon 1;"
        self.assertEqual(self.result(model, "--budget", "0.2")["warnings"][0]["operation"], "log10")

    def test_a_network_is_named_for_its_operators(self):
        ports = [[helper.make_tensor_value_info(name, TensorProto.FLOAT, [1, 1])] for name in "xy"]
        graph = helper.make_graph([helper.make_node("Log", ["x"], ["y"])], "log", *ports)
        opsets = [helper.make_opsetid("", 13)]
        onnx.save(helper.make_model(graph, opset_imports=opsets), self.folder / "log.onnx")
        self.assertEqual(self.warning("policy(x)", 'network policy = "log.onnx";'), "policy")

    def test_a_plan_without_new_nodes_stays_format_1(self):
        for update, expected in (("hypot(x, 1) + (if x == 1 then 2 else 3)", 1), ("floor(x)", 2)):
            plan = self.compile(f"use math; state x = 1; next x = {update}; horizon 1;")
            self.assertEqual(json.loads(plan.read_text())["format"], expected)


class Definitions(Case):
    def test_a_definition_that_names_no_const_is_an_error(self):
        model = self.write("tiny.nfl", "state x in [0, 1]; next x = x; horizon 3;")
        for definition, hint in [("horizon=50", "horizon steps;"), ("period=1", "const dt"),
                                 (" state =1", "'const'"), ("if=1", "keyword"), ("=1", "a name"),
                                 ("1=1", "a name"), ("'=1", "a name"), (";=1", "a name"),
                                 ("a=1;next x=1", "keyword"), ("#=1", "NAME=VALUE")]:
            for program in (support.NFLC, support.NFLRUN):
                with self.subTest(definition, program=program.name):
                    process = self.command(program, model, "-D", definition, status=2)
                    self.assertIn(hint, process.stderr)
