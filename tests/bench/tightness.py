"""How tight the sets are, by schedule, budget and part of the solver."""

import math

from measure import Suite, allowance, names, published
from table import begin, duration, figure, row, status

TTT_PROBLEMS = ["paper/s1", "paper/t1", "paper/c1", "paper/c2"]
HARD_PROBLEMS = ["paper/t3", "paper/acc", "noisy/s1_gusts", "noisy/t1_sensors"]


def paper(suite: Suite) -> None:
    begin(
        "Schedules beside the paper",
        "`--schedule S --gap 0`, with a budget of 3 s for naive and 2 s for the rest. Errors are "
        "by the paper's measure, against uniform samples. Its figures are error in seconds.",
        "Model", "Schedule", "Error", "Time", "LP solves", "Paper", "Target", "",
    )
    for name in TTT_PROBLEMS:
        naive, tuned, ttt, depths, exact, _ = published(name)
        schedules = {"naive": naive, depths: tuned, "ttt": ttt, "symbolic": "", "auto": ""}
        for schedule, theirs in schedules.items():
            budget = 3 if schedule == "naive" else 2
            run = suite[name].run("--schedule", schedule, "--budget", budget, "--gap", 0)
            error = suite[name].paper_error(run)
            in_time = run.seconds <= allowance(budget)
            target = ["", ""]
            if schedule == "naive":
                close = abs(error / float(exact) - 1) <= 0.05
                target = [f"within 5% of {exact}", status(close and in_time)]
            elif schedule == "ttt":
                limit = ttt.split()[0]
                target = [f"below {limit}", status(error < float(limit) and in_time)]
            row(name, schedule, error, duration(run.seconds), run.lp_solves, theirs, *target)


def second(suite: Suite) -> None:
    begin(
        "One second",
        "`--budget 1 --gap 0.002`.",
        "Model", "Error", "Time", "Peak memory", "Target", "",
    )
    for name in names("paper"):
        limit = 1.3 if name in HARD_PROBLEMS else 1.05
        run = suite[name].run("--budget", 1, "--gap", 0.002)
        met = run.error <= limit and run.megabytes < 200
        row(name, run.error, duration(run.seconds), f"{run.megabytes:.0f} MB",
            f"{limit} in 200 MB", status(met))


def proven(suite: Suite) -> None:
    begin(
        "Time to a proven error",
        "`--gap` and `--budget` as in the target. The proven error is the one that nflrun reports.",
        "Model", "Proven error", "Error", "Time", "Target", "",
    )
    for name in names("paper"):
        gap, budget = (0.02, 10) if name == "paper/acc" else (0.01, 2)
        run = suite[name].run("--budget", budget, "--gap", gap)
        met = run.proven_error <= 1 + gap and run.seconds <= allowance(budget)
        row(name, run.proven_error, run.error, duration(run.seconds),
            f"{1 + gap} in {budget} s", status(met))


def noisy(suite: Suite) -> None:
    begin("Disturbances", "`--budget 10 --gap 0`.", "Model", "Error", "Proven error", "Target", "")
    for name, limit in (("noisy/s1_gusts", 1.08), ("noisy/t1_sensors", 1.04)):
        run = suite[name].run("--budget", 10, "--gap", 0)
        row(name, run.error, run.proven_error, str(limit), status(run.error <= limit))


def budgets(suite: Suite) -> None:
    seconds = [0.01, 0.03, 0.1, 0.3, 1]
    begin("Error against budget", "`--gap 0`.", "Model", *map(duration, seconds))
    for name in TTT_PROBLEMS + HARD_PROBLEMS:
        row(name, *(suite[name].run("--budget", budget, "--gap", 0).error for budget in seconds))


def parts(suite: Suite) -> None:
    left_out = ["lp", "splitting", "substitution", "lp,splitting,substitution"]
    begin(
        "What each part of the solver contributes",
        "The error at `--budget 1 --gap 0`, with everything and then `--without` some parts. "
        "Without splitting, the LP gets a turn at every side of the one cell. None is one pass.",
        "Model", "Everything", "LP solves", *(f"No {part}" for part in left_out[:-1]), "None",
    )
    for name in TTT_PROBLEMS[:3] + HARD_PROBLEMS:
        whole = suite[name].run("--budget", 1, "--gap", 0)
        runs = [suite[name].run("--budget", 1, "--gap", 0, "--without", part) for part in left_out]
        row(name, whole.error, whole.lp_solves, *(run.error for run in runs))


def auto(suite: Suite) -> None:
    schedules = ["auto", "ttt", "symbolic", "naive", "5", "10"]
    begin(
        "`auto` against the other schedules",
        "The error at `--budget 0.5 --gap 0`, at the model's horizon and at four times that.",
        "Model", "Horizon", *schedules, "Target", "",
    )
    for name in TTT_PROBLEMS + ["paper/t3", "noisy/s1_gusts"]:
        usual = suite[name]
        longer = usual.variant("4x", (r"^horizon (\d+)", r"horizon 4 * \1"), (r"^spec [^;]*;", ""))
        for problem in (usual, longer):
            errors = [
                problem.run("--schedule", schedule, "--budget", 0.5, "--gap", 0).error
                for schedule in schedules
            ]
            limit = 1.02 * min(errors[1:])
            met = math.isfinite(errors[0]) and errors[0] <= limit
            row(name, problem.model.horizon, *errors, figure(limit), status(met))
