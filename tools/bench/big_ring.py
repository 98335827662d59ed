"""The start and first plan of a ring of 300, beside a ring of 30.

The ratio of times leaves out Python's start, which would flatter it.
"""

import tempfile
import time
from pathlib import Path
from typing import Any

from groundsim.inputs.scenario.load import Document, build_scenario
from groundsim.run import runfolder
from groundsim.run.loop.runner import fly
from tools.bench.commands import log_bytes, run


def _ring(count: int) -> dict[str, Any]:
    return {
        "orbit": {"altitude_km": 780, "inclination_deg": 53},
        "constellation": {"count": count, "min_elevation_deg": 10},
        "control": {"mode": "drift"},
    }


def _flown(count: int) -> tuple[float, float]:
    """Processor seconds, and MB of logs."""
    scenario = build_scenario(Document(_ring(count), Path("ring.toml")))
    with tempfile.TemporaryDirectory() as scratch:
        out, began = Path(scratch) / "run", time.process_time()
        runfolder.prepare(out, overwrite=False)
        if not fly(scenario, out).settled:
            raise RuntimeError(f"the ring of {count} did not settle")
        return time.process_time() - began, log_bytes(out) / 1e6


def measure() -> dict[str, float]:
    small, large = sorted(_flown(30) for _ in range(5))[2], _flown(300)
    with tempfile.TemporaryDirectory() as scratch:
        whole = run(_ring(300), Path(scratch) / "run")
    return {
        "30 s": small[0],
        "300 s": large[0],
        "time ratio": large[0] / small[0],
        "30 log MB": small[1],
        "300 log MB": large[1],
        "log ratio": large[1] / small[1],
        "300 whole s": whole.wall_s,
    }
