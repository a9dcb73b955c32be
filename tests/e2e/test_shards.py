"""--shard and --merge."""

import json
import math

from loops import DOUBLING, HALVING
from support import NFLRUN, Case


class Shards(Case):
    def run_shards(self, model, count, *arguments):
        self.compile(model)
        parts = [f"part{number}.json" for number in range(1, count + 1)]
        for number, part in enumerate(parts, 1):
            process = self.nflrun("--shard", f"{number}/{count}", *arguments, "--json", part)
            self.assertIn("this part of the initial set only", process.stdout)
        return parts

    def merge(self, *arguments, status):
        process = self.nflrun("--merge", *arguments, "--json", "-", status=status)
        return json.loads(process.stdout)

    def test_gnu_parallel_runs_parts_that_make_the_whole_without_the_plan(self):
        self.compile(HALVING)
        job = "model.nflp --shard {}/5 --threads 1 --budget 2m -q --json part{}.json".split()
        home = {"PARALLEL_HOME": str(self.folder)}
        self.command("parallel", "--quote", NFLRUN, *job, input="1\n2\n3\n4\n5\n", env=home)
        parts = sorted(self.folder.glob("part*.json"))
        (self.folder / "model.nflp").unlink()
        whole = self.merge(*parts, *"--csv a.csv --plot a.svg --report a.html".split(), status=0)
        self.assertEqual(whole["specs"][0]["verdict"], "verified")
        self.assertEqual(whole["merged"], {"count": 5, "missing": []})
        last = whole["sets"][4]
        for got, wanted in zip(last["lo"] + last["hi"], [1 / 16, 0, 1 / 8, 1]):
            self.assertAlmostEqual(got, wanted)
        self.assertIn("sample run", (self.folder / "a.svg").read_text())
        self.assertEqual(self.merge(*reversed(parts), status=0), whole)

    def test_a_missing_part_is_never_verified(self):
        parts = self.run_shards(HALVING, 3)
        partial = self.merge(parts[0], parts[2], status=3)
        self.assertEqual(partial["specs"][0]["verdict"], "unknown")
        self.assertEqual({end for entry in partial["sets"] for end in entry["hi"]}, {None})
        self.write("partial.json", json.dumps(partial))
        again = self.nflrun("--merge", "partial.json", status=3)
        self.assertIn("missing part 2 of 3", again.stdout)
        refusal = self.nflrun("--merge", "partial.json", parts[1], status=2)
        self.assertIn("itself a merged result", refusal.stderr)

    def test_a_counterexample_counts_while_parts_are_missing(self):
        parts = self.run_shards(DOUBLING, 4)
        broken = next(part for part in parts if "falsified" in (self.folder / part).read_text())
        run = self.merge(broken, status=1)["specs"][0]["counterexample"]
        self.assertGreater(run["initial"]["x"], 1.5)

    def test_strangers_and_inputs_are_refused(self):
        parts = self.run_shards(HALVING, 2)
        self.nflrun("model.nfl", "-D", "limit=5", "--shard", "2/2", "--json", "other.json")
        for words, message in [
            ([parts[0], "other.json"], "different plans"),
            ([parts[0], parts[0]], "both part 1 of 2"),
            ([parts[0], "model.nflp"], "no result file"),
            ([*parts, "--json", parts[1]], "would overwrite the input"),
        ]:
            self.assertIn(message, self.nflrun("--merge", *words, status=2).stderr)

    def test_assume_may_empty_some_parts_but_not_all(self):
        parts = self.run_shards(HALVING + "assume x + y <= 1.2;", 4)
        self.assertEqual(self.merge(*parts, status=0)["specs"][0]["verdict"], "verified")
        parts = self.run_shards(HALVING + "assume x * x + y <= 0.5;", 2)
        self.assertIn("leaves no start", self.nflrun("--merge", *parts, status=2).stderr)

    def test_a_start_that_only_rounding_allows_proves_nothing(self):
        model = """state x in [1, 2]; state y in [1e-20, 1]; assume cos(y) >= 1;
                   next x = x; next y = y; horizon 2; spec s: always x > 0;"""
        parts = self.run_shards(model, 2, "--budget=0.2")
        for words in [["--merge", *parts], ["--budget=0.2"]]:
            shown = self.nflrun(*words, status=3).stdout
            self.assertIn("No start was found that surely meets `assume`", shown)
            self.assertNotIn("stuck", shown)

    def test_maps_tile_the_initial_set_even_with_a_part_missing(self):
        parts = self.run_shards(DOUBLING, 3, "--backward", "small")
        for given, status in [(parts, 0), (parts[1:], 3)]:
            whole = self.merge(*given, status=status)
            sides = [zip(region["lo"], region["hi"]) for region in whole["regions"]]
            self.assertAlmostEqual(sum(math.prod(hi - lo for lo, hi in box) for box in sides), 2)
            self.assertLessEqual(whole["backward"]["holds"], 0.75)
            self.assertEqual(whole["backward"]["unknown"] <= 0.01, status == 0)

    def test_a_map_s_parts_each_cover_every_value_of_a_param(self):
        model = """state x in [0, 1]; param gain in [-100, 100]; next x = x + gain / 400;
                   horizon 1; spec low: always x <= 0.75;"""
        whole = self.merge(*self.run_shards(model, 4, "--backward=low", "--budget=0.2"), status=0)
        self.assertAlmostEqual(sum(box["hi"][0] - box["lo"][0] for box in whole["regions"]), 1)
        self.assertLessEqual(whole["backward"]["holds"], 0.5)
