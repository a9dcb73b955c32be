"""nflrun's command line, its inputs, its signals and its exit statuses."""

import functools
import json
import os
import pty
import re
import resource
import shutil
import signal
import subprocess
import time
import unittest
from pathlib import Path

from loops import CHAOTIC, DOUBLING, HALVING
from support import NFLC, NFLRUN, ROOT, SANITIZED, Case


class Usage(Case):
    def test_help_and_the_manual_name_the_same_flags(self):
        shown = set(re.findall(r"--[a-z-]+", self.nflrun("--help", status=0).stdout))
        manual = (ROOT / "docs/commands.md").read_text().partition("## nflrun")[2]
        self.assertEqual(shown, set(re.findall(r"--[a-z][a-z-]+", manual)))
        self.assertRegex(self.nflrun("--version", status=0).stdout, r"^nflrun \d+\.\d+\.\d+\n$")

    def test_bad_usage_names_its_cause(self):
        self.compile(HALVING)
        for words, message in [
            ("--bugdet 5", "did you mean '--budget'?"),
            ("-gap 0", "did you mean '--gap'?"),
            ("--frobnicate", "--help lists them"),
            ("--budget 0,5", "write decimals with a point"),
            ("--budget soon", "a time above zero"),
            ("--budget -1", "a time above zero"),
            ("--budget 1e999", "a time above zero"),
            ("--gap nan", "a number of at least zero"),
            ("--gap --json x", "--gap needs a number"),
            ("--threads 0", "from 1 to 1024"),
            ("--memory 512", "such as 500MB"),
            ("--shard 0/4", "K from 1 to N"),
            ("--shard 5/4", "K from 1 to N"),
            ("--schedule niave", "did you mean 'naive'?"),
            ("--schedule 3,0", "depths from 1"),
            ("--kernel neon", "choose from portable, avx2, avx512"),
            ("--without lp,spliting", "did you mean 'splitting'?"),
            ("--backward smal", "did you mean 'small'?"),
            ("--plot a.svg --axes x,totl", "did you mean 'total'?"),
            ("--plot a.svg --axes x,step", "only be the first"),
            ("--axes x,y", "add --plot"),
            ("--plot a.png", "writes .svg files"),
            ("--json a --json b", "given twice"),
            ("--quiet=yes", "takes no value"),
            ("-D limit=3", "name the .nfl file"),
            ("model.nflp model.nfl", "one plan or model"),
            ("--merge", "needs the result files"),
            ("--merge a.json --gap 0", "--gap has no meaning with --merge"),
        ]:
            with self.subTest(words):
                process = self.nflrun(*words.split(), status=2)
                self.assertIn(message, process.stderr)
                self.assertEqual(process.stdout, "")

    def test_ways_to_give_a_budget(self):
        self.compile(HALVING)
        for words in [
            "--budget",
            "--budget model.nflp",
            "--budget --threads 1 --memory 0.5G",
            "--budget=2m",
            "--budget 9000ms -- model.nflp",
        ]:
            with self.subTest(words):
                self.assertIn("verified   small", self.nflrun(*words.split(), status=0).stdout)


