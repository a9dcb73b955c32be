"""Networks as PyTorch exports them give PyTorch's outputs."""

import unittest
import warnings

import onnx
import torch
from network_support import NetworkCase
from torch import nn


class Residual(nn.Module):
    """Skip connections, scaled inputs, and the arithmetic that people write around layers."""

    def __init__(self):
        super().__init__()
        self.register_buffer("mean", torch.randn(4))
        self.register_buffer("spread", torch.rand(4) + 0.5)
        self.first, self.second = nn.Linear(4, 4), nn.Linear(8, 4, bias=False)

    def forward(self, x):
        x = (x - self.mean) / self.spread
        hidden = x + torch.tanh(self.first(x))
        out = -self.second(torch.cat([hidden, x], dim=1)) * torch.sigmoid(hidden)
        return 2.5 * torch.max(torch.min(out, hidden), x).clamp(-0.9, 0.8)


class Shuffle(nn.Module):
    """Moves entries about, with sizes that are read from the input."""

    def __init__(self):
        super().__init__()
        self.layer = nn.Linear(6, 2)

    def forward(self, x):
        grid = x.view(x.size(0), 2, -1).transpose(1, 2)
        top, bottom = grid.split([1, 2], dim=1)
        row = torch.cat([bottom.flatten(1), top.squeeze(1)], dim=1)
        return self.layer(row) + x[:, 1:3] * x[:, 5].unsqueeze(1).double().float()


class Idioms(nn.Module):
    """What policies often hold besides layers. `where` is how recent PyTorch writes Softplus."""

    def __init__(self):
        super().__init__()
        self.norm, self.log_std = nn.LayerNorm(4), nn.Parameter(torch.randn(1, 4))

    def forward(self, x):
        h = self.norm(x) + self.log_std.expand(x.size(0), -1) + x[:, :2].repeat(1, 2)
        h = torch.where(h > 0.5, h, nn.functional.softplus(h))
        return 2 / (1 + h * h) + x.sum(1, keepdim=True)


class Categorical(nn.Module):
    """The head of a discrete policy, on a history that is updated in place."""

    def __init__(self):
        super().__init__()
        self.layer = nn.Linear(4, 3)

    def forward(self, x):
        history = x.clone()
        history[:, 1:3] = torch.tan(0.1 * x[:, :2])
        actions = torch.distributions.Categorical(logits=self.layer(history), validate_args=False)
        return torch.cat([actions.logits, actions.probs.argmax(1, keepdim=True).float()], 1)


def every_activation():
    layers = [nn.Linear(4, 6), nn.BatchNorm1d(6), nn.Dropout(0.5)]
    for each in [nn.LeakyReLU(0.2), nn.ELU(0.7), nn.Softplus(2), nn.ReLU6(), nn.PReLU(6)]:
        layers += [each, nn.Linear(6, 6)]
    for each in [nn.SiLU(), nn.ReLU(), nn.Hardtanh(-0.2, 0.3), nn.Sigmoid(), nn.Tanh()]:
        layers += [each, nn.Linear(6, 6)]
    for layer in layers:
        if isinstance(layer, nn.Linear):
            nn.init.normal_(layer.weight)  # large enough for every layer to show in the outputs
    return nn.Sequential(*layers)


def newer_activations():
    layers = [nn.Linear(4, 6), nn.LayerNorm(6)]
    for each in [nn.GELU(), nn.GELU("tanh"), nn.SELU(), nn.CELU(0.7), nn.Mish(), nn.Softsign()]:
        layers += [each, nn.Linear(6, 6)]
    for each in [nn.Hardswish(), nn.Hardsigmoid(), nn.LogSoftmax(1)]:
        layers += [each, nn.Linear(6, 6)]
    for layer in layers:
        if isinstance(layer, nn.Linear):
            nn.init.normal_(layer.weight, std=0.6)
    return nn.Sequential(*layers, nn.Softmax(1))


class Recurrent(nn.Module):
    """One step. The input is 2 observations and then the hidden state, which is also an output."""

    def __init__(self, kind, **options):
        super().__init__()
        self.cell, self.head = kind(2, 3, **options), nn.Linear(3, 1)

    def forward(self, x):
        states = x[:, 2:].reshape(-1, 1, 1, 3)
        is_lstm = isinstance(self.cell, nn.LSTM)
        y, states = self.cell(x[None, :, :2], (states[0], states[1]) if is_lstm else states[0])
        states = torch.cat(states, 2) if is_lstm else states
        return torch.cat([self.head(y), states], 2)


class Sequence(nn.Module):
    def __init__(self):
        super().__init__()
        self.cell = nn.GRU(2, 3, num_layers=2, bidirectional=True, batch_first=True)

    def forward(self, x):
        return self.cell(x)[0]


RECURRENT = [
    (lambda: Recurrent(nn.RNN, nonlinearity="relu"), (1, 5)),
    (lambda: Recurrent(nn.GRU), (1, 5)),
    (lambda: Recurrent(nn.LSTM), (1, 8)),
]


def convolution():
    return nn.Sequential(nn.Conv1d(2, 3, 4), nn.Flatten(), nn.Identity(), nn.Linear(3, 2))


