"""Small scenarios for closed-loop tests, flown in process."""

from pathlib import Path

import numpy as np

from groundsim.inputs.scenario.load import Document, build_scenario
from groundsim.run.loop.runner import fly

NOISY = {"gravity": "j2", "position_noise_m": 5, "velocity_noise_m_s": 0.01, "thrust_error": 0.02}
REAL = NOISY | {"gravity": "egm2008", "drag": True, "atmosphere": "nrlmsise00", "sun_and_moon": True}


def scenario(*stages, **overrides):
    """Eleven Iridium-like satellites. A stage is a list of events or a table; `a__b=1` sets the key a.b."""
    data = {
        "orbit": {"altitude_km": 780, "inclination_deg": 86.4},
        "constellation": {"count": 11, "min_elevation_deg": 8.2, "intensity": 10},
        "stage": [stage if isinstance(stage, dict) else {"events": stage} for stage in stages or [[]]],
    }
    if "constellation__phases_deg" in overrides:
        del data["constellation"]["count"]
    if "constellation__fov_deg" in overrides:
        del data["constellation"]["min_elevation_deg"]
    dotted = {key.replace("__", "."): value for key, value in overrides.items()}
    return build_scenario(Document(data, Path("test.toml")).with_overrides(dotted))


def drifting(*stages, days=2, **overrides):
    settings = {"control__mode": "drift", "control__transfer_days": days, "world": NOISY}
    return scenario(*stages, **settings | {"spacecraft": {"max_accel_m_s2": 1e-3}} | overrides)


def event(kind, satellite=None, **fields):
    return {"kind": kind, **({"satellite": satellite} if satellite else {}), **fields}


def flown(case, **options):
    """Fly it, and check what must hold in every run."""
    outcome = fly(case, **options)
    for stage in outcome.stages:
        assert stage.settled
        assert stage.order_kept
        assert stage.max_thrust_share <= 1
        assert total(stage, "internal_errors") == 0
    return outcome


def total(stage, counter):
    return sum(satellite.counters.get(counter, 0) for satellite in stage.satellites)


def member(stage, satellite):
    return next(result for result in stage.satellites if result.id == satellite)


def gaps(stage):
    phases = sorted(satellite.phase_deg for satellite in stage.satellites)
    return np.diff([*phases, phases[0] + 360])


def reports(outcome, kind):
    return [h for h in outcome.happenings if h.kind == kind and h.source == "onboard"]