class Inputs(Case):
    def test_the_newest_plan_runs_and_is_named(self):
        self.assertIn("there is no plan", self.nflrun(status=2).stderr)
        plans = [self.compile(self.write("a.nfl", HALVING)), self.compile(DOUBLING)]
        for status, plan in enumerate(plans):
            os.utime(plan, (2**32 + status, 2**32 + status))
            self.assertIn(plan.name, self.nflrun(status=status).stderr)

    def test_a_changed_source_is_noticed_from_any_folder(self):
        model = self.write("my models/é.nfl", HALVING)
        (self.folder / "plans").mkdir()
        self.nflc(model, "-o", "plans/é 1.nflp")
        model.touch()
        self.assertEqual(self.nflrun("plans/é 1.nflp", status=0).stderr, "")
        model.write_text(DOUBLING)
        self.assertIn("é.nfl has changed", self.nflrun("plans/é 1.nflp", status=0).stderr)
        model.unlink()
        self.assertEqual(self.nflrun("plans/é 1.nflp", status=0).stderr, "")

    def test_a_model_runs_in_one_go_and_leaves_no_plan(self):
        self.write("parts/limits.nfl", "const limit = 4;")
        self.write("m.nfl", HALVING.replace("const limit = 4;", 'use "limits.nfl";'))
        self.nflrun("m.nfl", "-I", "parts", status=0)
        self.nflrun("m.nfl", "-Iparts", "-Dlimit=2.5", status=1)
        self.assertIn("m.nfl:2:", self.nflrun("m.nfl", status=2).stderr)
        self.assertEqual(sorted(os.listdir(self.folder)), ["m.nfl", "parts"])

    def test_the_compiler_is_sought_on_path_and_its_failure_is_no_verdict(self):
        model = self.write("m.nfl", HALVING)
        alone = shutil.copy(NFLRUN, self.folder)
        self.command(alone, model, env={"PATH": str(NFLC.parent)})
        missing = self.command(alone, model, env={"PATH": str(self.folder)}, status=2)
        self.assertIn("cannot run nflc", missing.stderr)
        for ending in ["exit 1", "kill -KILL $$"]:
            self.write("nflc", f"#!/bin/sh\n{ending}\n").chmod(0o755)
            broken = self.command(alone, model, status=4)
            self.assertIn("there is no verdict", broken.stderr)
            self.assertEqual(broken.stdout, "")

    @unittest.skipIf(SANITIZED, "sanitizers cannot run under a cap on memory")
    def test_running_out_of_memory_gives_no_verdict_and_spares_earlier_files(self):
        plan = self.compile("state x[20] = 1; next x = x; horizon 20000; spec s: always x[1] > 0;")
        earlier = self.write("r.json", "earlier")
        for megabytes in (16, 24, 32, 48):
            cap = functools.partial(resource.setrlimit, resource.RLIMIT_AS, (megabytes << 20,) * 2)
            process = self.nflrun(plan, "--json", earlier, status=4, preexec_fn=cap)
            self.assertIn("there is no verdict: out of memory", process.stderr)
            self.assertEqual(process.stdout, "")
            self.assertEqual(earlier.read_text(), "earlier")
        self.assertEqual(sorted(os.listdir(self.folder)), ["model.nfl", "model.nflp", "r.json"])

    def test_a_file_name_in_a_legacy_code_page(self):
        name = os.fsdecode(b"caf\xe9.nfl")
        model = self.write(name, "state x in [-1, 1]; next x = sqrt(x); horizon 1;")
        result = self.result(model, "--report", "r.html", "--plot", "r.svg")
        self.assertEqual(result["model"], "café.nfl")
        self.assertTrue(result["warnings"][0]["file"].endswith("café.nfl"))
        for picture in ("r.html", "r.svg"):
            self.assertIn("<title>café.nfl", (self.folder / picture).read_text(encoding="utf-8"))
        self.nflrun("--merge", "result.json", status=0)
        model.write_text(HALVING)
        self.assertIn("has changed", self.nflrun().stderr)

    def test_a_bad_plan_is_an_error(self):
        self.result(HALVING)
        self.write("cut.nflp", (self.folder / "model.nflp").read_bytes()[:200])
        self.write("policy.onnx", b"\x08\x07")
        for name, message in [
            ("cut.nflp", "damaged"),
            ("absent.nflp", "No such file"),
            ("model", "did you mean model.nfl?"),
            ("result.json", "--merge"),
            ("policy.onnx", "is a network"),
        ]:
            with self.subTest(name):
                self.assertIn(message, self.nflrun(name, status=2).stderr)

    def test_a_locale_with_decimal_commas_changes_nothing(self):
        self.command("localedef", "-i", "de_DE", "-f", "ISO-8859-1", self.folder / "de_DE")
        german = {"LOCPATH": str(self.folder), "LC_ALL": "de_DE"}
        self.assertEqual(self.command("printf", "%.1f", 1, env=german).stdout, "1,0")
        result = self.result(HALVING, "--budget", "9.5", "--csv", "sets.csv", env=german)
        self.assertAlmostEqual(result["sets"][1]["lo"][0], 0.5)
        rows = (self.folder / "sets.csv").read_text().splitlines()
        self.assertEqual({row.count(",") for row in rows}, {12})


