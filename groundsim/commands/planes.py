"""ringkeeper planes: list the orbital planes in an element file."""

import argparse
import json
import math
import sys
import textwrap
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from groundsim.commands.choosing import add_choice, read_choice
from groundsim.inputs.elements.catalogue import read_catalogue
from groundsim.inputs.elements.gaps import spacing_rad, wide_gaps
from groundsim.inputs.elements.planes import Ring, Survey, survey
from groundsim.inputs.elements.station import DEG_A_DAY

_OPENING = "Satellites read: {satellites_read}. Planes at {epoch}: {count}."
_PLANE = """
Plane {number}: RAAN {raan_deg:.2f} deg, inclination {inclination_deg:.2f} deg, altitude {altitude_km:.1f} km
  {count} on station, {spacing_deg:.2f} deg apart; largest gap {largest_gap_deg:.2f} deg"""
_GAP = "  gap      {gap_deg:.2f} deg between {between[0]} and {between[1]}"
_BY_HAND = (
    "To list a plane by hand, give --members ID,ID,... here or to `ringkeeper new`, or members in [elements]."
)


def configure(parser: argparse.ArgumentParser) -> None:
    add_choice(parser)
    parser.add_argument("--json", action="store_true", help="print JSON instead of text")


def run(arguments: argparse.Namespace) -> int:
    catalogue = read_catalogue(arguments.file)
    found = survey(catalogue, read_choice(arguments, catalogue))
    for note in found.catalogue.notes:
        print(f"ringkeeper: {note}", file=sys.stderr)
    summary = _summary(found)
    print(json.dumps(summary, indent=2) if arguments.json else _text(summary))
    return 0


def _summary(found: Survey) -> dict[str, Any]:
    reasons = defaultdict(list)
    for group in found.loose:
        reasons[group.reason].append(group.members)
    return {
        "satellites_read": len(found.catalogue.sets),
        "epoch": f"{found.catalogue.epoch:%Y-%m-%dT%H:%M:%SZ}",
        "planes": [_plane(found, ring) for ring in found.planes],
        "unassigned": sorted(member for group in found.loose for member in group.members),
        "notes": found.catalogue.notes,
        "reasons": [{"reason": reason, "groups": sorted(groups)} for reason, groups in reasons.items()],
        "left_out": [
            {
                "file": fault.origin,
                "line": fault.line,
                "satellite": fault.satellite or None,
                "cause": str(fault),
            }
            for fault in found.catalogue.left_out
        ],
    }


def _plane(found: Survey, ring: Ring) -> dict[str, Any]:
    return {
        "raan_deg": round(math.degrees(ring.orbit.raan_rad), 3),
        "inclination_deg": round(math.degrees(ring.orbit.inclination_rad), 3),
        "altitude_km": round(ring.altitude_km, 3),
        "spacing_deg": round(math.degrees(spacing_rad(ring)), 3),
        "largest_gap_deg": round(math.degrees(ring.gaps_rad.max()), 3),
        "members": ring.members,
        "others": ring.others,
        "gaps": [
            {"between": gap.between, "gap_deg": round(math.degrees(gap.width_rad), 3)}
            | ({"causes": gap.causes} if gap.causes else {})
            for gap in wide_gaps(found, ring)
        ],
        "shared_slots": [slot.members for slot in ring.pattern.shared],
        "drifting": [
            {"id": one, "drift_deg_day": round(rate / DEG_A_DAY, 3)} for one, rate in ring.drifting.items()
        ],
        "remarks": ring.remarks,
    }


def _listed(label: str, items: Iterable[object]) -> list[str]:
    text = " ".join(map(str, items))
    return textwrap.wrap(
        text,
        100,
        initial_indent=f"  {label:9}",
        subsequent_indent=" " * 11,
        break_on_hyphens=False,
        break_long_words=False,
    )


def _text(summary: dict[str, Any]) -> str:
    lines = [_OPENING.format(count=len(summary["planes"]), **summary)]
    for number, plane in enumerate(summary["planes"], 1):
        lines.append(_PLANE.format(number=number, count=len(plane["members"]), **plane))
        drifts = {one["id"]: one["drift_deg_day"] for one in plane["drifting"]}
        lines += _listed("members", plane["members"]) + _listed("sharing", _joined(plane["shared_slots"]))
        lines += _listed("spares", (one for one in plane["others"] if one not in drifts))
        lines += _listed("drifting", (f"{one} ({drift:+.2f} deg a day)" for one, drift in drifts.items()))
        lines += [f"  note     {remark}" for remark in plane["remarks"]]
        for gap in plane["gaps"]:
            lines.append(": ".join(filter(None, [_GAP.format(**gap), "; ".join(gap.get("causes", ()))])))
    if summary["unassigned"]:
        lines += ["", f"In no plane: {len(summary['unassigned'])}"]
        for kind in summary["reasons"]:
            lines += _listed("why", [kind["reason"]]) + _listed("ids", _joined(kind["groups"]))
        lines.append(_BY_HAND)
    return "\n".join(lines)


def _joined(groups: Iterable[Iterable[int]]) -> list[str]:
    return ["+".join(map(str, group)) for group in groups]
