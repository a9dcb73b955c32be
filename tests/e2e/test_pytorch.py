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


def convolution():
    return nn.Sequential(nn.Conv1d(2, 3, 4), nn.Flatten(), nn.Identity(), nn.Linear(3, 2))


class Exports(NetworkCase):
    def check(self, make, shape, dtype=torch.float32, **options):
        """Returns the operators that the export has."""
        torch.manual_seed(3)
        module, x = make().to(dtype), torch.randn(shape, dtype=dtype)
        if len(shape) > 1:
            module(torch.randn(16, *shape[1:], dtype=dtype))  # gives BatchNorm1d its statistics
        module.eval()
        path = self.folder / "net.onnx"
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            torch.onnx.export(module, x, str(path), input_names=["x"], **options)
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

    def test_a_checkpoint_is_not_taken_for_an_export(self):
        path = self.folder / "checkpoint.onnx"
        for zipped in [True, False]:
            torch.save(Residual().state_dict(), path, _use_new_zipfile_serialization=zipped)
            self.assert_refused(path, "PyTorch checkpoint", "torch.onnx.export")


if __name__ == "__main__":
    unittest.main()
