#!/usr/bin/python3
"""Trains a controller for pendulum.nfl on NFL's counterexamples, until every spec is verified.

    PYTHONPATH=build/python examples/repair.py [OUTPUT.onnx]

Training begins with one start, the middle of the initial set. Each round fits the controller to the
starts that it has, and asks NFL for a start from which it still fails. It needs PyTorch, and to
write the output also what its exporter asks for: onnx and onnxscript in recent versions.
"""

import sys
from pathlib import Path

import torch

import nfl

MODEL = Path(__file__).with_name("pendulum.nfl")
DT, GRAVITY, HORIZON = 0.05, 9.81, 40  # as in the model

ROUNDS = 30
STEPS_PER_ROUND = 300
ROOM = 0.01  # by which training tries to clear each limit


def shortfall(policy: torch.nn.Module, starts: torch.Tensor) -> torch.Tensor:
    """By how much the runs from these starts miss the model's three specs."""
    state = starts
    states = []
    for _ in range(HORIZON):
        theta, omega = state.unbind(1)
        pull = GRAVITY * torch.sin(theta) + policy(state)[:, 0]
        state = torch.stack([theta + DT * omega, omega + DT * pull], 1)
        states.append(state)
    theta, omega = torch.stack(states).unbind(2)
    misses = (-theta, -1.1 - omega, theta[34:] - 0.1)
    return torch.cat([torch.relu(miss + ROOM) for miss in misses]).sum() / len(starts)


def train(policy: torch.nn.Module, starts: torch.Tensor) -> None:
    optimiser = torch.optim.Adam(policy.parameters(), lr=0.01)
    for _ in range(STEPS_PER_ROUND):
        loss = shortfall(policy, starts)
        if loss == 0:
            return
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()


def new_policy() -> torch.nn.Module:
    """It begins as a rough guess at a linear controller."""
    policy = torch.nn.Sequential(torch.nn.Linear(2, 16), torch.nn.ReLU(), torch.nn.Linear(16, 1))
    optimiser = torch.optim.Adam(policy.parameters(), lr=0.1)
    states = 3 * torch.rand(256, 2) - 1.5
    for _ in range(100):
        optimiser.zero_grad()
        (policy(states)[:, 0] - states @ torch.tensor([-15.0, -3.0])).square().mean().backward()
        optimiser.step()
    return policy


def main() -> None:
    torch.manual_seed(0)
    torch.set_num_threads(1)
    policy = new_policy()
    starts = [[0.9, 0.0]]
    for number in range(1, ROUNDS + 1):
        train(policy, torch.tensor(starts))
        result = nfl.verify(MODEL, networks={"policy": policy}, budget=5)
        verdicts = ", ".join(f"{name} {spec.verdict}" for name, spec in result.specs.items())
        print(f"round {number}, trained on {len(starts)}: {verdicts}")
        if result.verified:
            if len(sys.argv) > 1:
                torch.onnx.export(policy, torch.zeros(1, 2), sys.argv[1])
            return
        for spec in result.specs.values():
            if spec.counterexample:
                starts.append([spec.counterexample.initial[name] for name in result.states])
    sys.exit(f"The controller is not verified after {ROUNDS} rounds.")


if __name__ == "__main__":
    main()
