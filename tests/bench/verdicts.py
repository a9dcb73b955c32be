"""How soon specs are decided, forwards and backwards."""

from measure import Suite, allowance, names, published
from table import begin, duration, row, status


def arch(suite: Suite) -> None:
    begin(
        "Verdicts on the ARCH-COMP models",
        "No flag but the budget. These are the discretised systems: the competition's times are "
        "for the continuous flow, and are a yardstick only.",
        "Model", "Verdict", "Time", "Peak memory", "Fastest 2026 entry, s", "Target", "",
    )
    for name in names("arch"):
        truth, theirs = published(name)
        wanted = ["verified" if truth == "holds" else "falsified"]
        wanted += ["unknown"] if name == "arch/cartpole" else []
        budget = 120 if name == "arch/docking" else 10
        run = suite[name].run("--budget", budget)
        met = run.verdict in wanted and run.seconds <= allowance(budget)
        row(name, run.verdict, duration(run.seconds), f"{run.megabytes:.0f} MB", theirs,
            f"{' or '.join(wanted)} in {budget} s", status(met))


def close(suite: Suite) -> None:
    begin(
        "Bounds close to the truth",
        "One run for each end of each state at the last step, with a bound 0.2% of that side's "
        "width beyond the oracle's extreme, or as far inside it.",
        "Model", "Bound", "As expected", "Slowest", "Target", "",
    )
    for name in ("paper/s1", "paper/t2", "arch/nav_robust"):
        base = suite[name]
        last = base.model.horizon
        for place, share, wanted in (("beyond", 0.002, "verified"),
                                     ("inside", -0.002, "falsified")):
            runs = []
            for state, lo, hi in zip(base.model.states, base.hull[0][last], base.hull[1][last]):
                gap = share * (hi - lo)
                for bound in (f">= {lo - gap:.17g}", f"<= {hi + gap:.17g}"):
                    spec = f"spec close: always during [{last}, {last}] {state} {bound};"
                    problem = base.variant("close", (r"^spec [\s\S]*", spec), hull=base.hull)
                    runs.append(problem.run("--budget", 4))
            right = sum(run.verdict == wanted for run in runs)
            row(name, place, f"{right} of {len(runs)}", duration(max(run.seconds for run in runs)),
                f"all {wanted} in 4 s", status(right == len(runs)))


def backward(suite: Suite) -> None:
    begin(
        "Backward maps",
        "`--backward`, with `--gap` and `--budget` as in the target. One run from each decided "
        "region is simulated.",
        "Model", "Holds", "Fails", "Regions", "Time", "Target", "",
    )
    wide = suite["paper/s1"].variant("wide", (r"^(state \w+ in) \[.*\]", r"\1 [-1.5, 1.5]"))
    for label, problem, gap, budget in (
        ("paper/s1 from [-1.5, 1.5]²", wide, 0.01, 10),
        ("arch/double_pendulum_more", suite["arch/double_pendulum_more"], 0.2, 30),
    ):
        (spec,) = problem.model.specs
        run = problem.run("--backward", spec, "--gap", gap, "--budget", budget)
        shares = run.result["backward"]
        met = shares["unknown"] <= gap and run.seconds <= allowance(budget)
        row(label, f"{shares['holds']:.1%}", f"{shares['fails']:.1%}", len(run.result["regions"]),
            duration(run.seconds), f"{1 - gap:.0%} decided in {budget} s", status(met))
