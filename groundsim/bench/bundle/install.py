"""Installs Ringkeeper's flight software from the bundle that this file is in: python3 install.py FOLDER

FOLDER becomes a virtual environment. It takes Python's standard library, and no network, pip or compiler.
"""

from __future__ import annotations  # an older Python must get as far as being told so

import argparse
import hashlib
import importlib
import json
import os
import platform
import shutil
import sys
import sysconfig
import venv
from pathlib import Path

FORMAT = 1
MANIFEST = "bundle.json"
WHEELS = "wheels"


class Refusal(Exception):
    """Why the bundle cannot be installed here."""


def _numbers(version: str) -> list[int]:
    return [int(part) for part in version.split(".")]


def _checked_wheels(bundle: Path) -> list[Path]:
    path = bundle / MANIFEST
    try:
        manifest = json.loads(path.read_bytes())
        if manifest["format"] != FORMAT:
            raise Refusal(f"{path}: has format {manifest['format']}, and this script reads format {FORMAT}")
        wanted = f"Python {manifest['python']} on {manifest['machine']}"
        glibc, digests = _numbers(manifest["glibc"]), dict(manifest["sha256"])
    except (ValueError, KeyError, TypeError, AttributeError):
        raise Refusal(f"{path}: is damaged; copy the bundle again") from None
    found = f"Python {sysconfig.get_python_version()} on {platform.machine()}"
    if sys.maxsize < 2**32:
        found = f"a 32-bit {found}"
    if found != wanted:
        raise Refusal(f"the bundle is for {wanted}, and this is {found}")
    library, version = platform.libc_ver()
    if library != "glibc" or _numbers(version) < glibc:
        raise Refusal(f"the bundle needs Linux with glibc {manifest['glibc']} or later")
    for name, digest in digests.items():
        if hashlib.sha256((bundle / name).read_bytes()).hexdigest() != digest:
            raise Refusal(f"{bundle / name}: is damaged; copy the bundle again")
    return [bundle / name for name in digests]


def _unpack(wheels: list[Path], target: Path) -> str:
    """Returns the folder of the packages."""
    sys.path[:0] = [str(wheel) for wheel in wheels if wheel.parent.name != WHEELS]
    from installer import install
    from installer.destinations import SchemeDictionaryDestination
    from installer.sources import WheelFile

    venv.create(target, symlinks=True)
    paths = sysconfig.get_paths("venv", {"base": str(target), "platbase": str(target)})
    paths["headers"] = str(target / "include")
    for wheel in (wheel for wheel in wheels if wheel.parent.name == WHEELS):
        with WheelFile.open(wheel) as source:
            destination = SchemeDictionaryDestination(paths, str(target / "bin/python"), "posix")
            install(source, destination, {"INSTALLER": b"ringkeeper\n"})
    return paths["purelib"]


def _try_out(packages: str) -> None:
    """Load all of it once. That also leaves the bytecode, which a read-only folder could not take later."""
    sys.path.insert(0, packages)
    os.environ.pop("RINGKEEPER_KERNELS", None)
    try:
        importlib.import_module("onboard.build_kernels").declare_all()
        importlib.import_module("onboard.kernels").compile_all()
    except Exception as error:
        raise Refusal(f"the flight software does not load here: {error}") from None


def install_bundle(bundle: Path, target: Path) -> None:
    wheels = _checked_wheels(bundle)
    existed = target.exists()
    if existed and (not target.is_dir() or any(target.iterdir())):
        raise Refusal(f"{target}: already exists, and may be flying; choose another folder")
    try:
        _try_out(_unpack(wheels, target))
    except BaseException:
        shutil.rmtree(target, ignore_errors=True)
        if existed:
            target.mkdir(exist_ok=True)
        raise
    os.sync()  # a board may lose power at any time


def main() -> int:
    parser = argparse.ArgumentParser(description="Install Ringkeeper's flight software, with no network.")
    parser.add_argument("folder", metavar="FOLDER", type=Path, help="a new or empty one")
    target = parser.parse_args().folder.resolve()
    os.umask(0o022)  # it is installed by one account, and run by another
    try:
        install_bundle(Path(__file__).resolve().parent, target)
    except (Refusal, OSError) as error:
        print(f"install.py: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    print(f"Installed {target / 'bin/ringkeeper-onboard'}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
