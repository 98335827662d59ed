"""Calls up real spares on the real Earth, each at the moment of a loss, and prints what the climb cost.

python -m tools.checks.spares ELEMENT_FILE SPARE:LOST ... [--hole-price M_S_DAY] [--electric]
"""

import argparse
from pathlib import Path

from groundsim.inputs.scenario.load import build_scenario, read_document
from groundsim.run.loop.runner import fly
from interfaces.earth import DAY_S

_CRAFT = {
    "mass_kg": 860,
    "area_m2": 8.6,
    "thrust_n": 1,
    "throttle": False,
    "min_burn_s": 10,
    "slew_deg_s": 0.5,
}


def flown(elements: Path, spare: int, lost: int, hole_price: float, electric: bool) -> str:
    events = [
        {"kind": "destroy", "satellite": lost},
        {"kind": "call-up", "satellite": spare, "replaces": lost, "hole_price_m_s_day": hole_price},
    ]
    overrides = {
        "seed": spare,
        "elements": {"file": str(elements.resolve()), "plane_of": lost},
        "spacecraft": read_document("electric-loss").data["spacecraft"] if electric else _CRAFT,
        "stage": [{"events": events}],
    }
    document = read_document("real-earth-loss").with_overrides(overrides)
    del document.data["orbit"], document.data["epoch"], document.data["constellation"]["count"]
    (stage,) = fly(build_scenario(document)).stages
    (one,) = stage.call_ups or []
    if not (stage.settled and one.arrived_s and one.close):
        return f"{spare} for {lost}: {stage.outcome}; {one}"
    spent_m_s = next(member.delta_v_m_s for member in stage.satellites if member.id == spare)
    return (
        f"{spare} for {lost}: {one.climb_km:.0f} km on {spent_m_s:.2f} m/s, "
        f"{spent_m_s / one.climb_m_s:.3f} of Hohmann's, "
        f"in {(one.arrived_s - one.called_s) / DAY_S:.1f} days. The ring chose to {one.choice}; "
        f"closing would take {one.close.delta_v_m_s:.1f} m/s and {one.close.hole_days:.1f} days of hole. "
        f"The others spent {stage.delta_v_m_s - spent_m_s:.1f} m/s, with {one.hole_days:.1f} days of hole. "
        f"{stage.limit_violations} limits broken, {stage.unsafe_passes} unsafe passes"
    )


def pair(text: str) -> tuple[int, int]:
    spare, lost = map(int, text.split(":"))
    return spare, lost


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("elements", type=Path)
    parser.add_argument("pairs", type=pair, nargs="+", metavar="SPARE:LOST")
    parser.add_argument("--hole-price", type=float, default=1.0, metavar="M_S_DAY")
    parser.add_argument("--electric", action="store_true", help="with the craft of electric-loss")
    arguments = parser.parse_args()
    for spare, lost in arguments.pairs:
        print(flown(arguments.elements, spare, lost, arguments.hole_price, arguments.electric), flush=True)
