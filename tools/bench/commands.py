"""Runs `ringkeeper run` in a process of its own, from this checkout or from release 1.0.0."""

import contextlib
import os
import subprocess
import sys
import time
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import psutil
import tomli_w

RELEASE = "e3e1a78"
CHECKOUT = Path(__file__).parents[2]


class Usage(NamedTuple):
    wall_s: float
    processor_s: float
    peak_mb: float  # of all its processes together


@cache
def release() -> Path:
    """Release 1.0.0, installed from this repository's history. It shares our numpy, numba and OSQP."""
    folder = Path(sys.prefix) / f"ringkeeper-{RELEASE}"
    if not folder.exists():
        install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", str(folder)]
        subprocess.run([*install, f"git+{CHECKOUT.as_uri()}@{RELEASE}"], check=True)
    return folder


def run(
    scenario: dict[str, Any], out: Path, tree: Path = CHECKOUT, start: tuple[str, ...] = ("-m", "groundsim")
) -> Usage:
    """In process, with logs and no report."""
    file = out.with_suffix(".toml")
    file.write_text(tomli_w.dumps(scenario))
    words = [sys.executable, *start, "run", str(file), "--out", str(out), "--in-process", "--no-report"]
    before, began, peak = psutil.Process().cpu_times(), time.perf_counter(), 0.0
    with out.with_suffix(".txt").open("w+") as said:
        environment = os.environ | {"PYTHONPATH": str(tree)}
        process = psutil.Popen(words, cwd=tree, env=environment, stdout=said, stderr=said)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                peak = max(peak, sum(p.memory_info().rss for p in [process, *process.children()]) / 1e6)
            time.sleep(0.1)
        if process.returncode:
            said.seek(0)
            raise RuntimeError(f"{file.name} ended with status {process.returncode}: {said.read()[-2000:]}")
    seconds, after = time.perf_counter() - began, psutil.Process().cpu_times()
    busy = after.children_user + after.children_system - before.children_user - before.children_system
    return Usage(seconds, busy, peak)


def log_bytes(out: Path) -> int:
    return sum(file.stat().st_size for file in (out / "logs").iterdir())
