"""The hard problems of ../shared/frontier."""

import math

from measure import Problem, Run, Suite, allowance
from table import begin, duration, row, status

# Each model's budget in seconds and the error wanted within it.
ERRORS = {
    "gusts_100": (2, 1.15), "gusts_1000": (10, 1.15), "double_integrator": (5, 1.1),
    "tora_sensors": (10, 1.3), "unicycle_noise": (5, 1.05), "cartpole_noise": (2, 1.05),
}

# The seconds in which each model should be decided.
BUDGETS: dict[str, dict[str, float]] = {
    "long": {"epidemic": 1, "learned_pendulum": 1, "taxi": 120},
    "switching": {
        "vcas": 0.2, "thermostat": 1, "quadrotor": 1, "mountain_car": 1, "acasxu_near": 2,
        "gym_cartpole": 60, "vcas_wide": 60, "acasxu_all": 60,
    },
    "flow": {
        **dict.fromkeys((
            "acc", "airplane", "attitude", "double_pendulum_less", "double_pendulum_more",
            "nav_robust", "nav_standard", "pendulum", "quad", "tora_remain", "tora_sigmoid",
            "tora_tanh", "unicycle", "laub_loomis"), 1),
        "van_der_pol": 5, "robertson": 10, "docking": 30, "cartpole": 30,
    },
    "forever": {"gusts": 10, "thermostat": 10, "pendulum": 10, "cartpole": 30, "drift": 5},
    "wide": {
        "pvtol_settles": 5, "weak_pendulum": 10, "gym_pendulum": 10, "gym_pendulum_all": 2,
        "obstacle": 60, "pvtol_decrease": 120, "lidar_decrease": 120,
    },
}

# The oracle's own integration error on this stiff plant is larger than our sets.
BEYOND_THE_ORACLE = "flow/robertson"


def widest_error(run: Run) -> float:
    """Against the oracle's runs or nflrun's own, whichever span more."""
    return min(run.error, run.proven_error)


def worst_side(run: Run) -> float:
    sides = (side for box in run.result["sets"]
             for side in zip(box["lo"], box["hi"], box["inner_lo"], box["inner_hi"]))
    return max(math.inf if lo is None or hi is None else float((hi - lo) / (top - bottom))
               for lo, hi, bottom, top in sides if top - bottom > 1e-12)


def errors(suite: Suite) -> None:
    begin(
        "Long horizons under noise",
        "`--gap 0`, with everything and then `--without lp`. The error is against the "
        "oracle's hull or the result's inner one, whichever is wider.",
        "Model", "Budget", "Error", "Proven error", "Peak memory", "No lp", "Target", "",
    )
    for name, (budget, limit) in ERRORS.items():
        problem = suite.frontier(f"long/{name}")
        whole = problem.run("--budget", budget, "--gap", 0)
        without_lp = problem.run("--budget", budget, "--gap", 0, "--without", "lp")
        error = widest_error(whole)
        met = error <= limit and whole.proven_error <= 1.1 * error and whole.megabytes < 500
        row(f"long/{name}", duration(budget), error, whole.proven_error,
            f"{whole.megabytes:.0f} MB", widest_error(without_lp),
            f"{limit}, proven within 10%, in 500 MB", status(met))


def decide(suite: Suite, group: str) -> None:
    begin(
        f"Verdicts on {group}/", "No flag but the budget.", "Model", "Verdict", "Time", "Target", ""
    )
    for name, budget in BUDGETS[group].items():
        problem = suite.frontier(f"{group}/{name}")
        problem.is_checked = f"{group}/{name}" != BEYOND_THE_ORACLE
        run = problem.run("--budget", budget)
        met = run.verdict != "unknown" and run.seconds <= allowance(budget)
        verdict = run.verdict if problem.is_checked else f"{run.verdict}, unchecked"
        row(f"{group}/{name}", verdict, duration(run.seconds), f"decided in {budget:g} s",
            status(met))


def marched(problem: Problem, threads: int) -> Run:
    """The same jumps whatever the speed of the machine."""
    return problem.median_run(3, "--schedule", "naive", "--restart", "sets", "--pieces", 4,
                              "--gap", 0, "--budget", 600, "--threads", threads)


def scaling(suite: Suite) -> None:
    begin(
        "Jumps by horizon and threads",
        "`--schedule naive --restart sets --pieces 4 --gap 0` on long/gusts_1000. The median of "
        "three runs.",
        "Horizon", "Error", "One thread", "Two threads", "Ratio", "Peak memory",
    )
    whole = suite.frontier("long/gusts_1000")
    for steps in (100, 1000):
        hull = tuple(side[: steps + 1] for side in whole.hull)
        problem = whole.variant(f"{steps}", (r"^horizon \d+", f"horizon {steps}"), hull=hull)
        one, two = marched(problem, 1), marched(problem, 2)
        row(steps, widest_error(two), duration(one.seconds), duration(two.seconds),
            f"{one.seconds / two.seconds:.2f}", f"{two.megabytes:.0f} MB")


def long(suite: Suite) -> None:
    errors(suite)
    decide(suite, "long")


def switching(suite: Suite) -> None:
    decide(suite, "switching")


def flow(suite: Suite) -> None:
    decide(suite, "flow")
    begin("A tight flow", "flow/laub_loomis at `--gap 0.1 --budget 10`.", "Last width of x4", "Time",
          "Target", "")
    run = suite.frontier("flow/laub_loomis").run("--gap", 0.1, "--budget", 10)
    last = run.result["sets"][-1]
    width = last["hi"][3] - last["lo"][3]
    row(width, duration(run.seconds), "0.028", status(width <= 0.028))


def forever(suite: Suite) -> None:
    decide(suite, "forever")


def wide(suite: Suite) -> None:
    decide(suite, "wide")
    begin(
        "Many states",
        "`--gap 0 --budget 10`. The worst side is the greatest ratio of a proven width to that of "
        "real runs, over the sides that those spread over.",
        "Model", "Proven error", "Worst side",
    )
    for name in ("arch/quad", "arch/airplane"):
        run = suite[name].run("--gap", 0, "--budget", 10)
        row(name, run.proven_error, worst_side(run))


SECTIONS = (long, scaling, switching, flow, forever, wide)
