"""Time: against the peer, against the budget, and as cores, horizon and size grow."""

import json
import sys
from functools import cache
from typing import Any

import numpy as np
import support
from measure import Problem, Suite, WrongResult, allowance, names
from table import begin, duration, row, status

# How finely the peer must cut each side of the initial box to come near an error of 1.01.
PEER_CUTS = {"s1": 2, "t1": 4, "c1": 4, "c2": 3}


@cache
def run_peer(suite: Suite, model: str) -> Any:
    """The peer gets every core, whatever limit the oracle runs under."""
    process = support.run(
        "env", "-u", "OPENBLAS_NUM_THREADS", sys.executable, "-B",
        support.ORACLE.with_name("peer_lirpa.py"), model, PEER_CUTS[model],
        env={"PYTHONPATH": str(suite.lirpa)}, timeout=None,
    )
    if process.returncode != 0:
        raise WrongResult(support.describe(process))
    return json.loads(process.stdout.splitlines()[-1])


def peer(suite: Suite) -> None:
    if not suite.lirpa:
        print("\nThe comparison with auto_LiRPA is skipped: give a copy's folder as LIRPA=path.")
        return
    begin(
        "Against auto_LiRPA",
        "The median of nine whole processes at `--gap 0.01`, against the peer's time in "
        "`compute_bounds` alone.",
        "Model", "Error", "Time", "Peer's error", "Peer's time", "Ratio", "Target", "",
    )
    for model in PEER_CUTS:
        theirs = run_peer(suite, model)
        run = suite[f"paper/{model}"].median_run(9, "--gap", 0.01)
        ratio = theirs["seconds"] / run.seconds
        met = ratio >= 200 and run.error <= theirs["volume_error"]
        row(f"paper/{model}", run.error, duration(run.seconds), theirs["volume_error"],
            duration(theirs["seconds"]), f"{ratio:.0f}", "200 at no more error", status(met))


def punctual(suite: Suite) -> None:
    every = names("*")
    begin(
        "Keeping to the budget",
        f"`--gap 0` on each of the {len(every)} models.",
        "Budget", "Slowest model", "Time", "Target", "",
    )
    for budget in (0.2, 0.7):
        seconds = {name: suite[name].run("--budget", budget, "--gap", 0).seconds for name in every}
        slowest = max(seconds, key=seconds.__getitem__)
        row(duration(budget), slowest, duration(seconds[slowest]), duration(allowance(budget)),
            status(seconds[slowest] <= allowance(budget)))


def threads(suite: Suite) -> None:
    begin(
        "Two threads against one",
        "The median of five runs. In a short run, start-up and the first pass, which have one "
        "thread, are much of the time.",
        "Model", "Gap", "One thread", "Two threads", "Ratio", "Target", "",
    )
    usual = suite["paper/t3"]
    longer = usual.variant("8x", (r"^horizon (\d+)", r"horizon 8 * \1"))
    for label, problem, gap in (
        ("paper/t3", usual, 1e-2), ("paper/t3", usual, 1e-6), ("paper/t3, 120 steps", longer, 1e-3)
    ):
        one, two = (problem.median_run(5, "--gap", gap, "--threads", n) for n in (1, 2))
        ratio = one.seconds / two.seconds
        reached = one.result["stopped"] == two.result["stopped"] == "gap"
        row(label, f"{gap:g}", duration(one.seconds), duration(two.seconds),
            f"{ratio:.2f}" if reached else "gap not reached", "1.7",
            status(reached and ratio >= 1.7))


def horizon(suite: Suite) -> None:
    begin(
        "Ten times the horizon",
        "One pass of affine forms: one query over the whole horizon, on one thread, `--without "
        "lp,splitting,substitution`. The median of three runs, at 100 steps and at 1,000.",
        "Model", "Time", "Ratio", "Peak memory", "Ratio", "Target", "",
    )
    for name in ("paper/s1", "noisy/s1_gusts"):
        short, long = (
            suite[name]
            .variant(f"{steps}", (r"^horizon \d+", f"horizon {steps}"), (r"^spec [^;]*;", ""))
            .median_run(3, "--schedule", steps, "--without", "lp,splitting,substitution",
                        "--threads", 1, "--gap", 1e300)
            for steps in (100, 1000)
        )
        time, memory = long.seconds / short.seconds, long.megabytes / short.megabytes
        finished = long.result["stopped"] != "budget"
        row(name, f"{duration(short.seconds)}, {duration(long.seconds)}", f"{time:.1f}",
            f"{short.megabytes:.0f} MB, {long.megabytes:.0f} MB", f"{memory:.1f}",
            "12 for both", status(finished and max(time, memory) <= 12))


def write_large_problem(suite: Suite) -> Problem:
    """Six damped pendulums in a ring, under an untrained network with He's initial weights."""
    random = np.random.default_rng(0)
    sizes = [12, 256, 256, 256, 256, 256, 6]
    lines = [f"{len(sizes) - 1},12,6,256", ",".join(map(str, sizes)), *"00000"]
    for columns, rows in zip(sizes, sizes[1:]):
        weights = random.normal(0, (2 / columns) ** 0.5, (rows, columns))
        lines += [",".join(f"{weight:.6f}" for weight in neuron) for neuron in weights]
        lines += [f"{bias:.6f}" for bias in random.normal(0, 0.1, rows)]
    (suite.folder / "ring.nnet").write_text("\n".join(lines) + "\n")

    ring = range(6)
    model = [
        *(f"state a{i} in [{i / 10}, {i / 10} + 0.01]; state w{i} in [0, 0.01];" for i in ring),
        'network policy = "ring.nnet";',
        f"let ({', '.join(f'u{i}' for i in ring)}) = "
        f"policy({', '.join(f'a{i}, w{i}' for i in ring)});",
        *(f"next a{i} = a{i} + 0.1 * w{i};" for i in ring),
        *(f"next w{i} = w{i} + 0.1 * (0.2 * u{i} - w{i} - sin(a{i}) + 0.1 * a{(i + 1) % 6});"
          for i in ring),
        "horizon 20;",
    ]
    path = suite.folder / "ring.nfl"
    path.write_text("\n".join(model) + "\n")
    return Problem(path, suite.folder)


def large(suite: Suite) -> None:
    begin(
        "A large problem",
        "12 states, a seeded random 5 x 256 ReLU network and 20 steps, at `--budget 5`.",
        "Error", "Proven error", "Time", "Peak memory", "Target", "",
    )
    run = write_large_problem(suite).run("--budget", 5)
    met = bool(np.isfinite(run.error)) and run.seconds <= allowance(5)
    row(run.error, run.proven_error, duration(run.seconds), f"{run.megabytes:.0f} MB",
        "bounded sets, on time", status(met))


def kernel(_: Suite) -> None:
    begin(
        "The dense kernel against OpenBLAS",
        "Microseconds for one layer's product, on one thread. OpenBLAS chooses its own kernel.",
        "Layer", "Rows", "Ours", "Ours, portable", "OpenBLAS", "Ratio",
    )
    process = support.run(
        "env", "-u", "OPENBLAS_CORETYPE", "-u", "OPENBLAS_L2_SIZE",
        support.BUILD / "tests/bench/dense"
    )
    print(process.stdout + process.stderr, end="")
