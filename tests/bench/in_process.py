"""Time inside one process, through the Python package."""

import statistics
import sys
import time
from typing import Any

import numpy as np
import support
from measure import Problem, Suite, WrongResult, oracle
from speed import PEER_CUTS, run_peer
from table import begin, duration, row, status

sys.path.insert(0, str(support.BUILD / "python"))
import nfl

CALLS = 101


def median_call(problem: Problem) -> tuple[float, float, Any]:
    """The seconds to compile and to verify, and the result of the median verification."""
    compiling, verifying = [], []
    for _ in range(CALLS):
        started = time.perf_counter()
        model = nfl.compile(problem.path)
        compiled = time.perf_counter()
        result = model.verify(gap=0.01)
        verifying.append((time.perf_counter() - compiled, result))
        compiling.append(compiled - started)
    seconds, result = sorted(verifying, key=lambda call: call[0])[CALLS // 2]
    return statistics.median(compiling), seconds, result.data


def library(suite: Suite) -> None:
    begin(
        "In one process",
        f"`model.verify(gap=0.01)` from Python, the median of {CALLS} calls, against auto_LiRPA's "
        "time in `compute_bounds`. The ratio leaves out our compiling and its tracing.",
        "Model", "Error", "Compiling", "Time", "Peer's error", "Peer's time", "Ratio", "Target", "",
    )
    for model in PEER_CUTS:
        problem = suite[f"paper/{model}"]
        compiling, seconds, result = median_call(problem)
        with np.errstate(all="ignore"):
            faults, (error, _) = oracle.check(problem.model, result, problem.hull)
        if faults:
            raise WrongResult("\n".join([f"{problem.path}, in one process", *faults]))
        ours = (f"paper/{model}", float(error), duration(compiling), duration(seconds))
        if not suite.lirpa:
            row(*ours, "", "", "", "1,000", "needs LIRPA=path")
            continue
        theirs = run_peer(suite, model)
        ratio = theirs["seconds"] / seconds
        row(*ours, theirs["volume_error"], duration(theirs["seconds"]), f"{ratio:.0f}", "1,000",
            status(ratio >= 1000 and error <= theirs["volume_error"]))
