"""What a board holds: the flight software's files, and the libraries that those import."""

import ast
import base64
import hashlib
import sys
import zipfile
from collections.abc import Iterator, Mapping
from importlib.metadata import packages_distributions, version
from importlib.resources import files
from pathlib import Path

from interfaces import __version__
from interfaces.errors import InputError
from onboard.kernels import LIBRARY_MODULE

NAME = "ringkeeper_onboard"
PACKAGES = ("interfaces", "onboard")
_COMPILER = "numba"  # the prebuilt kernels stand in for it


def sources() -> Iterator[tuple[str, Path]]:
    """Each file of the flight software, by its path in a wheel."""
    for package in PACKAGES:
        folder = Path(str(files(package)))
        for path in sorted(folder.rglob("*")):
            if path.is_file() and "__pycache__" not in path.parts:
                yield path.relative_to(folder.parent).as_posix(), path


def requirements() -> dict[str, str]:
    """The version of each library as it is installed here, so that board and ground compute alike."""
    imported: set[str] = set()
    for path in (path for _, path in sources() if path.suffix == ".py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                imported.add(node.module.partition(".")[0])
    imported -= {*sys.stdlib_module_names, *PACKAGES, _COMPILER}
    providers = packages_distributions()
    if missing := imported - set(providers):
        raise InputError(f"the flight software imports {min(missing)}, which is not installed here")
    return {name.lower(): version(name) for module in sorted(imported) for name in providers[module]}


def write_wheel(folder: Path, library: Path, platform: str, required: Mapping[str, str]) -> Path:
    """The flight software with its prebuilt kernels, as a wheel for this version of Python."""
    major, minor = sys.version_info[:2]
    tag, info = f"cp{major}{minor}-cp{major}{minor}-{platform}", f"{NAME}-{__version__}.dist-info"
    texts = {
        "METADATA": [
            "Metadata-Version: 2.1",
            f"Name: {NAME.replace('_', '-')}",
            f"Version: {__version__}",
            "Summary: Ringkeeper's flight software, with prebuilt kernels",
            *(f"Requires-Dist: {name}=={number}" for name, number in required.items()),
        ],
        "WHEEL": ["Wheel-Version: 1.0", "Generator: ringkeeper", "Root-Is-Purelib: false", f"Tag: {tag}"],
        "entry_points.txt": ["[console_scripts]", "ringkeeper-onboard = onboard.cli:main"],
    }
    members = {name: path.read_bytes() for name, path in sources()}
    members[f"onboard/{LIBRARY_MODULE}.so"] = library.read_bytes()
    members |= {f"{info}/{name}": "\n".join([*lines, ""]).encode() for name, lines in texts.items()}
    record = [f"{name},sha256={_digest(data)},{len(data)}\n" for name, data in members.items()]
    members[f"{info}/RECORD"] = "".join([*record, f"{info}/RECORD,,\n"]).encode()

    path = folder / f"{NAME}-{__version__}-{tag}.whl"
    with zipfile.ZipFile(path, "w") as wheel:
        for name, data in members.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o100644 << 16
            wheel.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return path


def _digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")
