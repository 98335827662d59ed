"""Prints the planning rounds after one payload is degraded, for each planner and ring.

Usage: python tools/checks/rounds.py [COUNT ...], with counts of 11, 25, 60 or 250
"""

import sys
from pathlib import Path

from groundsim.inputs.scenario.load import Document, build_scenario
from groundsim.run.loop.results import StageResult
from groundsim.run.loop.runner import fly

FOV_DEG = {11: 61.8, 25: 48, 60: 26, 250: 7}  # footprints about a fifth wider than their spacing


def attack(count: int, method: str, chain: bool) -> StageResult:
    """The chain has a hole wider than a link can span, which anchors at its ends keep open."""
    step = 300 / (count - 1) if chain else 360 / count
    data = {
        "orbit": {"altitude_km": 780, "inclination_deg": 86.4},
        "constellation": {
            "phases_deg": [k * step for k in range(count)],
            "fov_deg": FOV_DEG[count],
            "intensity": 10,
            "anchored": [1, count] if chain else [],
        },
        "planner": {"method": method},
        "stage": [{}, {"events": [{"kind": "payload", "satellite": 2, "intensity": 4}]}],
    }
    return fly(build_scenario(Document(data, Path("rounds.toml")))).stages[1]


def main() -> None:
    for count in map(int, sys.argv[1:]) if sys.argv[1:] else (11, 25, 250):
        for chain in (False, True):
            for method in ("consensus", "dpgd"):
                stage = attack(count, method, chain)
                print(
                    f"{count:3} {'chain' if chain else 'ring':5} {method:9} {stage.planning_rounds:5} "
                    f"rounds, cost {stage.cost_start:.5f} > {stage.cost_end:.5f}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
