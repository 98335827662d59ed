"""Processor time of `low-thrust-loss` held for 40 days, beside release 1.0.0."""

import json
import tempfile
from pathlib import Path
from typing import Any

from groundsim.inputs.scenario.load import read_document
from tools.bench.commands import CHECKOUT, release, run

DAYS = 40
LONGEST_PERIOD_S = 600


def low_thrust_loss(**stage: object) -> dict[str, Any]:
    scenario = read_document("low-thrust-loss").data
    scenario["stage"][0] |= stage
    return scenario


def measure() -> dict[str, float]:
    held = low_thrust_loss(duration_days=DAYS)
    slow = held | {"control": held["control"] | {"period_s": LONGEST_PERIOD_S}}
    cases = {"1.0.0": (held, release()), "ours": (held, CHECKOUT), "ours at 600 s": (slow, CHECKOUT)}
    figures = {}
    with tempfile.TemporaryDirectory() as scratch:
        for number, tree in enumerate((release(), CHECKOUT)):  # fills numba's cache
            run(low_thrust_loss(), Path(scratch) / f"warm-{number}", tree)
        for number, (name, (scenario, tree)) in enumerate(cases.items()):
            out = Path(scratch) / f"run-{number}"
            figures[f"{name} s"] = run(scenario, out, tree).processor_s
            figures[f"{name} m/s"] = json.loads((out / "summary.json").read_text())["stages"][0][
                "delta_v_m_s"
            ]
    return figures | {"ratio": figures["ours s"] / figures["1.0.0 s"]}
