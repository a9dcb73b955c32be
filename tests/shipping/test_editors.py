"""Each editor's support, in the engine that the editor itself uses."""

import json
import os
import re
import zipfile
from pathlib import Path

from support import BUILD, EXAMPLES, NFLC, ROOT, Case

HERE = Path(__file__).resolve().parent
EDITORS = ROOT / "editors"
ON_PATH = {"PATH": f"{BUILD}{os.pathsep}{os.environ['PATH']}", "LC_ALL": "C.UTF-8"}

# The error is the `y` on line 2. Before it stand letters of two and of four bytes.
FAULTY = "state 𝑥θ in [0, 1];\nnext 𝑥θ = 𝑥θ + y;\nhorizon 2;\n"
FAULT_COLUMN = 16
AWKWARD_NAME = "it's a $model.nfl"
CONSTANTS = ("pi", "step", "time", "forever")


def table(file, name):
    """The first column of a table in the compiler's source."""
    source = (ROOT / "compiler" / file).read_text()
    rows = re.search(name + r"\[\] = \{(.*?)^\};", source, re.S | re.M)[1]
    return re.findall(r'\{"(\w+)"', rows)


def samples():
    """Lines, each with the kind of its last character."""
    keywords = table("syntax/token.c", "KEYWORDS")
    builtins = table("check/builtin.c", "BUILTINS")
    assert "spec" in keywords and "sin" in builtins
    return [
        *((word, "keyword") for word in keywords),
        *((word, "constant" if word in CONSTANTS else "function") for word in builtins),
        ("period 1 by rk4", "constant"),
        ("disturbance w in [0, 1] varying", "keyword"),
        ("x # always", "comment"),
        ('"a#b.onnx"', "string"),
        ("2.5E+3", "number"),
        *((name, "plain") for name in ("x1", "my_state", "sine", "θin", "euler", "for")),
    ]


class Highlighting:
    """`kinds` gives the editor's names for each kind; `styles` asks it about a file."""

    def test_every_word_of_the_language_is_highlighted(self):
        lines, kinds = zip(*samples())
        styles = self.styles(self.write("words.nfl", "\n".join(lines) + "\n"))
        self.assertEqual(len(styles), len(lines))
        for line, kind, style in zip(lines, kinds, styles):
            with self.subTest(line):
                self.assertRegex(style, self.kinds[kind])


class VsCode(Highlighting, Case):
    kinds = dict(keyword="^keyword", function="^support.function", constant="^support.constant",
                 comment="^comment", string="^string", number="^constant.numeric",
                 plain="^variable")

    def styles(self, model):
        return self.command("node", HERE / "vscode_tokens.js", model).stdout.split()

    def problems(self, model, compiler=NFLC, extension=EDITORS / "vscode"):
        host = HERE / "vscode_host.js"
        return json.loads(self.command("node", host, extension, compiler, model).stdout)

    def test_the_packed_extension_marks_an_error(self):
        self.command("make", "-C", ROOT, "vsix", f"BUILD={self.folder}")
        (package,) = self.folder.glob("nfl-*.vsix")
        with zipfile.ZipFile(package) as archive:
            archive.extractall(self.folder)
        extension = self.folder / "extension"
        manifest = json.loads((extension / "package.json").read_text())
        self.assertIn(manifest["version"], self.nflc("--version").stdout)
        self.assertEqual(manifest["license"], "MIT")
        self.assertEqual((extension / "LICENSE.txt").read_text(), (ROOT / "LICENSE").read_text())
        for file in re.findall(r'"\./([^"]+)"', json.dumps(manifest)):
            self.assertTrue((extension / file).exists(), file)

        (problem,) = self.problems(self.write(AWKWARD_NAME, FAULTY), extension=extension)
        self.assertIn("'y'", problem["message"])
        self.assertEqual(problem["severity"], 0)
        units = FAULT_COLUMN + 1
        self.assertEqual(list(problem["range"].values()), [1, units, 1, units + 1])

    def test_a_warning_is_a_warning(self):
        model = "const spare = 1;\nstate x = 1;\nnext x = x;\nhorizon 1;\n"
        (problem,) = self.problems(self.write("a.nfl", model))
        self.assertEqual((problem["severity"], problem["range"]["endColumn"]), (1, 11))

    def test_a_hint_is_kept(self):
        (problem,) = self.problems(self.write("a.nfl", "state x = 1;\nnext x = x**2;\nhorizon 1;"))
        self.assertRegex(problem["message"], r"\nhint: .*\^")

    def test_a_fault_in_a_used_file_links_to_it(self):
        used = self.write("plant.nfl", "\n\nconst k = ;\n")
        model = self.write("a.nfl", 'use "plant.nfl";\nstate x = 1;\nnext x = x;\nhorizon 1;\n')
        place = self.problems(model)[0]["relatedInformation"][0]["location"]
        self.assertEqual((place["uri"], place["range"]["line"]), (str(used), 2))

    def test_a_good_model_has_no_problems(self):
        self.assertEqual(self.problems(EXAMPLES / "pendulum.nfl"), [])

    def test_a_missing_compiler_names_the_setting(self):
        (problem,) = self.problems(EXAMPLES / "pendulum.nfl", compiler=self.folder / "absent")
        self.assertIn("nfl.compiler", problem["message"])

    def test_the_model_snippet_compiles(self):
        snippets = json.loads((EDITORS / "vscode" / "snippets.json").read_text())
        text = re.sub(r"\$\{\d+:(.*?)\}", r"\1", "\n".join(snippets["A whole model"]["body"]))
        network = re.search(r'"(.*\.(?:onnx|nnet))"', (EXAMPLES / "pendulum.nfl").read_text())[1]
        model = self.write("a.nfl", text.replace("controller.onnx", network))
        self.assertEqual(self.nflc("--check", model, "-I", EXAMPLES).stderr, "")


