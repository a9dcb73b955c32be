"""The sets' shapes, the modes and the jumps, in the result file and in figures."""

import json
import unittest
from xml.etree import ElementTree

import support

# A needle turns about the origin, so each of its boxes is mostly empty.
NEEDLE = """
state x in [0.5, 1];
state y in [0, 0.02];
next x = cos(0.7) * x - sin(0.7) * y;
next y = sin(0.7) * x + cos(0.7) * y;
horizon 8;
"""

# A tank that is filled and drained in turn. `clock` counts, and is no mode.
TANK = """
state level in [0.4, 0.5];
state flow = 0;
state filling = 1;
state clock = 0;
next level = level + flow;
next flow = 0.5 * flow + (if filling > 0.5 then 0.05 else -0.05);
next filling = if level > 0.8 then 0 else if level < 0.2 then 1 else filling;
next clock = clock + 1;
horizon 20;
spec low: always level <= 1.1;
"""


def edges(outline):
    return [(ring[k - 1], ring[k]) for ring in outline["rings"] for k in range(len(ring))]


def holds(outline, x, y):
    return 1 == sum(1 if by > ay else -1 for (ax, ay), (bx, by) in edges(outline)
                    if (ay <= y) != (by <= y) and ax + (y - ay) / (by - ay) * (bx - ax) > x)


def area(outline):
    return sum((ax - bx) * (ay + by) / 2 for (ax, ay), (bx, by) in edges(outline))


