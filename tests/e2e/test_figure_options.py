"""--size, --label and --aspect, on the figures of sets, maps and simulations."""

import re
from xml.etree import ElementTree

from support import Case

MODEL = """param gain in [0.5, 1.5]; state x in [0, 4]; state y in [0, 1]; state z = 0;
next x = gain * x; next y = 0.5 * y; next z = z; horizon 2; spec low: always x <= 5;"""

KINDS = ([], ["--simulate"], ["--backward", "low", "--gap", 0.9],
         ["--backward", "low", "--over", "x,gain", "--gap", 0.5])


class Options(Case):
    def setUp(self):
        super().setUp()
        self.plan = self.compile(MODEL)

    def figure(self, *words):
        self.nflrun(self.plan, "--plot", "figure.svg", *words)
        return ElementTree.parse(self.folder / "figure.svg").getroot()

    def texts(self, *words):
        return [text.text for text in self.figure(*words).iterfind("{*}text")]

    def test_the_size_is_kept_and_all_text_begins_inside_it(self):
        for size, sides, box in (("300x240", ["300", "240"], [300, 240]),
                                 ("3.5x3in", ["88.9mm", "76.2mm"], [336, 288]),
                                 ("180x300pt", ["63.5mm", "105.83mm"], [240, 400])):
            for kind in (*KINDS, ["--axes", "time"], ["--axes", "schedule"]):
                with self.subTest(size=size, kind=kind):
                    root = self.figure("--size", size, *kind)
                    self.assertEqual([root.get("width"), root.get("height")], sides)
                    width, height = map(float, root.get("viewBox").split()[2:])
                    self.assertEqual(width, box[0])
                    # Three panels and a legend may need more, and are then scaled down.
                    self.assertTrue(height == box[1] or height > box[1] and len(
                        root.findall("{*}clipPath")) == 3, height)
                    for text in root.iterfind("{*}text"):
                        if not text.get("transform"):
                            self.assertTrue(0 < float(text.get("x")) < width, text.text)
                            self.assertTrue(8 < float(text.get("y")) < height, text.text)

    def test_a_narrow_legend_takes_more_lines_above_the_panel(self):
        root = self.figure("--size", 160)
        names = ("proven set", "sample run", "counterexample", "forbidden")
        rows = {float(text.get("y")) for text in root.iterfind("{*}text") if text.text in names}
        self.assertEqual(len(rows), len(names))
        self.assertLess(max(rows), float(root.find("{*}clipPath/{*}rect").get("y")))

    def test_an_equal_aspect_gives_a_unit_the_same_length_on_both_axes(self):
        def scale(root, anchor, place):
            ticks = [(float(text.text.replace("\u2212", "-")), float(text.get(place)))
                     for text in root.iterfind("{*}text")
                     if text.get("text-anchor") == anchor and re.fullmatch(r".?[\d.]*\d", text.text)]
            return abs((ticks[-1][1] - ticks[0][1]) / (ticks[-1][0] - ticks[0][0]))

        for kind in KINDS:
            for size in ([], ["--size", "300x500"]):
                with self.subTest(kind=kind, size=size):
                    root = self.figure("--aspect", "equal", *kind, *size)
                    self.assertAlmostEqual(scale(root, "middle", "x") / scale(root, "end", "y"), 1,
                                           delta=0.005)

    def test_labels_replace_names_and_stay_text(self):
        label = "\u03b8 = a, <b>&"
        for kind in KINDS:
            texts = self.texts("--label", "x=first", "--label", f"x={label}", *kind)
            self.assertEqual({"x", "first", label} & set(texts), {label})
        self.assertIn("k", self.texts("--label", "gain=k", *KINDS[3]))
        for name in ("step", "time"):
            self.assertIn("k", self.texts("--label", f"{name}=k"))
        self.assertIn("90\u00b0", self.texts("--label", "x=90\udcb0"))  # from a Latin-1 terminal

    def test_bad_options_are_refused_before_the_run(self):
        for words, cause in (
            *((["--size", size], "--size needs a width") for size in
              ("big", "0", "85", "400x", "400x0", "400x300x2", "4e2", "9yd", "1000in", "-400")),
            (["--label", "x"], "needs NAME=TEXT"),
            (["--label", "gian=k"], "did you mean 'gain'"),
            (["--aspect", "equl"], "did you mean 'equal'"),
            (["--aspect", "equal", "--axes", "x"], "needs a plane"),
            (["--aspect", "equal", "--backward", "low", "--over", "gain"], "needs a plane"),
        ):
            with self.subTest(words):
                process = self.nflrun(self.plan, "--plot", "figure.svg", *words, status=2)
                self.assertIn(cause, process.stderr)
                self.assertEqual(process.stdout, "")
        self.assertIn("add --plot", self.nflrun(self.plan, "--size", 400, status=2).stderr)
