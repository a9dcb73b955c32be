"""The Python package, as make leaves it. Python cannot load a sanitized library, so it is here."""

import contextlib
import ctypes
import gc
import html
import io
import json
import math
import multiprocessing
import os
import pickle
import re
import runpy
import signal
import sys
import threading
import time
import unittest
import unittest.mock
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import h5py
import numpy as np
import scipy.io
import torch
from support import BUILD, EXAMPLES, ROOT, Case

sys.path.insert(0, str(BUILD / "python"))
import nfl

PENDULUM = EXAMPLES / "pendulum.nfl"
HALVING = """const k = 0.5; state x in [1, 3]; output y = x + 1; next x = k * x; horizon 2;
spec low: always x <= 3; spec high: always x >= 0.3;"""
ENDLESS = "state x in [0.1, 0.2]; next x = 3.9 * x * (1 - x); horizon 200;"
CALLING = """state a = 0.3; state b = -0.7; network f = "absent.onnx"; output y = f(a, b);
next a = a; next b = b; horizon 1;"""


def output_of(network):
    return nfl.compile(source=CALLING, networks={"f": network}).simulate()["y"][0]


class Results(Case):
    def test_the_examples_of_the_manual_and_the_readme_run(self):
        torch.manual_seed(0)
        for page in (ROOT / "docs/python.md", ROOT / "README.md"):
            blocks = re.findall(r"^```python\n(.*?)^```", page.read_text(), re.S | re.M)
            with contextlib.chdir(ROOT), contextlib.redirect_stdout(io.StringIO()) as printed:
                exec("".join(blocks), {})
            self.assertIn("verified", printed.getvalue())

    def test_it_gives_what_nflrun_gives(self):
        theirs = self.result(HALVING, "--set", "x=[1, 2]", "--gap", 0, status=1)
        result = nfl.verify(source=HALVING, set={"x": (1, 2)}, gap=0)
        self.assertEqual(result.data["plan"], theirs["plan"])
        self.assertEqual(result.lo.tolist(), [one["lo"] for one in theirs["sets"]])
        self.assertEqual(result.inner_hi.tolist(), [[2], [1], [0.5]])
        self.assertEqual(result.bounds("y")[1].tolist(),
                         [one["outputs"]["hi"][0] for one in theirs["sets"]])
        self.assertEqual((result.states, result.outputs, result.verified), (["x"], ["y"], False))
        run = result.specs["high"].counterexample
        self.assertEqual(run.trace[run.step, 0], run.initial["x"] / 2 ** run.step)
        self.assertIsNone(result.specs["low"].counterexample)

    def test_consts_and_ranges_take_numpy_and_torch_numbers(self):
        model = nfl.compile(source=HALVING, consts={"k": np.float32(0.25)})
        run = model.simulate(set={"x": torch.tensor(-8.0)})
        self.assertEqual(run["x"].tolist(), [-8, -2, -0.5])
        self.assertTrue(nfl.verify(source=HALVING, consts={"k": "2 / 3"}).verified)

    def test_a_vector_is_read_by_its_own_name(self):
        model = nfl.compile(source="state p[2] = [1, 2]; state pp = 0; next p = 2 * p;"
                                   "next pp = pp; horizon 1;")
        self.assertEqual(model.simulate()["p"].tolist(), [[1, 2], [2, 4]])
        self.assertEqual(model.verify().bounds("p")[1].round(9).tolist(), [[1, 2], [2, 4]])
        self.assertEqual(model.simulate(), model.simulate())
        self.assertNotEqual(model.simulate(), model.simulate(set={"pp": 1}))
        self.assertRaisesRegex(KeyError, "choose from", lambda: model.simulate()["q"])

    def test_all_pickle_and_save(self):
        model = pickle.loads(pickle.dumps(nfl.compile(PENDULUM)))
        result = model.verify(set={"theta": (1, 1.6)}, samples=2)
        copy = pickle.loads(pickle.dumps(result))
        self.assertEqual(copy.data, result.data)
        run = model.replay(copy)
        self.assertEqual(pickle.loads(pickle.dumps(run))["omega"].tolist(), run["omega"].tolist())

        self.assertRaisesRegex(FileNotFoundError, "absent/r.json", result.save, "absent/r.json")
        model.save(self.folder / "p.nflp")
        self.assertTrue(nfl.verify(self.folder / "p.nflp").verified)
        result.save(self.folder / "r.json")
        self.assertEqual(nfl.Result.load(self.folder / "r.json").data, result.data)
        self.assertEqual(self.nflrun("--merge", "r.json", status=1).stdout.strip(), str(result))
        self.nflrun("p.nflp", "--replay", "r.json", "--csv", "theirs.csv", status=0)
        run.save(self.folder / "ours.csv")
        self.assertEqual(*((self.folder / name).read_text() for name in ("ours.csv", "theirs.csv")))

    def test_a_notebook_gets_the_report_and_names_stay_text(self):
        with unittest.mock.patch.dict(sys.modules, ipykernel=None):
            result = nfl.verify('"><b>.nfl', source=HALVING)
        self.assertTrue(result.data["samples"])
        frame = result._repr_html_()
        self.assertEqual(html.unescape(re.findall(r'srcdoc="([^"]*)"', frame)[0]), result.html())
        self.assertNotIn("<b>", frame + result.html())

    def test_bad_input_raises_with_its_cause(self):
        model = nfl.compile(source=HALVING)
        self.write("broken.nfl", "state x = ;")
        message = self.nflc(self.folder / "broken.nfl", status=2).stderr.strip()
        for cause, attempt in (
            (message, lambda: nfl.compile(self.folder / "broken.nfl")),
            ("absent.nfl", lambda: nfl.compile("absent.nfl")),
            ("source=", lambda: nfl.compile(HALVING)),
            ("NUL", lambda: nfl.compile(source=HALVING + "\0 spec lost: always x < 0;")),
            ("must be finite", lambda: nfl.compile(source=HALVING, consts={"k": np.nan})),
            ("no network 'g'", lambda: nfl.compile(source=CALLING, networks={"g": b"x"})),
            ("not int", lambda: output_of(3)),
            ("the file is empty", lambda: output_of(b"")),
            ("did you mean 'budget'", lambda: model.verify(budgte=1)),
            ("budget needs a time", lambda: model.verify(budget=-1)),
            ("number of seconds", lambda: model.verify(budget=np.inf)),
            ("set needs a dict", lambda: model.verify(set=[("x", 1)])),
            ("set needs NAME=VALUE", lambda: model.verify(set={"x": (2, 1)})),
            ("no state, param or disturbance 'k'", lambda: model.simulate(set={"k": 1})),
            ("no counterexample to low", lambda: model.replay(model.verify(), "low")),
            ("must end in", lambda: model.verify().save(self.folder / "r.png")),
            ("at least one", lambda: nfl.merge([])),
        ):
            with self.subTest(cause), self.assertRaisesRegex(nfl.Error, re.escape(cause)):
                attempt()

    def test_an_error_pickles_and_a_warning_warns(self):
        with self.assertRaises(nfl.Error) as caught:
            nfl.compile(source="state x = ;")
        copy = pickle.loads(pickle.dumps(caught.exception))
        self.assertEqual((str(copy), copy.diagnostics[0].column), (str(caught.exception), 11))
        with self.assertWarnsRegex(nfl.ModelWarning, "twice"):
            nfl.compile(source="state x in {1, 1, 2}; next x = x; horizon 1;")

    def test_the_hosts_decimal_comma_does_not_reach_the_files(self):
        self.command("localedef", "-i", "de_DE", "-f", "ISO-8859-1", self.folder / "de_DE")
        script = ("import locale, nfl; locale.setlocale(locale.LC_ALL, 'de_DE');"
                  f"r = nfl.verify(source={HALVING!r}, set={{'x': (1.5, 2.5)}}, budget=9.5);"
                  "print(r.data['start'], locale.str(0.5))")
        paths = {"LOCPATH": str(self.folder), "PYTHONPATH": str(BUILD / "python")}
        self.assertEqual(self.command(sys.executable, "-c", script, env=paths).stdout,
                         "{'lo': [1.5], 'hi': [2.5]} 0,5\n")


