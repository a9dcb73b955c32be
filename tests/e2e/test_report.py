"""The HTML report, opened and used in headless Chromium with no network."""

import html
import json
import re
from pathlib import Path
from urllib.parse import unquote

from loops import DOUBLING
from support import SCRIPTED_NFLRUN, Case

PROBE = Path(__file__).with_name("probe_page.js").read_text(encoding="utf-8")
# Chromium's own window is never narrower than 500 pixels.
FRAME = """<meta charset="utf-8"><script>onmessage = (event) => document.title = event.data</script>
<iframe width="%d" height="900" srcdoc="%s"></iframe>"""
OFFLINE = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]


class Report(Case):
    def open_report(self, *arguments, width=1200):
        self.nflrun(*arguments, "--report", "report.html")
        page = (self.folder / "report.html").read_text(encoding="utf-8")
        page = page.replace("<style>", f"<script>{PROBE}</script><style>", 1)
        probed = self.write("probed.html", FRAME % (width, html.escape(page)))
        browser = self.command(
            *["chromium", "--headless", "--no-sandbox", "--disable-gpu", *OFFLINE],
            *[f"--user-data-dir={self.folder}/profile", "--window-size=1200,900"],
            *["--dump-dom", probed.as_uri()],
        )
        seen = json.loads(unquote(re.search(r"seen:(%7B\S*):seen", browser.stdout)[1]))
        self.assertEqual((seen["faults"], seen["foreign"], seen["overflows"]), ([], 0, False))
        self.assertFalse(any(seen[moment]["broken"] for moment in ["first", "slid", "chosen"]))
        self.assertEqual(seen["width"], width)
        self.assertGreater(seen["leastScale"], 0.9)
        return seen

    def test_every_picture_is_drawn_and_names_stay_text(self):
        more = """output total = x + y;
                  spec clear: never x in [3, 4] and y in [2, 3];
                  spec rests: eventually during [3, 3] x in [-1, 17] and y in [-1, 2];"""
        result = self.result(DOUBLING + more, "--samples", 5)
        result.pop("shapes", None)
        result["progress"] = [{"seconds": 0, "volume": 2}]
        name = "</script><!--<img src=x>&amp;"
        result["model"] = result["outputs"][0] = result["specs"][1]["name"] = name
        self.write("named.json", json.dumps(result))
        seen = self.open_report("--merge", "named.json", width=400)
        self.assertIn(f"verified   {name}: never", seen["summary"])
        self.assertEqual(seen["verdicts"][:2], ["small: falsified", f"{name}: verified"])
        self.assertEqual((seen["title"], seen["captions"]), (name, ["x", "y", name]))
        for section in ["time", "plane"]:
            for layer in ["outer", "inner", "sample", "counterexample", "forbidden", "goal"]:
                self.assertIn(f"{section} {layer}", seen["first"]["shapes"])
        self.assertLessEqual({"effort search", "effort error"}, set(seen["first"]["shapes"]))
        self.assertEqual((seen["first"]["axes"], seen["chosen"]["axes"]), (["x", "y"], ["x", name]))
        self.assertRegex(seen["readouts"][0], r"^step 1: x in \[.*, 4(\.0001)?\]$")

    def test_shapes_modes_and_jumps_are_drawn(self):
        model = """state x in [0, 0.1]; state y = 0; state up = 1; horizon 12;
                   next x = x + 0.1 * y; next y = 0.5 * y + (if up > 0.5 then 1 else -1);
                   next up = if x > 0.5 then 0 else up; spec low: always x <= 0.6;"""
        self.command(SCRIPTED_NFLRUN, self.compile(model), "--threads", 1, "--budget", 100,
                     "--schedule", 3, "--restart", "sets", "--samples", 3, "--json", "result.json", status=1)
        seen = self.open_report("--merge", "result.json")
        for section in ["time", "plane"]:
            for layer in ["area mode0", "area mode1", "trail mode0", "dots mode1"]:
                self.assertIn(f"{section} {layer}", seen["first"]["shapes"])
        self.assertFalse({"plane outer", "plane inner"} & set(seen["first"]["shapes"]))
        self.assertIn("effort march", seen["first"]["shapes"])
        self.assertEqual(seen["modes"], ["up = 0", "up = 1"])

    def test_twelve_states_over_five_hundred_steps_with_some_unbounded(self):
        model = """state v[11] in [1, 2]; state wild in [-2, 2];
                   next v = 0.99 * v; next wild = wild^3; horizon 500;"""
        seen = self.open_report(self.compile(model), "--budget", 0.5)
        self.assertEqual(len(seen["captions"]), 12)
        self.assertLessEqual({"time outer", "time unbounded"}, set(seen["first"]["shapes"]))

    def test_the_parts_agree_on_the_unbounded_step_and_one_error_gets_no_chart(self):
        result = self.result("state x[3] in [0, 1]; next x = x; horizon 6;")
        result["progress"] = [{"seconds": 0, "volume": 2}]
        result["error"]["volume"] = None
        for step in range(3, 7):
            result["sets"][step]["hi"][2] = None
        result["sets"][5]["lo"][1] = None
        self.write("lost.json", json.dumps(result))
        seen = self.open_report("--merge", "lost.json", "--plot", "lost.svg", "--axes", "x[1],x[2]",
                                width=400)
        self.assertIn("unbounded from step 3 on", seen["summary"])
        first = "The sets are unbounded from step 3"
        own = "x[2] has no bound at step 5, and such sets are not drawn."
        self.assertEqual(seen["first"]["notes"], [f"{first}.", f"{first}. {own}"])
        self.assertEqual(seen["chosen"]["notes"][1], f"{first}, and such sets are not drawn.")
        for note in (f"{first}.", own):
            self.assertIn(f">{note}<", (self.folder / "lost.svg").read_text(encoding="utf-8"))
        self.assertNotIn("effort error", seen["first"]["shapes"])

    def test_a_map_is_sliced_along_its_hidden_states(self):
        model = """state x in [0, 1]; state y in [0, 1]; state z in [0, 1];
                   next x = x; next y = y; next z = z; horizon 1;
                   spec low: always x <= 0.6 and z <= 0.8;"""
        seen = self.open_report(self.compile(model), "--backward", "low", width=400)
        [[holds, fails]] = seen["first"]["colours"]
        self.assertNotEqual(holds, fails)
        self.assertEqual(seen["slid"]["colours"], [[fails, fails]])
        self.assertIn("map safe", seen["first"]["shapes"])
