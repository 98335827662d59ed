"""The flight software's short list of dependencies. import-linter checks the layers."""

import ast
import sys
from pathlib import Path

ALLOWED = {
    "numpy",
    "numba",
    "osqp",
    "msgpack",
    "zmq",
    "nacl",
    "onboard",
    "interfaces",
    *sys.stdlib_module_names,
}
IMPURE = {"zmq", "time", "datetime", "random", "secrets", "socket", "os", "pathlib", "threading"}
ROOT = Path(__file__).parents[1]


def imported(*patterns):
    found = set()
    for path in (path for pattern in patterns for path in ROOT.glob(pattern)):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [node.module] if isinstance(node, ast.ImportFrom) else [a.name for a in node.names]
                found |= {name.partition(".")[0] for name in names}
    assert "numpy" in found
    return found


def test_onboard_imports_only_its_six_dependencies():
    assert imported("onboard/**/*.py", "interfaces/**/*.py") <= ALLOWED


def test_the_flight_core_has_no_socket_clock_file_or_randomness():
    around = {"process", "cli.py", "__main__.py", "kernels.py", "build_kernels.py"}
    parts = (path.name for path in (ROOT / "onboard").iterdir() if path.name not in around)
    patterns = (f"onboard/{name}" if name.endswith(".py") else f"onboard/{name}/**/*.py" for name in parts)
    assert not imported(*patterns) & IMPURE
