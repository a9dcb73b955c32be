"""Real network files: the public benchmarks' and our own, however they were saved."""

import importlib.util
import json
import unittest

import numpy as np
import support
from network_support import NetworkCase, point_model


class Files(NetworkCase):
    @support.needs_shared
    def test_every_benchmark_network_gives_the_oracles_outputs(self):
        spec = importlib.util.spec_from_file_location("oracle", support.ORACLE)
        oracle = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(oracle)
        paths = sorted((support.BENCHMARKS / "networks").iterdir())
        self.assertTrue(paths)
        for path in paths:
            with self.subTest(network=path.name):
                layers = (oracle.read_nnet if path.suffix == ".nnet" else oracle.read_onnx)(path)
                x = np.random.default_rng(1).normal(size=layers[0][0].shape[-1])
                self.assert_gives(path, x, oracle.run_network(layers, *x), 1e-8)

    def test_a_nnet_file_reads_the_same_however_it_was_saved(self):
        def content(data):
            self.write("net.nnet", data)
            plan = json.loads(self.compile(point_model("net.nnet", [30, 1], 1)).read_text())
            return plan["nodes"], plan["layers"]

        text = "// Régulateur\n" + (support.EXAMPLES / "networks/cruise.nnet").read_text()
        clean = content(text)
        for encoding in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]:
            with self.subTest(encoding=encoding):
                self.assertEqual(content(text.replace("\n", "\r\n").encode(encoding)), clean)
        for old, new in [(",\n", "\n"), (",", ",\t"), ("\n", "\n \n"), ("\n", "\r"), (",", " ")]:
            with self.subTest(old=old, new=new):
                self.assertEqual(content(text.replace(old, new).rstrip()), clean)

    def test_a_plan_whose_result_would_not_fit_in_memory_is_refused(self):
        model = self.write("wide.nfl", "state x[200] in [0, 1]; next x = x; horizon 100000;")
        self.assertIn("shorten the horizon", self.nflc(model, status=2).stderr)

    def test_the_format_1_plan_still_runs(self):
        result = self.result(support.ROOT / "tests/fixtures/format1/every_node.nflp")
        verdicts = [spec["verdict"] for spec in result["specs"]]
        self.assertEqual(verdicts, ["verified", "verified", "falsified"])


if __name__ == "__main__":
    unittest.main()
