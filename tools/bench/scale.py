"""A loss in a fleet of 10,000 for one day, as a whole in-process run, beside the same with 1,000."""

import tempfile
from pathlib import Path

from tools.bench.commands import Usage, run

COUNT = 25
PHASINGS = {2: 0, 40: 2, 400: 232}  # by number of planes, so that none collides as designed


def _run(planes: int) -> Usage:
    scenario = {
        "orbit": {"altitude_km": 550, "inclination_deg": 53, "planes": planes, "phasing": PHASINGS[planes]},
        "constellation": {"count": COUNT, "min_elevation_deg": 22},
        "spacecraft": {"max_accel_m_s2": 1e-3},
        "control": {"mode": "drift", "transfer_days": 0.8, "period_s": 600},
        "world": {"gravity": "j2", "drag": True, "position_noise_m": 5, "velocity_noise_m_s": 0.01},
        "stage": [{"duration_days": 1, "events": [{"kind": "destroy", "satellite": 1}]}],
    }
    with tempfile.TemporaryDirectory() as scratch:
        return run(scenario, Path(scratch) / "run")


def measure() -> dict[str, float]:
    _run(2)  # fills numba's cache
    before, large, after = _run(40), _run(400), _run(40)  # the machine's speed drifts meanwhile
    small = Usage(*((one + other) / 2 for one, other in zip(before, after, strict=True)))
    return {
        "1,000 s": small.wall_s,
        "10,000 s": large.wall_s,
        "time ratio": large.wall_s / small.wall_s,
        "1,000 MB": small.peak_mb,
        "10,000 MB": large.peak_mb,
        "memory ratio": large.peak_mb / small.peak_mb,
        "cores used": large.processor_s / large.wall_s,
    }