def export(module, x, path, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        torch.onnx.export(module.eval(), x, str(path), input_names=["x"], **options)


class Exports(NetworkCase):
    def check(self, make, shape, dtype=torch.float32, **options):
        """Returns the operators that the export has."""
        torch.manual_seed(3)
        module, x = make().to(dtype), torch.randn(shape, dtype=dtype)
        if make is every_activation:
            module(torch.randn(16, *shape[1:], dtype=dtype))  # gives BatchNorm1d its statistics
        path = self.folder / "net.onnx"
        export(module, x, path, **options)
        tolerance = 1e-4 if dtype == torch.float32 else 1e-9
        with self.subTest(make=make.__name__, shape=shape, **options):
            self.assert_gives(path, x.numpy(), module(x).detach().numpy(), tolerance)
        return {node.op_type for node in onnx.load(str(path)).graph.node}

    def test_old_and_new_opsets(self):
        seen = set()
        for opset in [9, 11, 17]:
            options = {"opset_version": opset, "dynamic_axes": {"x": {0: "batch"}}}
            seen |= self.check(every_activation, (1, 4), **options)
            seen |= self.check(Residual, (1, 4), **options)
            seen |= self.check(Shuffle, (1, 6), **options)
            seen |= self.check(convolution, (1, 2, 4), **options)
        expected = """Gemm MatMul Add Sub Mul Div Neg Conv BatchNormalization Relu LeakyRelu Clip
            Min Max Elu Softplus Sigmoid Tanh Flatten Reshape Squeeze Unsqueeze Transpose Concat
            Slice Split Gather Shape Cast Constant"""
        self.assertEqual(set(expected.split()) - seen, set())

    def test_export_options(self):
        self.check(Residual, (1, 4), torch.float64)
        self.check(Residual, (1, 4), keep_initializers_as_inputs=True, do_constant_folding=False)
        self.check(Residual, (3, 4))
        self.check(Idioms, (1, 4), dynamic_axes={"x": {0: "batch"}})
        self.check(lambda: nn.Sequential(nn.Linear(3, 5), nn.ReLU(), nn.Linear(5, 2)), (3,))

    def test_newer_activations(self):
        self.check(newer_activations, (1, 4), opset_version=12)
        seen = self.check(newer_activations, (1, 4), opset_version=17)
        self.assertLessEqual({"LayerNormalization", "Erf", "Selu", "Celu", "HardSwish"}, seen)

    def test_a_categorical_head(self):
        self.assertLessEqual({"ReduceLogSumExp", "ScatterND"}, self.check(Categorical, (1, 4)))

    def test_recurrent_layers(self):
        seen = set().union(*(self.check(make, shape) for make, shape in RECURRENT))
        self.assertLessEqual({"RNN", "GRU", "LSTM"}, seen)
        self.check(Sequence, (2, 3, 2))

    def test_a_checkpoint_is_not_taken_for_an_export(self):
        path = self.folder / "checkpoint.onnx"
        for zipped in [True, False]:
            torch.save(Residual().state_dict(), path, _use_new_zipfile_serialization=zipped)
            self.assert_refused(path, "PyTorch checkpoint", "torch.onnx.export")


class Float32(NetworkCase):
    def sets(self, points, clause):
        """The proven bounds on the outputs of net.onnx, with a row for each point."""
        lines = [f'state s = 0; next s = s; horizon 1; network f = "net.onnx" {clause};']
        lines += [f"output y{i} = f({point.tolist()});" for i, point in enumerate(points)]
        found = self.result("\n".join(lines))["sets"][0]["outputs"]
        return torch.tensor([found["lo"], found["hi"]], dtype=float).view(2, len(points), -1)

    def check(self, make, shape, widest):
        torch.manual_seed(5)
        module = make()
        export(module, torch.zeros(shape), self.folder / "net.onnx", opset_version=17)
        points = torch.randn(12, shape[1], dtype=torch.float64)
        outputs = torch.cat([module(point[None].float()).view(1, -1) for point in points])
        with self.subTest(make=make.__name__, shape=shape):
            lo, hi = self.sets(points, "in float32")
            self.assertTrue(((lo <= outputs) & (outputs <= hi)).all())
            self.assertLess((hi - lo).max(), widest)
            lo, hi = self.sets(points, "")
            self.assertFalse(((lo <= outputs) & (outputs <= hi)).all())

    def test_the_sets_hold_pytorchs_outputs_only_when_it_is_declared(self):
        def plain():
            return nn.Sequential(nn.Linear(4, 64), nn.ReLU(), nn.Linear(64, 64), nn.Tanh(),
                                 nn.Linear(64, 2))

        self.check(plain, (1, 4), 1e-3)
        self.check(Residual, (1, 4), 1e-3)
        self.check(Idioms, (1, 4), 1e-3)
        self.check(Categorical, (1, 4), 1e-3)
        self.check(every_activation, (1, 4), 1)
        self.check(newer_activations, (1, 4), 1)
        for make, shape in RECURRENT:
            self.check(make, shape, 1e-4)


if __name__ == "__main__":
    unittest.main()
