"""A whole in-process run of 72 planes of 22 for one day, beside the same with 7 planes."""

import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

_SCENARIO = """
[orbit]
altitude_km = 550
inclination_deg = 53
planes = {planes}

[constellation]
count = 22
min_elevation_deg = 22

[spacecraft]
max_accel_m_s2 = 1e-3

[control]
mode = "drift"
transfer_days = 0.8

[world]
gravity = "j2"
drag = true
position_noise_m = 5
velocity_noise_m_s = 0.01

[[stage]]
duration_days = 1
events = [{losses}]
"""


def _run(planes: int) -> tuple[float, float, float]:
    """Wall seconds, peak MB of all its processes together, and cores in use."""
    losses = ", ".join(f'{{ kind = "destroy", satellite = {22 * p + 1} }}' for p in range(planes))
    with tempfile.TemporaryDirectory() as scratch:
        scenario = Path(scratch) / "walker.toml"
        scenario.write_text(_SCENARIO.format(planes=planes, losses=losses))
        words = ["run", str(scenario), "--out", f"{scratch}/run", "--in-process", "--no-report"]
        before, began, peak = psutil.Process().cpu_times(), time.perf_counter(), 0.0
        quiet = subprocess.DEVNULL
        process = psutil.Popen([sys.executable, "-m", "groundsim", *words], stdout=quiet, stderr=quiet)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                peak = max(peak, sum(p.memory_info().rss for p in [process, *process.children()]) / 1e6)
            time.sleep(0.1)
        seconds, after = time.perf_counter() - began, psutil.Process().cpu_times()
    if process.returncode:
        raise RuntimeError(f"the run of {planes} planes ended with status {process.returncode}")
    busy = after.children_user + after.children_system - before.children_user - before.children_system
    return seconds, peak, busy / seconds


def measure() -> dict[str, float]:
    _run(2)  # fills numba's cache
    small, large = _run(7), _run(72)
    return {
        "7 planes s": small[0],
        "72 planes s": large[0],
        "time ratio": large[0] / small[0],
        "7 planes MB": small[1],
        "72 planes MB": large[1],
        "memory ratio": large[1] / small[1],
        "cores used": large[2],
    }