class Vim(Highlighting, Case):
    program = "vim"
    kinds = dict(keyword="Statement|Keyword", function="Function", constant="Constant",
                 comment="Comment", string="String", number="Number", plain="^$")

    def evaluate(self, model, expression, before=""):
        script = self.write("script.vim", f"""
            set nocompatible encoding=utf-8
            let &runtimepath = $NFL_VIM . ',' . &runtimepath
            filetype plugin on
            syntax on
            execute 'edit' fnameescape($NFL_MODEL)
            {before}
            call writefile([json_encode({expression})], 'answer.json')
            quitall!
        """)
        environment = {**ON_PATH, "NFL_VIM": str(EDITORS / "vim"), "NFL_MODEL": str(model),
                       "HOME": str(self.folder), "SHELL": "/bin/sh"}
        self.command(self.program, "-u", "NONE", "-i", "NONE", "-n", "-es", "-S", script,
                     env=environment)
        return json.loads((self.folder / "answer.json").read_text())

    def styles(self, model):
        style = "synIDattr(synID(n, len(getline(n)), 1), 'name')"
        return self.evaluate(model, f"map(range(1, line('$')), {{_, n -> {style}}})")

    def test_make_jumps_to_the_error(self):
        model = self.write(AWKWARD_NAME, FAULTY)
        answer = "[filter(getqflist(), 'v:val.valid'), line('.'), charcol('.'), &commentstring]"
        (entry,), line, column, comment = self.evaluate(model, answer, before="silent make")
        self.assertIn("'y'", entry["text"])
        self.assertEqual((entry["type"], line, column, comment), ("e", 2, FAULT_COLUMN, "# %s"))


class Neovim(Vim):
    program = "nvim"


class Emacs(Highlighting, Case):
    kinds = dict(keyword="keyword", function="builtin", constant="constant", comment="comment",
                 string="string", number="^nil", plain="^nil")

    def evaluate(self, model, program):
        mode = EDITORS / "emacs" / "nfl-mode.el"
        return self.command("emacs", "-Q", "--batch", "-l", mode, model, "--eval",
                            f"(progn {program})", env=ON_PATH).stdout

    def styles(self, model):
        return self.evaluate(model, """
            (font-lock-ensure)
            (while (not (eobp))
              (print (get-text-property (1- (line-end-position)) 'face))
              (forward-line))""").split()

    def test_check_jumps_to_the_error(self):
        place = self.evaluate(self.write(AWKWARD_NAME, FAULTY), """
            (let ((model (current-buffer)) (log (nfl-check)))
              (while (get-buffer-process log) (accept-process-output nil 0.05))
              (next-error)
              (set-buffer model)
              (princ (list (line-number-at-pos) (1+ (- (point) (line-beginning-position))))))""")
        self.assertEqual(place, f"(2 {FAULT_COLUMN})")

    def test_a_continued_statement_is_indented(self):
        model = self.write("a.nfl", "  next x = x # so far;\n+ 1; # done\n  horizon 2;\n")
        text = self.evaluate(model, "(indent-region 1 (point-max)) (princ (buffer-string))")
        self.assertEqual(text, "next x = x # so far;\n    + 1; # done\nhorizon 2;\n")

    def test_it_byte_compiles_without_warnings(self):
        copy = self.write("nfl-mode.el", (EDITORS / "emacs" / "nfl-mode.el").read_text())
        self.command("emacs", "-Q", "--batch", "--eval", "(setq byte-compile-error-on-warn t)",
                     "-f", "batch-byte-compile", copy)
