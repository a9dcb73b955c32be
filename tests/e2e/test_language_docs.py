"""The language reference and the standard library's page agree with the compiler."""

import re

from support import ROOT, Case

LANGUAGE = (ROOT / "docs" / "language.md").read_text(encoding="utf-8")
STDLIB = (ROOT / "docs" / "stdlib.md").read_text(encoding="utf-8")
CASES = ROOT / "tests" / "language"


def blocks(page, kind):
    return re.findall(rf"^```{kind}\n(.*?)^```", page, re.M | re.S)


class LanguageDocsTest(Case):
    def test_every_example_compiles_without_a_warning(self):
        # Two inputs and one output, as the examples need.
        self.write("policy.nnet", "1,2,1,2,\n2,1,\n0,\n0,\n0,\n0,\n0,\n-1,-1,\n0,\n")
        examples = blocks(LANGUAGE, "nfl") + blocks(STDLIB, "nfl")
        self.assertGreater(len(examples), 5)
        for example in examples:
            with self.subTest(example):
                self.assertEqual(self.nflc(self.write("m.nfl", example), "--check").stderr, "")

    def test_the_messages_shown_are_real(self):
        (shown,) = blocks(LANGUAGE, "text")
        lines = re.findall(r"^ *(\d+) \| (.*)$", shown, re.M)
        model = ["state theta in [0, 1];", "horizon 5;", ""]
        for number, line in lines:
            model[int(number) - 1] = line
        self.write("model.nfl", "\n".join(model))
        self.assertEqual(self.nflc("model.nfl", status=2).stderr, shown)

    def test_every_keyword_and_built_in_is_in_the_reference(self):
        tables = (ROOT / "compiler/syntax/token.c", ROOT / "compiler/check/builtin.c")
        words = [word for path in tables for word in re.findall(r'\{"(\w+)",', path.read_text())]
        self.assertGreater(len(words), 40)
        quoted = " ".join(re.findall(r"`([^`\n]+)`", LANGUAGE))
        for word in words:
            self.assertRegex(quoted, rf"\b{word}\b")

    def test_every_library_function_is_documented_and_tested(self):
        modules = sorted((ROOT / "stdlib").glob("*.nfl"))
        self.assertTrue(modules)
        for module in modules:
            text = module.read_text(encoding="utf-8")
            case = (CASES / "stdlib" / module.name).read_text(encoding="utf-8")
            for above, name, parameters in re.findall(r"^(.*)\nfn ([a-z]\w*)(\(.*?\))", text, re.M):
                with self.subTest(name):
                    self.assertTrue(above.startswith("# "))
                    self.assertIn(f"`{name}{parameters}`", STDLIB)
                    self.assertRegex(case, rf"\b{name}\(")
