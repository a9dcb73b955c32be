"""The text of Sherlock and POLAR, Verisig's YAML, and the converter that writes the former."""

import json
import sys
import unittest

import h5py
import numpy as np
import scipy.io
import support
from network_support import NetworkCase, point_model

W = [np.array([[1, -2], [0.5, 0.25], [-1, 3]]), np.array([[2, -1, 0.125], [0, 1, 1e-3]])]
B = [np.array([0.5, 0, -1]), np.array([0.25, -4])]
X = np.array([0.75, -0.5])
Y = np.tanh(W[1] @ np.maximum(W[0] @ X + B[0], 0) + B[1])

SIZES = "2\n2\n1\n3\n"
NUMBERS = "".join(f"{n}\n" for w, b in zip(W, B) for n in np.column_stack([w, b]).ravel())
POLAR = SIZES + "ReLU\ntanh\n" + NUMBERS

LAYERS = f"""offsets:
  1: {B[0].tolist()}
  2:
  - 0.25
  - -4
weights:
  2: {W[1].tolist()}
  1:
  - - 1
    - -2
  - [0.5, 0.25]
  - [-1, 3]
"""
VERISIG = "activations: {1: Relu, 2: Tanh}\n" + LAYERS


class Case(NetworkCase):
    def model(self, text, clause):
        path = self.write(self.NAME, text)
        return point_model(path, X, 2).replace('";', f'" {clause};')

    def reads(self, text, expected=Y, clause=""):
        with self.subTest(text=text[:40]):
            last = self.result(self.model(text, clause))["sets"][1]
            np.testing.assert_allclose([last["lo"][2:], last["hi"][2:]], [expected] * 2)

    def refuses(self, text, cause, clause=""):
        with self.subTest(cause):
            source = self.write("m.nfl", self.model(text, clause))
            self.assertIn(cause, self.nflc(source, status=2).stderr)


class Sherlock(Case):
    NAME = "nn_1"

    def test_the_offset_is_subtracted_and_then_the_scale_applied(self):
        self.reads(POLAR)
        self.reads(POLAR + "0.5\n8\n", (Y - 0.5) * 8)
        self.reads("2\n2\n0\nAffine\n1\n0\n5\n0\n1\n0\n", X + [5, 0])

    def test_however_it_was_saved(self):
        self.reads(("# Régulateur\n" + POLAR).replace("\n", "\r\n").encode("utf-16"))
        self.reads("".join(f'"{line}",,\n\n' for line in POLAR.split()))
        self.reads("sep=,\nController 3 of 5\n\n" + POLAR.replace("\n", "\xa0\n"))
        self.assert_gives(self.write("net.nnet", POLAR.rstrip()), X, Y)

    def test_activations_are_never_guessed(self):
        self.refuses(SIZES + NUMBERS, """as in 'activations ["relu", "linear"]'""")
        self.reads(SIZES + NUMBERS, clause='activations ["relu", "tanh"]')
        self.refuses(SIZES + NUMBERS, "1 activation, but the file has 2", 'activations "relu"')
        self.refuses(POLAR, "has its own activations", 'activations ["relu", "tanh"]')
        self.refuses(POLAR.replace("tanh", "LeakyReLU"), "line 6: 'LeakyReLU' is not a known")
        self.refuses(POLAR.replace("tanh\n", ""), "expected 2 activations")

    def test_damage_is_named(self):
        self.refuses(POLAR.rsplit("\n", 2)[0], "16 numbers come after the header; the file may")
        self.refuses(POLAR + "1\n", "check the sizes")
        self.refuses(POLAR.replace("0.5", "0,5"), "line 9: expected a number, found '0,5'; write")
        self.refuses(POLAR.replace("0.125", "nan"), "NaN")
        self.refuses(POLAR + "0\n0\n", "the scale of the outputs is 0")
        self.refuses("2\n2\n1\n2.5\n", "a layer's size is 2.5")
        self.refuses(POLAR, "only ONNX files name their outputs", 'output "y"')


class Verisig(Case):
    NAME = "net.yml"

    def test_block_and_flow_styles_in_any_order(self):
        self.reads(VERISIG)
        self.reads(("---\n# Régulateur\n" + VERISIG).replace("\n", "\r\n").encode("cp1252"))
        self.reads(VERISIG.replace("1: ", "'1': ").encode("utf-16"))

    def test_activations_are_never_guessed(self):
        self.refuses(LAYERS, "does not name its activations")
        self.reads(LAYERS, clause='activations ["relu", "tanh"]')
        self.refuses(VERISIG.replace(", 2: Tanh", ""), "'activations' has 1 layers")

    def test_damage_is_named(self):
        self.refuses("time: 115\nmax jumps: 460\n", "it has no 'weights'")
        self.refuses(VERISIG.replace("[0.5, 0.25]", "[0,5, 0,25]"), "line 12: expected 2 weights")
        self.refuses(VERISIG.replace("  - -4\n", ""), "expected 2 offsets")
        self.refuses(VERISIG.replace("- -4", "- .nan"), "line 6: expected a number")
        self.refuses(VERISIG.replace("2: Tanh", "1: Tanh"), "has layer 1 twice")
        self.refuses(VERISIG + "weights: {}\n", "'weights' is given twice")
        self.refuses(VERISIG.replace("\n  1", "\n\t1"), "line 3: this line is indented with a tab")
        self.refuses(VERISIG[:-3], "not valid YAML")
        self.refuses(VERISIG + "---\n" + VERISIG, "a second YAML document")
        self.refuses("[" * 100000, "nested too deeply")

    def test_a_part_that_is_ignored_is_warned_of(self):
        source = self.write("m.nfl", self.model(VERISIG + "scale: 8\n", ""))
        self.assertIn("'scale' is no part", self.nflc(source).stderr)


class Converter(NetworkCase):
    def convert(self, name, status=0):
        # As a script it needs no library, which a sanitized build could not load.
        script = support.ROOT / "runtime/python/nfl/convert.py"
        return self.command(sys.executable, script, name, "net.txt", status=status).stderr

    def follow_the_advice(self, name):
        self.assert_refused(self.folder / name, "python3 -m nfl.convert")
        self.convert(name)
        self.assert_gives(self.folder / "net.txt", X, Y)

    def test_matlab_arrays(self):
        arrays = {"W": np.empty(2, object), "b": np.empty(2, object)}
        arrays["W"][:], arrays["b"][:] = W, [bias[:, None] for bias in B]
        scipy.io.savemat(self.folder / "net.mat", {**arrays, "act_fcns": ["poslin", "tanh"]})
        self.follow_the_advice("net.mat")
        self.assertIn("File exists", self.convert("net.mat", status=1))

    def test_keras_layers(self):
        stack = [("Dense", "a", "linear"), ("Activation", "r", "relu"), ("Dense", "b", "tanh")]
        layers = [{"class_name": k, "config": {"name": n, "activation": a}} for k, n, a in stack]
        with h5py.File(self.folder / "net.h5", "w") as file:
            config = {"class_name": "Sequential", "config": {"layers": layers}}
            file.attrs["model_config"] = json.dumps(config)
            for name, weights, bias in zip("ab", W, B):
                group = file.create_group(f"model_weights/{name}")
                group.attrs["weight_names"] = [b"kernel:0", b"bias:0"]
                group["kernel:0"], group["bias:0"] = weights.T, bias
        self.follow_the_advice("net.h5")


if __name__ == "__main__":
    unittest.main()
