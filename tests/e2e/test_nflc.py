"""The nflc command: its options, its files and its limits."""

import json
import os
import resource
import unittest

from support import BENCHMARKS, ROOT, SANITIZED, Case, needs_shared

NETWORK = (ROOT / "tests/language/files/double.nnet").read_bytes()
MODEL = """# Température
const gain = 0.5;
state é in [0.25, 1.5];
next é = gain * sin(é);
horizon 3;
spec small: always   # a comment inside
    é <= 2;
"""
START = "state x in [0, 1];\nhorizon 1;\n"


class CommandTest(Case):
    def setUp(self):
        super().setUp()
        self.write("m.nfl", MODEL)

    def plan(self, *arguments, **options):
        return json.loads(self.nflc(*arguments, "-o", "-", **options).stdout)

    def test_the_plan_goes_to_the_current_folder(self):
        self.write("deep/er/Loop.NFL", MODEL)
        process = self.nflc("deep/er/Loop.NFL")
        self.assertEqual(process.stdout + process.stderr, "")
        self.assertTrue((self.folder / "Loop.nflp").exists())

    def test_check_and_dump_write_no_plan(self):
        self.nflc("m.nfl", "--check")
        for what in ("ast", "atoms", "plan"):
            self.assertTrue(self.nflc("m.nfl", "--dump", what).stdout)
        self.assertEqual(os.listdir(self.folder), ["m.nfl"])

    def test_the_same_input_gives_the_same_bytes(self):
        self.nflc("m.nfl")
        written = (self.folder / "m.nflp").read_text(encoding="utf-8")
        self.assertEqual(self.nflc("m.nfl", "--dump", "plan").stdout, written)
        self.assertEqual(self.nflc("-o", "-", "--", "m.nfl").stdout, written)

    def test_dump_ast(self):
        self.write("m.nfl", "next x[1] = -x^2 + f(a, 1) * 2; spec s: never during [1,2] not x > 0;")
        self.assertEqual(
            self.nflc("m.nfl", "--dump=ast").stdout,
            "(next x 1 (+ (- (^ x 2)) (* (f a 1) 2)))\n(spec s never (list 1 2) (not (> x 0)))\n",
        )

    def test_atoms_have_positions_in_the_users_own_text(self):
        self.write("m.nfl", f"use math;\n{START}next x = sin(x) + hypot(x, 1);")
        listing = self.nflc("m.nfl", "--dump", "atoms").stdout
        self.assertRegex(listing, r"sin\(x\)  # m.nfl:4:10\n")
        self.assertRegex(listing, r"sqrt\(%\d\)  # m.nfl:4:19\n")

    def test_a_spec_keeps_its_text(self):
        self.assertEqual(self.plan("m.nfl")["specs"][0]["text"], "always é <= 2")

    def test_the_last_definition_wins(self):
        listing = self.nflc("m.nfl", "-Dgain=7", "-D", "gain = -1 / 4", "--dump", "atoms").stdout
        self.assertIn("= -0.25 * %1", listing)

    def test_files_are_found_beside_the_model_and_then_in_each_folder(self):
        self.write("src/m.nfl", f'use "part.nfl";\n{START}next x = f(x);')
        self.write("second/part.nfl", 'network f = "n.nnet";')
        self.write("first/n.nnet", NETWORK)
        arguments = ("src/m.nfl", "-I", "first", "-Isecond")
        names = [source["name"] for source in self.plan(*arguments)["sources"]]
        self.assertEqual(names, ["src/m.nfl", "second/part.nfl", "first/n.nnet"])
        self.write("second/n.nnet", NETWORK)
        self.assertEqual(self.plan(*arguments)["sources"][2]["name"], "second/n.nnet")

    def test_source_paths_start_from_the_plans_folder(self):
        self.write("out/put/keep", "")
        self.write("output/m.nfl", "use math;\n" + MODEL)
        self.nflc("output/m.nfl", "-o", "out/put/p.nflp")
        sources = json.loads((self.folder / "out/put/p.nflp").read_bytes())["sources"]
        self.assertEqual([source.get("path") for source in sources], ["../../output/m.nfl", None])

    def test_a_model_can_come_from_a_pipe(self):
        self.assertEqual(self.plan("/dev/stdin", input=MODEL)["horizon"], 3)

    def test_a_failure_leaves_the_earlier_plan(self):
        self.write("m.nflp", "earlier")
        self.write("m.nfl", MODEL + "oops")
        self.nflc("m.nfl", status=2)
        self.assertEqual((self.folder / "m.nflp").read_text(), "earlier")

    def test_the_plan_never_overwrites_a_source(self):
        self.assertIn("would overwrite", self.nflc("m.nfl", "-o", "./m.nfl", status=2).stderr)
        self.assertEqual((self.folder / "m.nfl").read_text(encoding="utf-8"), MODEL)

    def test_output_that_cannot_be_written(self):
        self.assertIn("no/p.nflp", self.nflc("m.nfl", "-o", "no/p.nflp", status=2).stderr)
        reader, writer = os.pipe()
        os.close(reader)
        self.addCleanup(os.close, writer)
        for what in ("ast", "atoms", "plan"):
            process = self.nflc("m.nfl", "--dump", what, stdout=writer, status=2)
            self.assertIn("cannot write", process.stderr)

    def test_help_and_version(self):
        self.assertIn("Examples:", self.nflc("--help").stdout)
        self.assertRegex(self.nflc("--version").stdout, r"^nflc \d+\.\d+\.\d+\n$")

    def test_bad_usage_names_its_cause(self):
        self.write("m.nflp", "{}")
        self.write("picture.nfl", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\1\0")
        for arguments, cause in [
            ((), "no model"),
            (("m.nfl", "other.nfl"), "one model at a time"),
            (("m.nfl", "--chek"), "did you mean '--check'"),
            (("m.nfl", "-x"), "unknown option '-x'"),
            (("m.nfl", "-o"), "'-o' needs a value"),
            (("m.nfl", "--dump", "all"), "ast, atoms or plan"),
            (("m.nfl", "-D", "gain"), "NAME=VALUE"),
            (("m.nfl", "-D", "gain=1; other=2"), "one NAME=VALUE"),
            (("n.nfl",), "did you mean 'm.nfl'"),
            (("m.nflp",), "run it with nflrun"),
            ((".",), "directory"),
            (("picture.nfl",), "as a model"),
        ]:
            with self.subTest(arguments):
                self.assertIn(cause, self.nflc(*arguments, status=2).stderr)

    def test_a_cut_off_network_is_blamed_on_its_statement(self):
        self.write("n.nnet", NETWORK[:-6])
        self.write("m.nfl", f'{START}network f = "n.nnet";\nnext x = f(x);')
        self.assertRegex(self.nflc("m.nfl", status=2).stderr, r"^m.nfl:3:13: error: .*n\.nnet")

    def test_the_caret_counts_characters_and_control_codes_are_hidden(self):
        self.write("m.nfl", f"{START}\tnext x = x + θθ + 1; # \x1b[2J")
        self.assertEqual(
            self.nflc("m.nfl", status=2).stderr,
            "m.nfl:3:15: error: unknown name 'θθ'\n"
            "    3 |  next x = x + θθ + 1; # ?[2J\n"
            "      |               ^~\n",
        )

    def test_files_as_people_save_them(self):
        clean = self.nflc("m.nfl", "--dump", "atoms").stdout
        for name, content in {
            "byte-order mark": MODEL.encode("utf-8-sig"),
            "UTF-16": MODEL.encode("utf-16"),
            "UTF-16, big-endian, no mark": MODEL.encode("utf-16-be"),
            "Windows-1252": MODEL.encode("cp1252"),
            "CRLF": MODEL.replace("\n", "\r\n"),
            "CR": MODEL.replace("\n", "\r"),
            "tabs": MODEL.replace(" ", "\t"),
            "no-break spaces": MODEL.replace(" ", "\u00a0"),
            "no last newline": MODEL.rstrip(),
            "blank lines": MODEL + "\n \n\n",
            "end-of-file mark": MODEL + "\x1a",
        }.items():
            with self.subTest(name):
                self.write("m.nfl", content)
                self.assertEqual(self.nflc("m.nfl", "--dump", "atoms").stdout, clean)

    def test_paths_with_spaces_and_accents(self):
        self.write("mes modèles/réseau 1.NNET", NETWORK)
        self.write("mes modèles/à b.nfl", f'{START}network f = "réseau 1.NNET";\nnext x = f(x);')
        self.nflc("mes modèles/à b.nfl")
        self.assertIn("réseau 1", (self.folder / "à b.nflp").read_text(encoding="utf-8"))

    @unittest.skipUnless(os.path.exists("/usr/share/i18n/locales/de_DE"), "needs Debian's locales")
    def test_a_locale_with_decimal_commas(self):
        self.command("localedef", "-i", "de_DE", "-f", "ISO-8859-1", self.folder / "de_DE")
        german = {"LOCPATH": str(self.folder), "LC_ALL": "de_DE"}
        self.assertEqual(self.command("locale", "decimal_point", env=german).stdout, ",\n")
        for what in ("atoms", "plan"):
            arguments = ("m.nfl", "-D", "gain=0.75", "--dump", what)
            self.assertEqual(self.nflc(*arguments, env=german).stdout, self.nflc(*arguments).stdout)

    @needs_shared
    def test_every_benchmark_compiles_without_a_warning(self):
        models = sorted(BENCHMARKS.glob("*/*.nfl"))
        self.assertTrue(models)
        for model in models:
            self.assertEqual(self.nflc(model, "--check").stderr, "")


def cap_memory():
    resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))


