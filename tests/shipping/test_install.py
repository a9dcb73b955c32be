"""Installed copies do the main job, and the set-up commands say what they do."""

import json
import os
import re
import shutil
import sys
import unittest

from support import BUILD, EXAMPLES, ROOT, Case

USE_OF_THE_PACKAGE = """
import nfl, pathlib, sys
assert pathlib.Path(nfl.__file__).is_relative_to(sys.prefix), nfl.__file__
assert pathlib.Path(nfl.__file__).with_name("py.typed").exists()
result = nfl.verify("examples/pendulum.nfl")
print(result.verified, result.lo.shape, sorted({"torch", "scipy", "h5py"} & set(sys.modules)))
"""


def files_under(folder):
    return sorted(path for path in folder.rglob("*") if not path.is_dir())


class Installed(Case):
    def make(self, *arguments):
        return self.command("make", "-C", ROOT, f"BUILD={os.path.relpath(BUILD, ROOT)}", *arguments)

    def pip_install(self, source, **environment):
        """Into a fresh environment. pip and numpy are the system's, so nothing is downloaded."""
        self.command(sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", "env")
        self.command(self.folder / "env/bin/python", "-m", "pip", "install", "--no-index",
                     "--no-cache-dir", source, env={"PYTHONPATH": "", **environment}, timeout=600)

    def assert_pips_copy_works(self):
        shutil.copytree(EXAMPLES, self.folder / "examples")
        process = self.command(self.folder / "env/bin/python", "-I", "-c", USE_OF_THE_PACKAGE)
        self.assertEqual(process.stdout, "True (41, 2) []\n")

    def assert_does_the_main_job(self, prefix):
        elsewhere = self.folder / "some project"
        shutil.copytree(prefix / "share/doc/nfl/examples", elsewhere)
        options = dict(cwd=elsewhere, env={"PATH": str(prefix / "bin")})
        self.command("nflc", "pendulum.nfl", **options)
        result = json.loads(self.command("nflrun", "--json", "-", **options).stdout)
        self.assertEqual({spec["verdict"] for spec in result["specs"]}, {"verified"})

        self.write(elsewhere / "library.nfl", "use math; state x in [-3, 3]; horizon 1;"
                   "next x = clamp(x, -1, 1); spec s: always during [1, 1] x <= 1.5;")
        self.command("nflrun", "library.nfl", "--report", "page.html", **options)
        self.assertIn("verified", (elsewhere / "page.html").read_text())

        self.command(sys.executable, "-c", "import nfl; assert nfl.verify('pendulum.nfl').verified",
                     cwd=elsewhere, env={"PYTHONPATH": str(prefix / "lib/python3/dist-packages")})

    def test_the_c_example_of_the_manual_builds_against_an_install(self):
        prefix = self.folder / "prefix"
        self.make("install", f"PREFIX={prefix}")
        page = (ROOT / "docs/c-library.md").read_text()
        blocks = dict(re.findall(r"^```(\w+)\n(.*?)^```", page, re.S | re.M))
        self.write("check.c", blocks["c"])
        (self.folder / "examples").symlink_to(prefix / "share/doc/nfl/examples")
        paths = {"PKG_CONFIG_PATH": f"{prefix}/lib/pkgconfig", "LD_LIBRARY_PATH": f"{prefix}/lib"}
        process = self.command("bash", "-ec", blocks["sh"], env=paths)
        self.assertEqual((process.stdout, process.stderr), (blocks["text"], ""))

    def test_the_library_exports_the_calls_of_its_header_and_no_more(self):
        symbols = self.command("nm", "-D", "--defined-only", "-j", BUILD / "libnfl.so").stdout
        header = (ROOT / "runtime/api/nfl.h").read_text()
        self.assertEqual(set(symbols.split()), set(re.findall(r"(nfl_\w+)\(", header)))

    @unittest.skipUnless((ROOT / ".git").exists(), "this is not a git checkout")
    def test_by_pip_and_by_make_from_a_clone_that_is_then_deleted(self):
        clone, prefix = self.folder / "clone", self.folder / "my prefix"
        self.command("git", "clone", "--quiet", "--depth=1", ROOT.as_uri(), clone)
        # pip asks for a partial clone, and git then fetches from a shallow one again without end.
        shutil.rmtree(clone / ".git")
        for words in (["init"], ["add", "--force", "."], ["commit", "--message=Snapshot"]):
            self.command("git", "-c", "user.name=test", "-c", "user.email=", *words, cwd=clone)
        # pip builds the library from a clone of its own. It leaves the objects for make to use.
        self.pip_install(f"git+{clone.as_uri()}", CFLAGS="-O0", BUILD=str(clone / "build"))
        self.command("make", "-j2", "install", f"PREFIX={prefix}", "CFLAGS=-O0", "BUILD=build",
                     cwd=clone, timeout=600)
        shutil.rmtree(clone)
        self.assert_does_the_main_job(prefix)
        self.assert_pips_copy_works()

    def test_by_pip_from_a_wheel(self):
        self.pip_install(ROOT / self.make("--silent", "wheel").stdout.splitlines()[-1])
        self.assert_pips_copy_works()

    def test_from_the_debian_package(self):
        self.make("deb")
        package = max(BUILD.glob("nfl_*.deb"), key=os.path.getmtime)
        self.command("dpkg-deb", "--extract", package, "root")
        self.assert_does_the_main_job(self.folder / "root/usr")
        depends = self.command("dpkg-deb", "--field", package, "Depends").stdout
        for library in ("libjansson", "libprotobuf-c"):
            self.assertIn(library, depends)
        terms = (self.folder / "root/usr/share/doc/nfl/copyright").read_text()
        self.assertIn((ROOT / "LICENSE").read_text(), terms)
        self.assertIn("LGPL", terms)

    def test_uninstall_removes_what_install_added_and_no_more(self):
        theirs = [self.write(f"a stage/opt/{name}", "") for name in ("bin/x", "share/doc/nfl/x")]
        place = (f"DESTDIR={self.folder}/a stage", "PREFIX=/opt")
        self.make("install", *place)
        for name in ("bin/nflrun", "share/man/man1/nflc.1", "share/nvim/site/syntax/nfl.vim",
                     "share/vim/vimfiles/compiler/nflc.vim", "share/emacs/site-lisp/nfl-mode.el",
                     "share/bash-completion/completions/nflrun", "share/doc/nfl/LICENSE"):
            self.assertTrue((self.folder / "a stage/opt" / name).exists(), name)
        self.make("uninstall", *place)
        self.assertEqual(files_under(self.folder), theirs)


class MissingPackages(Case):
    """On a PATH without re2c, where apt-get and sudo only record how they were called."""

    def setUp(self):
        super().setUp()
        self.tools = self.folder / "bin"
        self.log = self.write("log", "")
        self.fake("apt-get", f'echo "apt-get $*" >>{self.log}')
        for name in ("make", "cc", "env", "find", "nproc", "lemon", "protoc-c"):
            (self.tools / name).symlink_to(shutil.which(name))

    def fake(self, name, script):
        self.write(self.tools / name, f"#!/bin/sh\n{script}\n").chmod(0o755)

    def install(self, user, **options):
        self.fake("id", f"echo {user}")
        return self.command(ROOT / ".ci/packages.sh", "install", "build",
                            env={"PATH": str(self.tools), "CC": "cc"}, **options)

    def test_plain_make_names_them_and_installs_nothing(self):
        process = self.command("make", "-C", ROOT, f"BUILD={self.folder}/build", "CC=cc",
                               env={"PATH": str(self.tools)}, status=2)
        self.assertIn("sudo apt-get install re2c\n", process.stderr)
        self.assertEqual(self.log.read_text(), "")

    def test_root_installs_them_and_says_so(self):
        self.assertEqual(self.install(user=0).stdout, "Installing with apt-get: re2c\n")
        self.assertRegex(self.log.read_text(), r"^apt-get update.*\napt-get install .* re2c\n$")

    def test_another_user_goes_through_sudo(self):
        self.fake("sudo", f'printf "sudo " >>{self.log}; exec "$@"')
        self.install(user=1000)
        self.assertRegex(self.log.read_text(), r"sudo apt-get install .* re2c\n$")

    def test_without_sudo_it_says_what_to_ask_for(self):
        self.assertIn("apt-get install re2c", self.install(user=1000, status=1).stderr)
        self.assertEqual(self.log.read_text(), "")