class Host(unittest.TestCase):
    def test_ctrl_c_stops_a_run_during_which_other_threads_go_on(self):
        model = nfl.compile(source=ENDLESS)
        timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
        self.addCleanup(signal.signal, signal.SIGINT,
                        signal.signal(signal.SIGINT, signal.default_int_handler))
        with self.assertRaises(KeyboardInterrupt) as caught:
            timer.start()  # which could not fire if the run held the GIL
            model.verify(budget=100, gap=0, threads=1)
        self.assertEqual(caught.exception.result.stopped, "interrupt")

    def test_the_calling_thread_is_kept_for_a_while_and_not_across_a_fork(self):
        def callers():
            return [thread for thread in threading.enumerate() if thread.name == "nfl"]

        model = nfl.compile(source=HALVING)
        model.verify()
        with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
            self.assertEqual(pool.submit(model.verify).result(60).states, ["x"])
        with unittest.mock.patch("nfl._interrupt._IDLE_SECONDS", 0.001):
            for _ in range(50):  # so that calls meet a thread that is about to end
                self.assertEqual(model.verify(threads=1).states, ["x"])
                time.sleep(0.001)
            for thread in callers():
                thread.join(60)
        self.assertEqual(callers(), [])

    def test_threads_share_a_model(self):
        model = nfl.compile(source=HALVING)
        with ThreadPoolExecutor(4) as pool:
            results = pool.map(lambda lo: model.verify(set={"x": (lo, 3)}), [1, 2] * 8)
        self.assertEqual([result.verified for result in results], [False, True] * 8)

    def test_ten_thousand_calls_leak_nothing(self):
        class Heap(ctypes.Structure):
            _fields_ = [(name, ctypes.c_size_t) for name in "a b c d mapped e f used g h".split()]

        mallinfo = ctypes.CDLL(None).mallinfo2
        mallinfo.restype = Heap
        model = nfl.compile(source=HALVING)

        def held_after(verifications):
            for turn in range(verifications):
                result = model.verify(budget=0.2, threads=1 + (turn % 10 == 0))
                if turn % 10 == 0:
                    str(nfl.compile(source=HALVING).replay(pickle.loads(pickle.dumps(result))))
                    self.assertRaises(nfl.Error, nfl.compile, source="state x = ;")
            gc.collect()
            heap = mallinfo()
            return heap.used + heap.mapped, len(os.listdir("/proc/self/fd"))

        bytes_before, files_before = held_after(500)
        bytes_after, files_after = held_after(10000)
        # The smallest leak, 32 bytes in one of the calls of every tenth turn, would come to 32,000.
        self.assertLess(bytes_after - bytes_before, 24000)
        self.assertEqual(files_after, files_before)