def numbered(template, count):
    """The template for i = 1 to count, where {j} is i - 1."""
    return "".join(template.format(i=i, j=i - 1) for i in range(1, count + 1))


class LimitTest(Case):
    def check(self, text, status):
        self.write("m.nfl", text)
        cap = None if SANITIZED else cap_memory
        return self.nflc("m.nfl", "--check", status=status, preexec_fn=cap).stderr

    def refuses(self, text, cause):
        with self.subTest(cause):
            messages = self.check(text, 2)
            self.assertIn(cause, messages)
            self.assertLess(len(messages), 10000)

    def test_megabyte_lines(self):
        million = 1 << 20
        self.refuses("#" * (4 * million + 1), "limit of 4 MB")
        self.refuses("let " + "a" * million + " = 1;", "a name may be at most 255 bytes")
        self.refuses('use "' + "a" * million + '";', "a path may be at most 4095 bytes")
        self.refuses('use "' + "a" * million, "no closing")
        self.refuses("let a = " + "9" * million + ";", "too large")
        self.refuses("let a = " + "(" * million, "nested too deeply")
        self.refuses("let a = " + "-" * million, "nested too deeply")
        self.refuses("let a = " + "1+" * million + "1;", "2000 operations deep")
        self.refuses("let a = [" + "1," * (million // 4) + "];", "a vector may have 16384")
        self.refuses("let a = 1;" + " " * million + "?", "m.nfl:1:1048587: error")
        self.refuses("$" * million, "unexpected character")
        self.refuses("let a = ; " * (million // 10), "stopping after 20 errors")

    def test_sizes(self):
        self.refuses("state x[1025] = 0;", "from 1 to 1024")
        self.refuses("state x[1000] = 0; param p[25] = 0;", "at most 1024 states")
        self.refuses("horizon 1e300;", "from 1 to 100000")
        self.refuses("period 1 by rk4(1001);", "from 1 to 1000")
        self.refuses("let a = diag([" + "1," * 1025 + "]);", "a matrix 1048576")
        self.refuses("output a = [" + "1," * 1025 + "];", "at most 1024 outputs")
        self.refuses(START + numbered("spec s{i}: always x > 0;", 1025), "at most 1024 specs")

    def test_expansion(self):
        doubling = numbered("fn f{i}(t) = f{j}(f{j}(t));\n", 60)
        self.refuses(f"{START}fn f0(t) = t;\n{doubling}next x = f60(x);", "the model is too large")
        # This one is refused by its count of operations, before it has made any of its values.
        sines = f"{START}fn f0(t) = sin(t);\n{doubling}"
        self.refuses(sines + "next x = f60(x);", "20000000 operations")
        self.refuses(sines + "next x = f20(x);", "1000000 values")
        self.check(sines + "fn g(t) = if 1 > 2 then f60(t) else t; next x = g(x);", 0)
        chain = numbered("fn f{i}(t) = f{j}(t);\n", 4000)
        self.refuses(f"{START}fn f0(t) = t;\n{chain}next x = f4000(x);", "3000 operations deep")
        wide = "state x[1000] = 1; der x = sin(x); period 1 by rk4(1000); horizon 1;"
        self.refuses(wide, "the model is too large")
        shared = numbered("let c{i} = (c{j} or x > {i}) and (c{j} or x < -{i});\n", 40)
        self.refuses(f"{START}let c0 = x > 0;\n{shared}", "65536 comparisons")

    def test_use(self):
        for i in range(300):
            self.write(f"deep{i}.nfl", f'use "deep{i + 1}.nfl";')
            self.write(f"flat{i + 1}.nfl", "")
        self.refuses('use "deep0.nfl";', "nested at most 32 deep")
        self.refuses(numbered('use "flat{i}.nfl";', 300), "at most 256 files")
        self.refuses('use "m.nfl";', "in a circle")
        os.mkfifo(self.folder / "pipe")
        self.refuses('use "pipe";', "not a regular file")

    def test_large_models_within_the_limits(self):
        row = "[" + "0.1," * 60 + "],"
        for text in [
            START + "next x = x" + numbered(" + sin({i} * x)", 1900) + ";",
            START + "next x = " + "(" * 1000 + "x" + ")" * 1000 + ";",
            START + "next x = " + numbered("if x < {i} then {i} else ", 190) + "0;",
            START + "next x = x; spec s: never x > 1" + numbered(" or x < -{i}", 1900) + ";",
            START + "der x = sin(x); period 1 by rk4(1000);",
            f"state x[60] = 1; der x = [{row * 60}] * x; period 1 by rk4(4); horizon 1;",
        ]:
            self.assertEqual(self.check(text, 0), "")
