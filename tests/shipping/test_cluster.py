"""A verification that is spread over an executor: scripted ones, and a real Dask cluster."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import Executor, Future

import numpy as np
from distributed import Client, LocalCluster
from support import BUILD, Case

sys.path.insert(0, str(BUILD / "python"))
import nfl

# The runs fill [1, 3] / 2^k, so a part that is lost shows in the sets.
HALVING = "state x in [1, 3]; next x = x / 2; horizon 2; spec low: always x <= 3;"

# A chaotic loop never reaches a gap of zero, so each part uses all of its time.
CHAOS = """state x in [0.1, 0.9]; next x = 3.9 * x * (1 - x); horizon 100;
spec bounded: always during [0, 2] x <= 0.99; spec low: always during [1, 1] x <= 0.97;"""


class Scripted(Executor):
    """Runs each job at once, through `script(job, work)`, which may return None for never."""

    def __init__(self, script):
        self.script, self.jobs = script, []

    def submit(self, work, job):
        self.jobs.append(job)
        future = Future()
        try:
            if result := self.script(job, lambda: work(job)):
                future.set_result(result)
        except Exception as error:
            future.set_exception(error)
        return future


def out_of_time(result):
    result.data["stopped"] = "budget"
    result.data["specs"][0]["verdict"] = "unknown"
    return result


class Spreading(Case):
    def spread(self, script, budget=100):
        executor = Scripted(script)
        result = nfl.verify(source=HALVING, executor=executor, shards=3, budget=budget)
        self.assertEqual((result.lo[2, 0].round(9), result.hi[2, 0].round(9)), (0.25, 0.75))
        self.assertEqual(result.data["merged"]["missing"], [])
        self.assertTrue(result.verified)
        return result, sorted(tuple(job.part) for job in executor.jobs)

    def test_only_undecided_parts_are_divided_again(self):
        hard = {(4, 4), (7, 8)}
        result, parts = self.spread(
            lambda job, run: out_of_time(run()) if job.part in hard else run())
        self.assertEqual(parts[4:], [(7, 8), (8, 8), (13, 16), (14, 16)])
        self.assertEqual(result.data["merged"]["count"], 6)

    def test_a_part_stands_while_one_of_its_halves_is_away(self):
        def script(job, run):
            if job.part != (2, 8):
                return out_of_time(run()) if job.part == (1, 4) else run()

        self.assertEqual(self.spread(script, budget=1)[0].data["merged"]["count"], 4)

    def test_halves_keep_the_verdicts_that_they_do_not_reach_again(self):
        def script(job, run):
            data = run().data
            lost = data["specs"][:1] if job.part.total == 1 else data["specs"][1:]
            for spec in lost:
                spec.update(verdict="unknown")
                spec.pop("counterexample", None)
            data["stopped"] = "budget"
            return nfl.Result.load(self.write("part.json", json.dumps(data)))

        executor = Scripted(script)
        source = HALVING + "spec high: always x >= 0.3; spec positive: always x > 0;"
        result = nfl.verify(source=source, executor=executor, shards=1)
        self.assertEqual([spec.verdict for spec in result.specs.values()],
                         ["verified", "falsified", "verified"])
        self.assertEqual(len(executor.jobs), 3)

    def test_a_failed_part_is_tried_again_but_not_for_ever(self):
        def failing(times):
            return lambda job, run: 1 / 0 if job.part == (2, 4) and job.attempt <= times else run()

        self.assertEqual(self.spread(failing(2))[1].count((2, 4)), 3)
        self.assertRaises(ZeroDivisionError, self.spread, failing(3))

    def test_parts_are_the_unions_of_their_halves(self):
        model = nfl.compile(source="""state a in [0.1, 0.7]; state m in {1, 2, 5}; state b = 3;
            param p in [-1, 2]; state c = p; horizon 1;
            next a = a; next m = m; next b = b; next c = c;""")
        for total in (1, 2, 4, 8, 16):
            for number in range(1, total + 1):
                whole, *halves = (model.verify(shard=f"{k}/{n}") for k, n in (
                    (number, total), (2 * number - 1, 2 * total), (2 * number, 2 * total)))
                lo = np.minimum(*(half.lo[0] for half in halves))
                hi = np.maximum(*(half.hi[0] for half in halves))
                np.testing.assert_allclose([whole.lo[0], whole.hi[0]], [lo, hi], atol=1e-12)


class Dask(Case):
    def start_worker(self, address):
        worker = subprocess.Popen(
            [sys.executable, "-m", "distributed.cli.dask_worker", address, "--host", "127.0.0.1",
             "--nthreads", "1", "--no-nanny", "--no-dashboard", "--local-directory", self.folder],
            env={**os.environ, "PYTHONPATH": str(BUILD / "python")}, stderr=subprocess.DEVNULL)
        self.addCleanup(worker.wait)
        self.addCleanup(worker.kill)
        return worker

    def test_a_worker_is_killed_in_mid_run_and_no_part_is_lost(self):
        cluster = self.enterContext(LocalCluster(
            n_workers=0, host="127.0.0.1", scheduler_port=0, dashboard_address="127.0.0.1:0",
            local_directory=str(self.folder), silence_logs=50))
        client = self.enterContext(Client(cluster))
        workers = [self.start_worker(cluster.scheduler_address) for _ in range(2)]
        client.wait_for_workers(2, timeout=120)
        victim = next(at for at, pid in client.run(os.getpid).items() if pid == workers[0].pid)
        held = []

        def kill_while_it_works():
            for _ in range(10000):
                if parts := client.processing(victim)[victim]:
                    held.extend(parts)
                    return workers[0].send_signal(signal.SIGKILL)
                time.sleep(0.01)

        killer = threading.Thread(target=kill_while_it_works, daemon=True)
        killer.start()
        model = nfl.compile(source=CHAOS)
        result = model.verify(executor=client.get_executor(), budget=2, gap=0, shards=8)
        self.assertEqual(workers[0].wait(10), -signal.SIGKILL)
        self.assertTrue(held)

        for each in (result, model.verify()):
            verdicts = {name: spec.verdict for name, spec in each.specs.items()}
            self.assertEqual(verdicts, {"bounded": "verified", "low": "falsified"})
        self.assertEqual(result.data["merged"]["missing"], [])
        self.assertGreaterEqual(result.data["merged"]["count"], 8)
        self.assertEqual((result.lo[0, 0], result.hi[0, 0]), (0.1, 0.9))
