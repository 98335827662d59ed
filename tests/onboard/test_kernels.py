import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def python(*words, cwd=ROOT, **variables):
    command = [sys.executable, *map(str, words)]
    return subprocess.run(
        command, cwd=cwd, env=os.environ | variables, capture_output=True, text=True, timeout=400
    )


def test_kernels_allocate_nothing():
    script = """
from datetime import datetime
from groundsim.run.loop.runner import fly
from onboard import core, kernels
from tests.allocations import watch_kernels
from tests.flights import drifting, event, scenario
core.warm_up()
extra = watch_kernels()
for method in ("dpgd", "consensus"):
    fly(scenario([event("payload", 1, intensity=4)], planner__method=method, world__gravity="j2"))
on_off = {"mass_kg": 150, "thrust_n": 0.015, "throttle": False, "thrust_in_eclipse": False, "max_duty": 0.25}
loss = {"events": [event("destroy", 4)], "timeout_days": 0.3}
fly(drifting(loss, days=7, spacecraft=on_off, epoch=datetime(2025, 3, 20)))
uncalled = [kernel.__name__ for kernel, _ in kernels.registry if kernel not in extra]
print(uncalled, set().union(*extra.values()))
"""
    result = python("-c", script, NUMBA_NRT_STATS="1")
    assert result.stdout == "[] {0}\n", result.stderr


def test_a_kernel_compiles_with_nowhere_to_cache(tmp_path):
    blocked = tmp_path / "__pycache__"
    blocked.touch()  # a file where a folder is needed stops even root
    source = "from onboard.kernels import *\n@kernel('f8(f8)')\ndef twice(x):\n    return 2 * x\n"
    (tmp_path / "module.py").write_text(source + "compile_all()\nprint(twice(2.0))\n")
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    assert python(tmp_path / "module.py", PYTHONPATH=str(ROOT), **nowhere).stdout == "4.0\n"


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_prebuilt_kernels_replay_a_log_without_numba(tmp_path):
    for package in ("onboard", "interfaces"):
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__"))
    # No module imports this one, and its kernel has the name of another.
    source = "from onboard.kernels import kernel\n@kernel('f8(f8)')\ndef keep(x):\n    return 1 / x\n"
    (tmp_path / "onboard/unheard_of.py").write_text(source)
    built = python("-m", "onboard.build_kernels", tmp_path, cwd=tmp_path)
    name, _, library = built.stdout.strip().partition("=")
    assert name == "RINGKEEPER_KERNELS", built.stderr
    run = python(
        "-m", "groundsim", "run", "cyber-anchored", "--out", tmp_path / "run", "--in-process", "--no-report"
    )
    assert run.returncode == 0
    script = "import sys; from groundsim.cli import main; print(main(sys.argv[1:]), 'numba' in sys.modules)"
    replayed = python("-c", script, "replay", tmp_path / "run/logs/sat-2.rklog", **{name: library})
    assert replayed.stdout.endswith("0 False\n"), replayed.stdout + replayed.stderr

    script = "from onboard import unheard_of, kernels; kernels.compile_all(); print(unheard_of.keep(0.0))"
    assert python("-c", script, cwd=tmp_path, **{name: library}).stdout == "inf\n"  # as numba gives

    def start_after_editing(file, line):
        path = tmp_path / file
        before = path.read_text()
        path.write_text(f"{before}\n{line}\n")
        script = "from onboard import core; core.warm_up()"
        result = python("-B", "-c", script, cwd=tmp_path, **{name: library})
        path.write_text(before)
        return result.stderr

    assert start_after_editing("interfaces/earth.py", "UNUSED = 1.0") == ""
    for file, line in [
        ("interfaces/earth.py", "MU_M3_S2 += 1.0"),
        ("onboard/planning/coverage.py", "def accumulate(): pass"),
        ("onboard/planning/coverage.py", "@kernel('f8()')\ndef added(): return 1.0"),
    ]:
        assert "built from another version" in start_after_editing(file, line), line
