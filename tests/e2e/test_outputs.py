"""The files that nflrun writes, and what happens when it cannot."""

import csv
import json
import os
import resource
from xml.etree import ElementTree

from loops import CHAOTIC, DOUBLING, HALVING
from support import EXAMPLES, ROOT, Case

FIXTURES = ROOT / "tests/fixtures/format1"
SVG = "{http://www.w3.org/2000/svg}"


class Files(Case):
    def test_the_result_and_the_table_agree(self):
        result = self.result(HALVING, "--csv", "größe 1.csv", status=0)
        self.assertEqual((result["format"], result["states"]), (1, ["x", "y"]))
        with open(self.folder / "größe 1.csv", newline="") as file:
            rows = list(csv.DictReader(file))
        self.assertEqual([row["step"] for row in rows], list("01234"))
        for row, entry in zip(rows, result["sets"]):
            self.assertEqual([float(row["x_lo"]), float(row["y_lo"])], entry["lo"])
            self.assertEqual([float(row["total_hi"])], entry["outputs"]["hi"])

    def test_an_output_on_stdout_moves_the_summary(self):
        process = self.nflrun(self.compile(DOUBLING), "--json", "-", status=1)
        [spec] = json.loads(process.stdout)["specs"]
        self.assertEqual(spec["counterexample"]["disturbances"], [])
        self.assertIn("falsified  small", process.stderr)
        quiet = self.nflrun("-q", status=1)
        self.assertEqual(quiet.stdout + quiet.stderr, "")

    def test_a_bad_path_is_refused_before_the_budget_is_spent(self):
        plan = self.compile(CHAOTIC)
        (self.folder / "link").symlink_to("model.nfl")
        before = {path: path.read_bytes() for path in self.folder.iterdir()}
        for words, message in [
            ("--csv fine.csv --report absent/r.html", "No such file or directory"),
            ("--csv .", "Is a directory"),
            ("--emit-lp model.nfl/lp", "Not a directory"),
            ("--json ./model.nflp", "would overwrite the input"),
            ("--csv link", "would overwrite the input"),
            ("--json other.nfl", "named like an input"),
            ("--json out --csv ./out", "would both write to"),
            ("--json - --csv /dev/stdout", "would both write to standard output"),
        ]:
            with self.subTest(words):
                process = self.nflrun(plan, "--budget", "1h", "--gap", 0, *words.split(), status=2)
                self.assertIn(message, process.stderr)
        self.assertEqual({path: path.read_bytes() for path in self.folder.iterdir()}, before)

    def test_the_folder_for_queries_is_made(self):
        self.nflrun(self.compile(HALVING), "--emit-lp", "new/queries", status=0)
        self.assertTrue(list((self.folder / "new/queries").glob("*.lp")))

    def test_a_full_disk_leaves_the_earlier_file_and_the_other_outputs(self):
        self.compile(HALVING)
        earlier = self.write("r.html", "earlier")
        process = self.nflrun(
            *"--report r.html --csv sets.csv".split(),
            status=2,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)),
        )
        self.assertIn("cannot write 'r.html'", process.stderr)
        self.assertIn("verified", process.stdout)
        self.assertEqual(earlier.read_text(), "earlier")
        names = ["model.nfl", "model.nflp", "r.html", "sets.csv"]
        self.assertEqual(sorted(os.listdir(self.folder)), names)
        self.assertIn("No space left", self.nflrun("--json", "/dev/full", status=2).stderr)

    def test_a_closed_pipe_is_an_error_that_loses_no_file(self):
        self.compile(HALVING)
        reading, writing = os.pipe()
        os.close(reading)
        self.addCleanup(os.close, writing)
        for words in ["--csv a.csv", "--json - --csv b.csv"]:
            process = self.nflrun(*words.split(), stdout=writing, status=2)
            self.assertIn("Broken pipe", process.stderr)
            self.assertEqual(len((self.folder / words.split()[-1]).read_text().splitlines()), 6)