class Pictures(support.Case):
    def run_scripted(self, model, *words, name="result.json"):
        """On a scripted clock, so that a busy machine does not cut the shapes short."""
        self.command(support.SCRIPTED_NFLRUN, self.compile(model), "--threads", 1, "--budget", 100,
                     "--json", name, *words, status=support.VERDICT_STATUSES)
        return json.loads((self.folder / name).read_text(encoding="utf-8"))

    def figure(self, *words):
        """The paths in the figure's panels, and its texts."""
        self.nflrun("--merge", "result.json", "--plot", "figure.svg", *words)
        root = ElementTree.parse(self.folder / "figure.svg").getroot()
        return ([path.attrib for path in root.iterfind(".//{*}svg//{*}path")] or
                [path.attrib for path in root.iterfind(".//{*}path")],
                [text.text for text in root.iterfind(".//{*}text")])

    def check_runs_are_inside(self, result):
        self.assertEqual(result["shapes"]["last_step"], result["horizon"])
        outlines = result["shapes"]["outlines"]
        self.assertTrue(result["samples"])
        for x, y in {(outline.get("x"), outline["y"]) for outline in outlines}:
            for run in result["samples"]:
                for step, row in enumerate(run["trace"]):
                    values = {None: step, **dict(zip(result["states"], row, strict=True))}
                    mode = [values[name] for name in result.get("modes", [])]
                    self.assertTrue(
                        any(holds(outline, values[x], values[y]) for outline in outlines
                            if (outline.get("x"), outline["y"]) == (x, y)
                            and outline.get("mode", mode) == mode), (x, y, step, row))

    def test_a_shape_holds_the_runs_and_is_far_smaller_than_the_boxes(self):
        result = self.run_scripted(NEEDLE, "--samples", 40)
        self.check_runs_are_inside(result)
        (outline,) = result["shapes"]["outlines"]
        self.assertEqual(len(outline["rings"]), 9)
        self.assertTrue(0.09 < area(outline) < 0.13, area(outline))
        self.assertNotIn("modes", result)

    def test_a_start_that_is_no_box_has_its_own_shape(self):
        starts = ("state x in [-1, 1]; state y in [-1, 1]; assume abs(x) + abs(y) <= 1;",
                  "param a in [-1, 1]; param b in [-1, 1];"
                  "state x = (a + b) / 2; state y = (a - b) / 2;")
        for start in starts:
            result = self.run_scripted(start + "next x = x / 4; next y = y / 4; horizon 1;",
                                       "--samples", 40)
            self.check_runs_are_inside(result)
            self.assertTrue(2 < area(result["shapes"]["outlines"][0]) < 2.25, start)

    def test_shapes_change_no_finding_and_box_restarts_have_none(self):
        model = NEEDLE + "spec s: always x <= 2;"
        pictured = self.run_scripted(model, "--plot", "figure.svg")
        plain = self.run_scripted(model)
        self.assertEqual(("shapes" in pictured, "shapes" in plain), (True, False))
        for field in ("sets", "specs", "stopped"):
            self.assertEqual(pictured[field], plain[field])
        self.assertNotIn("shapes", self.run_scripted(model, "--samples", 1, "--schedule", "naive"))

    def test_the_figure_draws_shapes_either_way_round_and_boxes_after_them(self):
        result = self.run_scripted(NEEDLE, "--samples", 1)
        for axes in ("x,y", "y,x"):
            paths, texts = self.figure("--axes", axes)
            outer = next(path["d"] for path in paths if path.get("paint-order") == "stroke")
            self.assertEqual((outer.count("z"), outer.count("H")), (9, 0))
            self.assertNotIn("hull of real runs", texts)
        result["shapes"]["last_step"] = 5
        self.write("result.json", json.dumps(result))
        paths, texts = self.figure("--axes", "x,y")
        self.assertNotIn("hull of real runs", texts)
        outer = next(path["d"] for path in paths if path.get("paint-order") == "stroke")
        self.assertEqual(outer.count("V"), 3)

    def test_modes_have_shapes_and_colours_of_their_own(self):
        result = self.run_scripted(TANK, "--samples", 10)
        self.assertEqual(result["modes"], ["filling"])
        self.check_runs_are_inside(result)
        plane = [shape for shape in result["shapes"]["outlines"]
                 if (shape.get("x"), shape["y"]) == ("level", "flow")]
        self.assertEqual([shape["mode"] for shape in plane], [[0], [1]])
        self.assertEqual([holds(shape, 0.45, 0) for shape in plane], [False, True])
        for axes in ("level,flow", "level"):
            paths, texts = self.figure("--axes", axes)
            self.assertEqual({path["fill"] for path in paths if path.get("fill-opacity") == "0.35"},
                             {"#6a51a3", "#e69f00"})
            self.assertLessEqual({"filling = 0", "filling = 1"}, set(texts))

    def test_a_merge_unites_the_shapes_unless_a_part_is_missing(self):
        model = TANK + "assume level >= 0.44;"
        parts = [self.run_scripted(model, "--shard", f"{i}/3", "--samples", 8, name=f"{i}.json")
                 for i in (1, 2, 3)]
        self.assertTrue(parts[0]["shard"]["empty"])
        merged = json.loads(self.nflrun("--merge", "1.json", "2.json", "3.json", "--json", "-").stdout)
        self.check_runs_are_inside(merged)
        holed = json.loads(self.nflrun("--merge", "1.json", "2.json", "--json", "-").stdout)
        self.assertEqual(("shapes" in holed, holed["modes"]), (False, ["filling"]))

    def test_damaged_shapes_are_refused(self):
        result = self.run_scripted(TANK, "--samples", 1)
        faults = {"y": "depth", "mode": [1, 2], "rings": [[[0, 0], [1, 1], [2, None]]], "x": "clock"}
        for key, value in faults.items():
            damaged = json.loads(json.dumps(result))
            damaged["shapes"]["outlines"][0][key] = value
            self.write("damaged.json", json.dumps(damaged))
            self.assertIn(f'"{key}"', self.nflrun("--merge", "damaged.json", status=2).stderr)

    def test_the_schedule_shows_the_jumps(self):
        result = self.run_scripted(NEEDLE, "--schedule", 2, "--restart", "sets")
        self.assertGreaterEqual(sum(query.get("jumps", 0) for query in result["queries"]), 4)
        paths, texts = self.figure("--axes", "schedule")
        self.assertLessEqual({"jumps between sets", "seconds", "step"}, set(texts))
        self.assertTrue(any(path.get("stroke") == "#8e2f76" and path["d"].count("L") >= 8
                            for path in paths))


if __name__ == "__main__":
    unittest.main()
