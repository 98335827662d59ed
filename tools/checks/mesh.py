"""Flies the earth objective to the end, with faults, and prints outage, fuel and unsafe passes.

Usage: python tools/checks/mesh.py [PATTERN [CASE ...]], with star-6x11 or delta-8x6, and the cases below.
A case that is a number loses that satellite instead.
"""

import sys
from typing import Any

from groundsim.inputs.scenario.load import build_scenario, read_document
from groundsim.run.loop.runner import fly
from interfaces.earth import DAY_S

FIRST_AND_NEXT = {"star-6x11": (26, 37), "delta-8x6": (21, 27)}  # in adjacent planes
CASES = ("clean", "lossy", "both", "second", "liar", "gross-liar", "cut", "all")


def events(pattern: str, case: str) -> list[dict[str, Any]]:
    first, other = FIRST_AND_NEXT[pattern]
    lossy = {"kind": "links", "loss": 0.3}
    second = {"kind": "destroy", "satellite": other + 2, "after_s": 3 * DAY_S}
    liar = {"kind": "lie", "satellite": other, "offset_deg": 1.5, "after_s": 600, "duration_s": 8 * DAY_S}
    more: dict[str, list[dict[str, Any]]] = {
        "lossy": [lossy],
        "both": [second | {"after_s": 0}],
        "second": [second],
        "liar": [liar],
        "gross-liar": [liar | {"offset_deg": 20}],
        "all": [lossy, second, liar],
    }
    return [{"kind": "destroy", "satellite": int(case) if case.isdigit() else first}, *more.get(case, [])]


def main() -> None:
    for pattern in sys.argv[1:2] or FIRST_AND_NEXT:
        for case in sys.argv[2:] or CASES:
            document = read_document(pattern).with_overrides({"links.cross_plane": case != "cut"})
            document.data["stage"] = [{"events": events(pattern, case), "timeout_days": 20}]
            outcome = fly(build_scenario(document))
            stage = outcome.stages[0]
            errors = sum(satellite.counters["internal_errors"] for satellite in stage.satellites)
            rounds = sum(happening.kind == "proposal" for happening in outcome.happenings)
            print(
                f"{pattern} {case:10} {'settled' if stage.settled else 'UNSETTLED'} "
                f"in {stage.end_s / DAY_S:4.1f} d: "
                f"{stage.demand_uncovered_end:.4%} uncovered, {stage.delta_v_m_s:5.1f} m/s, "
                f"{stage.unsafe_passes} unsafe passes, closest {stage.closest_approach_km:.0f} km, "
                f"{rounds} proposals, {errors} internal errors",
                flush=True,
            )


if __name__ == "__main__":
    main()
