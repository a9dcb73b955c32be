"""Follows docs/tutorial.md as a reader would: saves its files and runs its commands."""

import re
import shlex
import sys
import unittest

import support

PROGRAMS = {"python3": sys.executable, "nflc": support.NFLC, "nflrun": support.NFLRUN}


def verdicts(output):
    """Figures vary with the machine and with PyTorch's version; the verdicts must not."""
    return re.findall(r"^\W*(verified|falsified|unknown)\s+([a-z_]+)\b", output, re.MULTILINE)


class Tutorial(support.Case):
    def test_its_commands_give_the_verdicts_that_it_shows(self):
        page = (support.ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
        for name, text in re.findall(r"Save this as `(.+?)`:\n\n```\w+\n(.*?)```", page, re.DOTALL):
            self.write(name, text)
        seen = set()
        for line, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ |```).*\n)*)", page, re.MULTILINE):
            program, *arguments = shlex.split(line)
            kinds = {verdict for verdict, _ in verdicts(shown)}
            status = 1 if "falsified" in kinds and "--backward" not in arguments else 0
            process = self.command(
                PROGRAMS[program], *arguments, status=status, env={"OMP_NUM_THREADS": "1"}
            )
            self.assertEqual(verdicts(process.stdout), verdicts(shown), line)
            seen |= kinds
        self.assertLessEqual({"verified", "falsified"}, seen)
        self.assertIn("<svg", (self.folder / "safe.svg").read_text(encoding="utf-8"))
        self.assertIn("stays_on", (self.folder / "beam.html").read_text(encoding="utf-8"))


if __name__ == "__main__":
    unittest.main()
