"""A satellite process's memory and start, beside a bare process with the same dependencies."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from groundsim.bench.boards.provision import provision
from groundsim.inputs.scenario.load import load_scenario
from groundsim.run.loop.commission import flight_configs
from onboard.kernels import LIBRARY_VARIABLE

REPEATS = 5
_BARE = """
import sys
import msgpack, numba, numpy, osqp, zmq

@numba.njit(cache=True)
def total(values):
    return values.sum()

total(numpy.ones(3))
print("ready", file=sys.stderr, flush=True)
sys.stdin.read()
"""


def _start(words: list[str], **variables: str) -> tuple[float, float]:
    """Least seconds until it says it is ready, and its resident MB then."""
    runs = []
    for _ in range(REPEATS):
        began = time.perf_counter()
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"} | variables
        pipes = subprocess.PIPE
        with subprocess.Popen(
            [sys.executable, *words], stdin=pipes, stderr=pipes, env=environment
        ) as process:
            assert process.stderr
            line = process.stderr.readline()
            runs.append((time.perf_counter() - began, psutil.Process(process.pid).memory_info().rss / 1e6))
            process.kill()
        if b"ready" not in line:
            raise RuntimeError(line.decode())
    return min(runs)


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "bare.py").write_text(_BARE)
        provision(folder / "fleet", flight_configs(load_scenario("cyber-full")), {})
        build = [sys.executable, "-m", "onboard.build_kernels", scratch]
        library = subprocess.check_output(build, text=True).strip().partition("=")[2]
        satellite = ["-m", "onboard", str(folder / "fleet" / "sat-1")]
        bare, ours = _start([str(folder / "bare.py")]), _start(satellite)
        prebuilt = _start(satellite, **{LIBRARY_VARIABLE: library})
    return {
        "bare s": bare[0],
        "ours s": ours[0],
        "start ratio": ours[0] / bare[0],
        "bare MB": bare[1],
        "ours MB": ours[1],
        "memory ratio": ours[1] / bare[1],
        "prebuilt s": prebuilt[0],
        "prebuilt MB": prebuilt[1],
    }
