"""pip installs the package into a fresh virtual environment, outside the checkout."""

import os
import shutil
import sys
import unittest

from support import BUILD, EXAMPLES, ROOT, Case

USE = """
import nfl, pathlib, sys
assert pathlib.Path(nfl.__file__).is_relative_to(sys.prefix), nfl.__file__
assert pathlib.Path(nfl.__file__).with_name("py.typed").exists()
result = nfl.verify("examples/pendulum.nfl")
print(result.verified, result.lo.shape, sorted({"torch", "scipy", "h5py"} & set(sys.modules)))
"""


class Pip(Case):
    def assert_installs(self, source, **environment):
        # pip and numpy are the system's, so that nothing is downloaded.
        self.command(sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", "env")
        python = self.folder / "env/bin/python"
        self.command(python, "-m", "pip", "install", "--no-index", "--no-cache-dir", source,
                     env={"PYTHONPATH": "", **environment}, timeout=800)
        shutil.copytree(EXAMPLES, self.folder / "examples")
        self.assertEqual(self.command(python, "-I", "-c", USE).stdout, "True (41, 2) []\n")

    def test_from_a_wheel(self):
        made = self.command("make", "-s", "-C", ROOT, f"BUILD={os.path.relpath(BUILD, ROOT)}", "wheel")
        self.assert_installs(ROOT / made.stdout.splitlines()[-1])

    @unittest.skipUnless((ROOT / ".git").exists(), "this is not a git checkout")
    def test_from_a_git_url(self):
        self.assert_installs(f"git+{ROOT.as_uri()}", CFLAGS="-O0", BUILD="build")