class Summary(Case):
    def test_a_counterexample_s_start_can_be_pasted(self):
        rest = "next v = 3 * v * m; next θ = θ + v[1]; horizon 3; spec small: always θ <= 5;"
        ranges = "state v[2] in [0.1, 0.7]; state θ in [-0.3, 1 / 3]; param m in [0.9, 1.1];"
        first = self.result(ranges + rest, status=1)["specs"][0]["counterexample"]
        shown = self.nflrun(status=1).stdout
        start = re.search(r"starts from\n(.*?)\n +step", shown, re.S)[1]
        again = self.result(start + rest, status=1)["specs"][0]["counterexample"]
        self.assertEqual(list(again["initial"]), list(first["initial"]))
        for value in again["initial"].values():
            self.assertIn(repr(value), start)

    def test_a_safe_box_can_be_pasted(self):
        self.compile(DOUBLING)
        shown = self.nflrun("--backward", "small", status=0).stdout
        box = "\n".join(re.findall(r"state .*;", shown))
        result = self.result(box + DOUBLING[DOUBLING.index("next") :], status=0)
        self.assertGreater(result["sets"][0]["hi"][0] - result["sets"][0]["lo"][0], 1.45)

    def on_a_terminal(self, *arguments, **environment):
        ours, theirs = pty.openpty()
        self.addCleanup(os.close, ours)
        environment = {**os.environ, "TERM": "xterm", "NO_COLOR": "", **environment}
        process = subprocess.Popen(
            [NFLRUN, *arguments], cwd=self.folder, env=environment, stdout=theirs, stderr=theirs
        )
        os.close(theirs)
        shown = b""
        try:
            while chunk := os.read(ours, 4096):
                shown += chunk
        except OSError:  # how a terminal says that its other end is closed
            pass
        process.wait()
        return shown.decode()

    def test_colour_and_progress_are_for_terminals(self):
        self.compile(HALVING)
        self.assertIn("\033[1;32mverified", self.on_a_terminal())
        self.assertNotRegex(self.on_a_terminal(NO_COLOR="1"), r"\033\[[\d;]*m")
        self.compile(CHAOTIC)
        shown = self.on_a_terminal("--budget", "0.7", "--gap", "0")
        self.assertRegex(shown, r"\r\[[= ]+\] 0\.\d of 0\.7 s  step \d+ of 200  error ")
        self.assertIn("\r\033[K", shown)
        piped = self.nflrun("--budget", "0.25", "--gap", "0")
        self.assertNotIn("\033", piped.stdout + piped.stderr)


class Signals(Case):
    def wait_until_it_catches(self, process, number):
        while process.poll() is None:
            status = Path(f"/proc/{process.pid}/status").read_text()
            if int(re.search(r"SigCgt:\s*(\w+)", status)[1], 16) >> (number - 1) & 1:
                return
            time.sleep(0.005)

    def test_a_stopped_run_reports_what_it_has_proved(self):
        plan = self.compile(CHAOTIC)
        for number in [signal.SIGINT, signal.SIGTERM]:
            words = [NFLRUN, plan, "--budget", "1h", "--gap", "0", "--json", "r.json"]
            process = subprocess.Popen(words, cwd=self.folder, stdout=subprocess.PIPE, text=True)
            self.addCleanup(process.kill)
            self.wait_until_it_catches(process, signal.SIGTERM)
            time.sleep(0.1)
            process.send_signal(number)
            process.send_signal(number)
            self.assertIn("interrupted", process.communicate(timeout=60)[0])
            result = json.loads((self.folder / "r.json").read_text())
            self.assertEqual(result["stopped"], "interrupt")
            verdict = result["specs"][0]["verdict"]
            self.assertEqual(process.returncode, {"verified": 0, "unknown": 3}[verdict])
            x = 0.3
            for entry in result["sets"][:20]:
                self.assertTrue(entry["lo"][0] is None or entry["lo"][0] <= x + 1e-9)
                self.assertTrue(entry["hi"][0] is None or entry["hi"][0] >= x - 1e-9)
                x = 3.9 * x * (1 - x)
