"""The README, the docs, the manual pages and the completion keep up with the programs."""

import os
import re
import shutil
import sys

from support import BUILD, EXAMPLES, ROOT, Case

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PROGRAMS = ("nflc", "nflrun")
FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.S | re.M)


def flags_in(text):
    return set(re.findall(r"(?<![\w-])(?:--[a-z][a-z-]+|-[A-Za-z])\b", text))


def prose(page):
    return FENCED.sub("", page.read_text())


def with_statuses(script):
    """A line that is meant to fail says so with a comment such as `# exit status 1`."""
    return re.sub(r"^(.*)#.*exit status (\d).*$", r"(set +e; \1; test $? = \2)", script, flags=re.M)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


class Flags(Case):
    def flags(self, program):
        flags = flags_in(self.command(BUILD / program, "--help").stdout.split("Examples:")[0])
        self.assertIn("--version", flags)
        return flags

    def complete(self, *words):
        script = """
            source /usr/share/bash-completion/bash_completion; source "$0"
            COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)) COMP_LINE="$*"; COMP_POINT=${#COMP_LINE}
            read -r _ _ function _ < <(complete -p "$1")
            "$function"; printf '%s\n' "${COMPREPLY[@]}"
        """
        process = self.command("bash", "-c", script, ROOT / "editors/bash/nfl.bash", *words)
        return set(process.stdout.splitlines())

    def test_manual_pages_describe_the_flags_of_help(self):
        for program in PROGRAMS:
            page = ROOT / "docs/man" / f"{program}.1"
            self.assertEqual(self.command("groff", "-man", "-ww", "-z", page).stderr, "")
            entries = " ".join(re.findall(r"^\.TP\n(.*)", page.read_text(), re.M))
            self.assertEqual(flags_in(entries.replace("\\-", "-")), self.flags(program))

    def test_completion_offers_the_flags_of_help(self):
        for program in PROGRAMS:
            self.assertEqual(self.complete(program, "-"), self.flags(program))

    def test_completion_of_values(self):
        self.write("a.nfl", "const dt = 1;\nspec safe: always x < 1;\n# spec old: never x < 1;\n")
        for name in ("a.nflp", "a.json", "a.txt"):
            self.write(name, "")
        self.assertEqual(self.complete("nflc", "a"), {"a.nfl"})
        self.assertEqual(self.complete("nflc", "a.nfl", "-D", ""), {"dt="})
        self.assertEqual(self.complete("nflrun", "a"), {"a.nfl", "a.nflp"})
        self.assertEqual(self.complete("nflrun", "--merge", "a"), {"a.json"})
        self.assertEqual(self.complete("nflrun", "a.nflp", "--backward", ""), {"safe"})
        self.assertEqual(self.complete("nflrun", "--schedule", "t"), {"ttt", "tiles"})


class Pages(Case):
    def test_relative_links_resolve(self):
        for page in PAGES:
            text = re.sub(r"`[^`\n]*`", "", prose(page))
            for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", text):
                with self.subTest(page=page.name, link=link):
                    file, _, anchor = link.partition("#")
                    target = page.parent / file if file else page
                    self.assertTrue(target.exists())
                    if anchor:
                        self.assertIn(anchor, anchors(target))

    def test_the_examples_in_the_pages_on_the_commands_work(self):
        shutil.copytree(EXAMPLES, self.folder, dirs_exist_ok=True)
        for name, target in (("examples", "."), ("build", BUILD), ("model.nfl", "pendulum.nfl")):
            (self.folder / name).symlink_to(target)
        environment = {"HOME": str(self.folder), "PATH": f"{BUILD}{os.pathsep}{os.environ['PATH']}"}
        for page in ("commands", "backward", "sharding", "result-format"):
            blocks = FENCED.findall((ROOT / f"docs/{page}.md").read_text(encoding="utf-8"))
            # The others need more machines.
            blocks = [(kind, text) for kind, text in blocks
                      if kind in ("sh", "python") and not re.search("host1|sbatch|SBATCH", text)]
            self.assertTrue(blocks, page)
            for kind, text in blocks:
                words = ["bash", "-exc", with_statuses(text)]
                self.command(*(words if kind == "sh" else [sys.executable, "-c", text]),
                             env=environment)

    def test_the_commands_in_the_readme_work(self):
        # Its `sh` blocks run in a copy of the checkout.
        checkout = self.folder / "checkout"
        shutil.copytree(ROOT, checkout, ignore=shutil.ignore_patterns(
            ".git", "build", "node_modules", "__pycache__"))
        # File times are kept, so make finds this copy of the build up to date.
        shutil.copytree(BUILD, checkout / "build", ignore=shutil.ignore_patterns(
            "tests", "sanitize", "tsan", "fuzz", "mypy", "*.deb"))
        prefix = self.folder / "prefix"
        self.write(prefix / "bin/sudo", '#!/bin/sh\nexec "$@"\n').chmod(0o755)
        environment = {"HOME": str(self.folder), "PREFIX": str(prefix), "BUILD": "build",
                       "PATH": f"{prefix}/bin{os.pathsep}{os.environ['PATH']}"}

        blocks = [text for kind, text in FENCED.findall(PAGES[0].read_text()) if kind == "sh"]
        # These would run this very test, take minutes, or change the machine.
        left_out = r"^.*\b(make (test|bench|soundness|mutants)|apt(-get)? install)\b.*$"
        script = with_statuses(re.sub(left_out, "", "".join(blocks), flags=re.M))
        self.assertIn("make demo", script)
        self.command("bash", "-ex", "-c", script, cwd=checkout, env=environment, timeout=600)
