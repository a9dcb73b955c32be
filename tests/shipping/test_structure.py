"""The runtime's layers run one way, and its library keeps quiet and has no state of its own."""

import graphlib
import re

from support import BUILD, ROOT, Case

RUNTIME = ROOT / "runtime"

# From the bottom up, as in docs/code-map.md. A file is in the longest of these that begins its
# path, and may include only from that layer and those before it.
LAYERS = [
    "support/",
    "plan/plan.h",
    "numeric/",
    "plan/",
    "solver/deadline.h",
    "solver/pool.",
    "shape/",
    "solver/substitution/",
    "solver/pass/ solver/flow/",  # a flow is a kind of node, and evaluates nodes itself
    "solver/lp/",
    "solver/runs/",
    "solver/jump/",
    "solver/tiles/",
    "solver/search/",
    "solver/",
    "closure/",
    "map/",
    "schedule/",
    "verify/",
    "simulation/",
    "report/",
    "api/ compile.h",  # only from here is the compiler seen
    "cli/",
]

TALKERS = {"stdout", "stderr", "printf", "puts", "putchar", "perror", "exit", "_exit", "abort"}


def includes():
    """What each file of the runtime includes of the runtime."""
    return {
        str(path.relative_to(RUNTIME)): re.findall(r'^#include "(.*\.h)"', path.read_text(), re.M)
        for path in RUNTIME.rglob("*.[ch]")
    }


def layer_of(path):
    places = {prefix: i for i, layer in enumerate(LAYERS) for prefix in layer.split()}
    return places[max(filter(path.startswith, places), key=len)]


def upward(graph):
    return [(a, b) for a, headers in graph.items() for b in headers if layer_of(b) > layer_of(a)]


class Layers(Case):
    def test_no_file_includes_from_a_layer_above_it(self):
        graph = includes()
        self.assertIn("solver/search/query.h", graph["verify/tree.h"])
        self.assertEqual(upward(graph), [])

    def test_the_solver_may_not_see_the_findings(self):
        self.assertTrue(upward({"solver/search/query.c": ["verify/findings.h"]}))

    def test_no_header_includes_itself_by_any_way(self):
        graphlib.TopologicalSorter(includes()).prepare()  # a CycleError names the files


class Library(Case):
    def symbols(self):
        """The object, name and section of each symbol in the runtime's archives."""
        archives = BUILD / "libruntime.a", BUILD / "libplan.a"
        listing = self.command("nm", "-A", "-f", "sysv", *archives)
        return re.findall(r"\.a:(\S+\.o):(\S+?) *\|.*\|(\S+)$", listing.stdout, re.M)

    def test_the_only_mutable_global_is_the_lock_on_lp_solve(self):
        writable = re.compile(r"\.t?(bss|data)(?!\.rel\.ro)|\*COM\*")
        found = {name for _, name, section in self.symbols() if writable.match(section)}
        self.assertEqual(found, {"only_model"})

    def test_it_neither_prints_nor_exits(self):
        found = {(file, name) for file, name, _ in self.symbols() if name in TALKERS}
        # The file writer goes there when its caller names one of them as the file.
        self.assertEqual(found, {("file.o", "stdout"), ("file.o", "stderr")})
