"""Gathers the wheels, the prebuilt kernels and the installer into one folder."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import zipfile
from collections.abc import Callable, Mapping
from importlib.util import find_spec
from pathlib import Path

from groundsim.bench.bundle import contents, install
from interfaces import __version__
from interfaces.errors import InputError
from onboard.kernels import LIBRARY_MODULE

MACHINES = ("x86_64", "aarch64")
GLIBC_MINOR = 28  # Debian 10, Ubuntu 18.10 and later; numpy's wheels need as much
_ZIG = "ziglang>=0.17,<0.18"
_INSTALLER = "installer>=1.1,<2"
_ALONE = "osqp"  # onboard/control/solver.py loads only its extension, which needs none of its dependencies


def make_bundle(folder: Path, machine: str, say: Callable[[str], None]) -> int:
    """Returns the bytes that the wheels unpack to. A failure leaves nothing behind."""
    _check(folder)
    required = contents.requirements()
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent, prefix=f".{folder.name}.") as name:
        scratch = Path(name).resolve()
        draft = scratch / "bundle"
        wheels = draft / install.WHEELS
        wheels.mkdir(parents=True)
        say(f"Downloading {', '.join(required)} for {machine} ...")
        _download(wheels, machine, required)
        _pip("download the installer", "download", "--no-deps", "--dest", draft, _INSTALLER)
        say("Compiling the kernels ...")
        library = _compile(machine, scratch)
        contents.write_wheel(wheels, library, f"manylinux_2_{GLIBC_MINOR}_{machine}", required)
        seal(draft, machine)
        size = sum(map(_unpacked_bytes, wheels.iterdir()))
        draft.replace(folder)
    return size


def seal(folder: Path, machine: str) -> None:
    """Add the install script, and the manifest that it checks the board and the wheels against."""
    shutil.copyfile(install.__file__, folder / "install.py")
    manifest = {
        "format": install.FORMAT,
        "software": __version__,
        "machine": machine,
        "python": sysconfig.get_python_version(),
        "glibc": f"2.{GLIBC_MINOR}",
        "sha256": {
            path.relative_to(folder).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
            for path in sorted(folder.rglob("*.whl"))
        },
    }
    (folder / install.MANIFEST).write_text(json.dumps(manifest, indent=1) + "\n")


def _check(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder}: already exists; choose another folder")
    if sys.platform != "linux" or os.uname().machine not in MACHINES:
        raise InputError(f"a bundle can be made only on Linux, on {' or '.join(MACHINES)}")
    if not (header := Path(sysconfig.get_path("include"), "Python.h")).is_file():
        raise InputError(f"{header}: is missing; install Python's headers, on Debian from python3-dev")
    if not find_spec("pip"):
        raise InputError("a bundle is downloaded with pip, which this environment lacks: python -m ensurepip")


def _download(wheels: Path, machine: str, required: Mapping[str, str]) -> None:
    tags = ["manylinux2014", *(f"manylinux_2_{minor}" for minor in range(GLIBC_MINOR, 16, -1))]
    words = ["download", "--dest", wheels, *(f"--platform={tag}_{machine}" for tag in tags)]
    pins = {name: f"{name}=={number}" for name, number in required.items()}
    task = f"download the wheels for {machine}"
    _pip(task, *words, "--no-deps", pins.pop(_ALONE))
    _pip(task, *words, *pins.values())


def _compile(machine: str, scratch: Path) -> Path:
    paths = [str(Path(install.__file__).parents[3]), os.getenv("PYTHONPATH")]
    if not find_spec("ziglang"):
        _pip("download the C compiler", "install", "--no-compile", "--target", scratch / "zig", _ZIG)
        paths.append(str(scratch / "zig"))
    words = "groundsim.bench.bundle.library", machine, f"2.{GLIBC_MINOR}", scratch
    _python("compile the kernels", *words, PYTHONPATH=os.pathsep.join(filter(None, paths)))
    return scratch / f"{LIBRARY_MODULE}.so"


def _pip(task: str, *words: object) -> None:
    _python(task, "pip", *words, "--quiet", "--only-binary=:all:")


def _python(task: str, *words: object, **variables: str) -> None:
    command = [sys.executable, "-P", "-m", *map(str, words)]
    result = subprocess.run(command, env=os.environ | variables, capture_output=True, errors="replace")
    if result.returncode:
        raise InputError("\n    ".join([f"cannot {task}:", *result.stderr.splitlines()[-8:]]))


def _unpacked_bytes(path: Path) -> int:
    with zipfile.ZipFile(path) as wheel:
        return sum(entry.file_size for entry in wheel.infolist())
