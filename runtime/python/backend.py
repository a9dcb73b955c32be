"""The build backend that pip calls (PEP 517). It needs nothing but the standard library and make.

The package reaches its library through ctypes, so one wheel serves every version of Python.
"""

from __future__ import annotations

import base64
import hashlib
import io
import os
import re
import subprocess
import sysconfig
import tarfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
VERSION = re.findall(r"^VERSION := (\S+)", (ROOT / "Makefile").read_text(), re.M)[0]
NAME = f"nfl-{VERSION}"

METADATA = f"""\
Metadata-Version: 2.1
Name: nfl
Version: {VERSION}
Summary: A verifier for neural feedback loops
License: MIT; its library contains lp_solve, which is under the LGPL 2.1
Requires-Python: >=3.9
Requires-Dist: numpy>=1.21
Provides-Extra: convert
Requires-Dist: scipy; extra == "convert"
Requires-Dist: h5py; extra == "convert"
"""

# All that the build reads.
SOURCES = ("Makefile", "LICENSE", "pyproject.toml", ".ci", "compiler", "grammar", "runtime",
           "stdlib", "editors/editors.mk", "tests/tests.mk", "docs/install.md")


def _record(name: str, content: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
    return f"{name},sha256={digest},{len(content)}\n"


def _package() -> dict[str, bytes]:
    build = os.environ.get("BUILD", "build")
    subprocess.run(["make", "--silent", f"-j{os.cpu_count() or 1}", f"BUILD={build}", "python"],
                   cwd=ROOT, check=True)
    built = ROOT / build / "python/nfl"
    names = [path.name for path in (ROOT / "runtime/python/nfl").glob("*.py")]
    return {f"nfl/{name}": (built / name).read_bytes()
            for name in sorted([*names, "py.typed", "libnfl.so"])}


def build_wheel(wheel_directory: str, config_settings: object = None,
                metadata_directory: object = None) -> str:
    tag = "py3-none-" + re.sub(r"[-.]", "_", sysconfig.get_platform())
    others = (ROOT / "docs/install.md").read_text(encoding="utf-8").partition("## Licences")[2]
    about = {
        "METADATA": METADATA,
        "WHEEL": f"Wheel-Version: 1.0\nGenerator: nfl\nRoot-Is-Purelib: false\nTag: {tag}\n",
        "LICENSE": (ROOT / "LICENSE").read_text(encoding="utf-8") + others,
    }
    files = _package()
    files.update({f"{NAME}.dist-info/{name}": text.encode() for name, text in about.items()})
    record = f"{NAME}.dist-info/RECORD"
    files[record] = "".join([*map(_record, files, files.values()), f"{record},,\n"]).encode()
    wheel = f"{NAME}-{tag}.whl"
    with zipfile.ZipFile(Path(wheel_directory, wheel), "w") as archive:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return wheel


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    with tarfile.open(Path(sdist_directory, f"{NAME}.tar.gz"), "w:gz") as archive:
        for source in SOURCES:
            archive.add(ROOT / source, f"{NAME}/{source}",
                        filter=lambda entry: None if "__pycache__" in entry.name else entry)
        entry = tarfile.TarInfo(f"{NAME}/PKG-INFO")
        entry.size = len(METADATA)
        archive.addfile(entry, io.BytesIO(METADATA.encode()))
    return f"{NAME}.tar.gz"
