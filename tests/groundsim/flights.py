"""Small scenarios, flown into run folders for the tests of what reads them."""

import math
import tomllib
from pathlib import Path

from groundsim.inputs.scenario.load import Document, build_scenario
from groundsim.run import runfolder
from groundsim.run.loop.runner import fly
from interfaces.earth import RADIUS_M

RADIUS = RADIUS_M + 2000e3
HALF_WIDTH_DEG = math.degrees(math.acos(RADIUS_M / RADIUS * math.cos(math.radians(3)))) - 3
HOLE_DEG = 120 - 2 * HALF_WIDTH_DEG  # that one loss opens; the five that are left can close it

RING = """
epoch = 2026-03-20T12:00:00Z
[orbit]
altitude_km = 2000
inclination_deg = 80
[constellation]
count = 6
min_elevation_deg = 3
[spacecraft]
max_accel_m_s2 = 0.05
[control]
mode = "drift"
transfer_days = 0.5
altitude_band_km = 400
"""
LOSS = {"name": "loss", "events": [{"kind": "destroy", "satellite": 2}]}


def flown(folder, overrides, **options):
    document = Document(tomllib.loads(RING), Path("ring.toml")).with_overrides(overrides)
    runfolder.prepare(folder, overwrite=False)
    fly(build_scenario(document), folder, **options)
    return folder