class Figures(Case):
    def figure(self, *arguments):
        """The figure's texts, after a check that it is XML with sane coordinates."""
        self.nflrun(*arguments, "--plot", "figure.svg")
        root = ElementTree.parse(self.folder / "figure.svg").getroot()
        for path in root.iter(SVG + "path"):
            self.assertRegex(path.get("d"), r"^[MLHVmhvaz\d\s.-]*$")
        return [text.text for text in root.iter(SVG + "text")]

    def test_axes_can_be_chosen(self):
        plan = self.compile(HALVING)
        for axes, shown in [
            ([], {"step", "total"}),
            (["--axes", "y, x"], {"x", "y"}),
            (["--axes", "y"], {"step", "y"}),
            (["--axes", "step"], {"step", "x", "y", "total"}),
            (["--axes", "time,total,x"], {"step", "x", "total"}),
        ]:
            self.assertEqual({"step", "x", "y", "total"} & set(self.figure(plan, *axes)), shown)

    def test_the_legend_names_what_is_drawn(self):
        texts = set(self.figure(self.compile(DOUBLING)))
        self.assertLessEqual({"proven set", "sample run", "counterexample", "forbidden"}, texts)
        texts = self.figure("--backward", "small")
        self.assertLessEqual({"holds", "fails", "safe box"}, set(texts))
        self.assertNotIn("proven set", texts)

    def test_round_regions_are_found_in_a_compiled_model(self):
        specs = self.result(EXAMPLES / "robot.nfl", "--budget", "20ms")["specs"]
        pillar = {"lo": [-1, -1, None], "hi": [1, 1, None], "round": True}
        self.assertEqual(specs[0]["zones"], {"forbidden": True, "boxes": [pillar]})
        self.assertFalse(specs[2]["zones"]["forbidden"])

    def test_extreme_sets_are_drawn(self):
        model = "state x in [1, 2]; state c = 1e300; next x = x * x; next c = c; horizon 3000;"
        self.result(model, "--budget", "0.3")
        for axes in ["x,c", "step"]:
            texts = self.figure("--merge", "result.json", "--axes", axes)
            self.assertIn("The sets are unbounded from step", texts[-1])

    def test_names_stay_text(self):
        result = self.result(HALVING)
        result["outputs"] = ["</text><g>&amp;\"\x01"]
        self.write("named.json", json.dumps(result))
        self.assertIn('</text><g>&amp;"\ufffd', self.figure("--merge", "named.json"))


class FormatOne(Case):
    """These files were written by the first release. They are never to be made anew."""

    def assert_kept(self, old, new):
        if isinstance(old, dict):
            for key in old:
                self.assert_kept(old[key], new[key])
        elif isinstance(old, list):
            for pair in zip(old, new, strict=True):
                self.assert_kept(*pair)
        else:
            self.assertEqual(old, new)

    def test_results_are_read_with_nothing_lost(self):
        for name, status in [("result.json", 1), ("result_map.json", 0)]:
            process = self.nflrun("--merge", FIXTURES / name, "--json", "-", status=status)
            old = json.loads((FIXTURES / name).read_text(encoding="utf-8"))
            self.assert_kept({**old, "format": 1}, {**json.loads(process.stdout), "format": 1})

    def test_parts_are_merged(self):
        parts = sorted(FIXTURES.glob("result_part*.json"))
        self.assertIn("verified   positive", self.nflrun("--merge", *parts, status=1).stdout)
        self.assertIn("unknown    positive", self.nflrun("--merge", parts[0]).stdout)

    def test_unknown_fields_are_ignored_but_a_newer_format_is_refused(self):
        old = json.loads((FIXTURES / "result.json").read_text(encoding="utf-8"))
        self.write("more.json", json.dumps({**old, "novelty": [1]}, indent=1))
        self.nflrun("--merge", "more.json", status=1)
        self.write("newer.json", '{"format": 99}')
        self.assertIn("has format 99", self.nflrun("--merge", "newer.json", status=2).stderr)