class Networks(Case):
    def setUp(self):
        super().setUp()
        torch.manual_seed(0)
        self.row = torch.tensor([[0.3, -0.7]])

    def assert_computes(self, network, module):
        self.assertAlmostEqual(output_of(network), module(self.row).item(), 6)

    def test_a_plain_stack_is_read_without_tracing_and_as_its_export_is(self):
        nn = torch.nn
        inner = nn.Sequential(nn.Linear(5, 4), nn.Tanh())
        module = nn.Sequential(nn.Linear(2, 5), nn.ReLU(), inner, nn.Linear(4, 1, bias=False),
                               nn.Sigmoid())
        exported = io.BytesIO()
        torch.onnx.export(module, self.row, exported)
        with unittest.mock.patch("torch.onnx.export", side_effect=AssertionError):
            self.assert_computes(module, module)
            self.assertAlmostEqual(output_of(module), output_of(exported.getvalue()), 14)
        self.assert_computes(self.write("net.onnx", exported.getvalue()), module)
        module[0].register_forward_hook(lambda layer, given, made: 3 * made)
        self.assert_computes(module, module)

    def test_any_module_is_taken_in_evaluation_mode_and_left_as_it_was(self):
        class Features(torch.nn.Module):
            def __init__(self):
                super().__init__()
                self.layers = torch.nn.Sequential(torch.nn.Linear(4, 3), torch.nn.BatchNorm1d(3),
                                                  torch.nn.Dropout(), torch.nn.Linear(3, 1))

            def forward(self, x):
                return 2 * self.layers(torch.cat([x, torch.sin(x)], 1))

        module = Features()
        module.layers[2].eval()
        found = output_of(module), output_of((module, self.row))
        self.assertEqual([part.training for part in module.layers], [True, True, False, True])
        self.assertEqual(module.layers[1].num_batches_tracked, 0)
        for value in found:
            self.assertAlmostEqual(value, module.eval()(self.row).item(), 6)

    def test_a_module_that_a_trace_would_change_is_refused(self):
        class Custom(torch.nn.Module):
            def __init__(self, function):
                super().__init__()
                self.layer, self.function = torch.nn.Linear(2, 1), function

            def forward(self, x):
                return self.function(self.layer(x))

        def checked(y):
            assert y.shape[1] == 1 and not torch.isnan(y).any()
            return 2 * y

        for function in (lambda y: y if y > 5 else -y, lambda y: max(y, 2 * y),
                         lambda y: y * y.item(), lambda y: y + math.sin(y),
                         lambda y: y + torch.tensor(np.sin(y.detach().numpy())),
                         lambda y: y * [1, 2][(y > 0).long()], lambda y: y + y.data,
                         lambda y: y + torch.tensor([[y[0, 0]]])):
            with self.assertRaisesRegex(nfl.Error, "a trace would fix"):
                output_of(Custom(function))
        with warnings.catch_warnings(action="ignore"):
            for module in (Custom(checked), Custom(lambda y: torch.where(y > 0, y, -y))):
                self.assert_computes(module, module)

    def test_one_of_a_list_is_replaced(self):
        first, second = torch.nn.Linear(2, 1), torch.nn.Linear(2, 1)
        source = CALLING.replace('"absent.onnx"', '["a.onnx", "b.onnx"]').replace("f(", "f[2](")
        run = nfl.compile(source=source, networks={"f[1]": first, "f[2]": second}).simulate()
        self.assertAlmostEqual(run["y"][0], second(self.row).item(), 6)

    def test_matlab_and_keras_files_are_converted(self):
        weights, bias = np.array([[2.0, -1.0]]), np.array([0.5])
        cells = {"W": np.empty(1, object), "b": np.empty(1, object)}
        cells["W"][0], cells["b"][0] = weights, bias
        scipy.io.savemat(self.folder / "net.mat", {**cells, "act_fcns": ["poslin"]})
        with h5py.File(self.folder / "net.h5", "w") as file:
            layer = {"class_name": "Dense", "config": {"name": "d", "activation": "relu"}}
            file.attrs["model_config"] = json.dumps({"class_name": "Sequential", "config": [layer]})
            group = file.create_group("model_weights/d")
            group.attrs["weight_names"] = [b"kernel", b"bias"]
            group["kernel"], group["bias"] = weights.T, bias
        for name in ("net.mat", "net.h5"):
            model = self.write("m.nfl", CALLING.replace("absent.onnx", name))
            self.assertAlmostEqual(nfl.compile(model).simulate()["y"][0], 1.8)
            self.assertAlmostEqual(output_of(self.folder / name), 1.8)
            with self.assertRaisesRegex(nfl.Error, f"bad {name}: "):
                output_of(self.write(f"bad {name}", "nonsense"))
        with unittest.mock.patch.dict(sys.modules, h5py=None):
            self.assertRaisesRegex(nfl.Error, "needs the Python package h5py", nfl.compile, model)

    def test_the_example_trains_on_counterexamples_until_it_verifies(self):
        arguments = ["repair.py", str(self.folder / "policy.onnx")]
        with unittest.mock.patch("sys.argv", arguments):
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                runpy.run_path(str(EXAMPLES / "repair.py"), run_name="__main__")
        self.assertIn("falsified", printed.getvalue().splitlines()[0])
        self.assertTrue(nfl.verify(PENDULUM, networks={"policy": arguments[1]}).verified)
