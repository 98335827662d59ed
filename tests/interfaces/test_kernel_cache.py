"""Edits and damage between two starts of a program, with the flight software's kernels and the truth's."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from interfaces.kernel_digest import digest

ROOT = Path(__file__).parents[2]
FILES = {
    "sizes.py": "SCALE = 2.0\nUNUSED = 5.0\n",
    "parts.py": """
from groundsim.physics import jit
from onboard import kernels
from sizes import SCALE

@kernels.inner
def flight_part(x):
    return SCALE * x + 1

@jit.kernel
def truth_part(x):
    return SCALE * x + 1
""",
    "program.py": """
from groundsim.physics import jit
from onboard import kernels
from parts import flight_part, truth_part

@kernels.kernel("f8(f8)")
def flight(x):
    return flight_part(x)

@jit.kernel
def truth(x):
    return truth_part(x)

kernels.compile_all()
for kernel in (flight, truth):
    print(kernel(10.0), "loaded" if kernel.stats.cache_hits else "compiled")
""",
}


@pytest.fixture
def start(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)

    def start():
        variables = os.environ | {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        words = [sys.executable, "-B", tmp_path / "program.py"]
        result = subprocess.run(words, env=variables, capture_output=True, text=True, timeout=200)
        assert not result.stderr
        flight, truth = result.stdout.splitlines()
        assert flight == truth
        return flight

    assert start() == "21.0 compiled"
    return start


def test_an_edit_in_another_file_takes_effect_and_an_idle_one_costs_nothing(start, tmp_path):
    def edit(name, old, new):
        (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new))

    edit("sizes.py", "5.0", "6.0")
    edit("program.py", "@jit", "# A comment.\n@jit")
    assert start() == "21.0 loaded"
    edit("sizes.py", "2.0", "3.0")
    assert start() == "31.0 compiled"
    edit("parts.py", "+ 1", "- 1")
    assert start() == "29.0 compiled"


def test_a_damaged_cache_is_compiled_again_and_mended(start, tmp_path):
    files = [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]
    assert len(files) == 3
    for damage in (lambda data: b"", lambda data: data[:999] + bytes([data[999] ^ 1]) + data[1000:]):
        for path in files:
            path.write_bytes(damage(path.read_bytes()))
        assert start() == "21.0 compiled"
    assert start() == "21.0 loaded"


def test_a_cache_file_that_can_be_neither_read_nor_written_stops_nothing(start, tmp_path):
    for path in list((tmp_path / "cache").rglob("*.nbc")):
        path.unlink()
        path.mkdir()
    assert start() == "21.0 compiled"
    assert not list((tmp_path / "cache").rglob("*.tmp"))


@pytest.mark.parametrize(
    ("source", "one", "other"),
    [
        ("T = np.arange(5000.0); T[2500] = {}\ndef f(): return T[0]", 1, 2),
        ("T = (1, (2, {}))\ndef f(): return T[1][1]", 1, 1.0),
        ("m = types.ModuleType('m'); m.C = {}\ndef f(): return m.C", 1, 2),
        ("C = {}\ndef f(): return [C for _ in range(2)]", 0.0, -0.0),
        ("def g(x={}): return g(x)\ndef f(): return g()", 1, 2),
        ("def make(c): return lambda: c\nf = make({})", 1, 2),
        ("from math import {} as g\ndef f(): return g(1)", "sin", "cos"),
        ("def f(): return np.{}(1)", "sin", "cos"),
        ("P = collections.namedtuple('P', '{}')\ndef f(): return P(1, 2).x", "x y", "y x"),
        ("E = enum.IntEnum('E', dict(A={}))\ndef f(): return E.A", 1, 2),
    ],
)
def test_the_digest_follows_every_way_that_a_value_reaches_a_kernel(source, one, other):
    def of(value):
        namespace = {"__name__": "example"}
        exec("import collections, enum, types, numpy as np\n" + source.format(value), namespace)
        return digest(namespace["f"])

    assert of(one) == of(one) != of(other)
