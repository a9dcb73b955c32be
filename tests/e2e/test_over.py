"""--over: maps over params, states or both."""

import json
import re
import shlex

from support import Case

# It holds exactly where x * gain^3 <= 16.
GROWTH = """state x in [1, 2]; param gain in [0, 4]; next x = gain * x; horizon 3;
spec small: always x <= 16;"""


def with_verdict(result, verdict):
    return [region for region in result["regions"] if region["verdict"] == verdict]


class Over(Case):
    def map(self, *arguments, model=GROWTH):
        return self.result(model, "--backward", "small", "--budget", 60, *arguments, status=0)

    def assert_true_of_both(self, result):
        self.assertEqual(result["backward"]["over"], ["gain", "x"])
        for region in with_verdict(result, "holds"):
            self.assertLessEqual(region["hi"][1] * region["hi"][0] ** 3, 16 + 1e-12)
        for region in with_verdict(result, "fails"):
            self.assertGreaterEqual(region["lo"][1] * region["lo"][0] ** 3, 16 - 1e-12)
        area = sum((one["hi"][0] - one["lo"][0]) * (one["hi"][1] - one["lo"][1])
                   for one in result["regions"])
        self.assertAlmostEqual(area, 4)
        self.assertLessEqual(result["backward"]["unknown"], 0.0101)

    def test_over_a_param_a_verdict_is_for_every_start(self):
        result = self.map("--over", "gain", "--gap", 0.14)
        self.assertEqual(result["backward"]["over"], ["gain"])
        self.assertTrue(1.95 < max(one["hi"][0] for one in with_verdict(result, "holds")) <= 2)
        least = min(one["lo"][0] for one in with_verdict(result, "fails"))
        self.assertTrue(16 ** (1 / 3) <= least < 2.57)

        flags = re.findall(r"^ +(--set .*)", self.nflrun("--merge", "result.json").stdout, re.M)
        self.nflrun("model.nflp", *shlex.split(flags[0]), status=0)

    def test_over_both_in_the_order_given(self):
        self.assert_true_of_both(self.map("--over", "gain,x", "--csv", "map.csv", "--plot",
                                          "map.svg", "--axes", "x,gain", "--report", "map.html"))
        heading = (self.folder / "map.csv").read_text().splitlines()[0]
        self.assertEqual(heading, "verdict,gain_lo,gain_hi,x_lo,x_hi")
        self.assertRegex((self.folder / "map.svg").read_text(), r"(?s)>gain<.*>holds<")

    def test_shards_merge_only_over_the_same_sides(self):
        for part in (1, 2, 3):
            text = json.dumps(self.map("--over", "gain,x", "--shard", f"{part}/3"))
            self.write(f"{part}.json", text)
        merged = self.nflrun("--merge", "1.json", "2.json", "3.json", "--json", "-").stdout
        self.assert_true_of_both(json.loads(merged))
        self.map("--over", "x,gain", "--shard", "3/3")
        refusal = self.nflrun("--merge", "1.json", "2.json", "result.json", status=2).stderr
        self.assertIn("the same --over", refusal)

    def test_a_value_for_which_assume_leaves_no_start_gets_no_verdict(self):
        result = self.map("--over", "gain", "--gap", 0.02, model=GROWTH + "assume x + gain <= 2.5;")
        decided = [one for one in with_verdict(result, "holds") if not one.get("excluded")]
        self.assertTrue(1.4 < max(one["hi"][0] for one in decided) <= 1.5)

    def test_the_summary_suggests_it_when_a_param_is_in_the_way(self):
        plan = self.compile(GROWTH)
        summary = self.nflrun(plan, "--backward", "small", "--budget", 0.05).stdout
        self.assertIn("Try --over gain ", summary)
        for words in (["--set", "gain=2.2"], ["--over", "gain"]):
            summary = self.nflrun(plan, "--backward", "small", "--budget", 0.05, *words).stdout
            self.assertNotIn("--over", summary)

    def test_bad_names_are_refused(self):
        plan = self.compile(GROWTH + "disturbance w in [0, 1]; state y = gain; next y = y + w;")
        for names, cause in (("gian", "did you mean 'gain'"), ("x,x", "twice"), ("x,", "no state"),
                             ("w", "is a disturbance"), ("y", "map over those")):
            process = self.nflrun(plan, "--backward", "small", "--over", names, status=2)
            self.assertIn(cause, process.stderr)
        self.assertIn("add --backward", self.nflrun(plan, "--over", "x", status=2).stderr)
