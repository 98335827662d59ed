"""ringkeeper planes: list the orbital planes in an element file."""

import argparse
import json
import math
import sys
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from groundsim.inputs.elements.catalogue import read_catalogue
from groundsim.inputs.elements.planes import Ring, Survey, survey

WIDE_GAP = 1.5  # times the usual spacing: nearer to an empty slot than to none

_OPENING = "Satellites read: {satellites_read}. Planes at {epoch}: {count}."
_PLANE = """
Plane {number}: RAAN {raan_deg:.2f} deg, inclination {inclination_deg:.2f} deg, altitude {altitude_km:.1f} km
  {count} on station, {spacing_deg:.2f} deg apart; largest gap {largest_gap_deg:.2f} deg"""
_GAP = "  gap      {gap_deg:.2f} deg between {between[0]} and {between[1]}"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="ELEMENT_FILE", help="TLE, or OMM as JSON, CSV, XML or KVN"
    )
    parser.add_argument("--json", action="store_true", help="print JSON instead of text")


def run(arguments: argparse.Namespace) -> int:
    found = survey(read_catalogue(arguments.file))
    for note in found.catalogue.notes:
        print(f"ringkeeper: {note}", file=sys.stderr)
    summary = _summary(found)
    print(json.dumps(summary, indent=2) if arguments.json else _text(summary))
    return 0


def _summary(found: Survey) -> dict[str, Any]:
    return {
        "satellites_read": len(found.catalogue.sets),
        "epoch": f"{found.catalogue.epoch:%Y-%m-%dT%H:%M:%SZ}",
        "planes": [_plane(ring) for ring in found.planes],
        "unassigned": sorted(member for group in found.loose for member in group.members),
        "notes": found.catalogue.notes,
    }


def _plane(ring: Ring) -> dict[str, Any]:
    members, gaps_deg = ring.members, np.degrees(ring.gaps_rad)
    spacing_deg = float(np.median(gaps_deg))
    return {
        "raan_deg": round(math.degrees(ring.orbit.raan_rad), 3),
        "inclination_deg": round(math.degrees(ring.orbit.inclination_rad), 3),
        "altitude_km": round(ring.altitude_km, 3),
        "spacing_deg": round(spacing_deg, 3),
        "largest_gap_deg": round(float(gaps_deg.max()), 3),
        "members": members,
        "others": ring.others,
        "gaps": [
            {"between": pair, "gap_deg": round(gap, 3)}
            for *pair, gap in zip(members, members[1:] + members[:1], gaps_deg.tolist(), strict=True)
            if gap > WIDE_GAP * spacing_deg
        ],
    }


def _listed(label: str, items: Iterable[object]) -> list[str]:
    text = " ".join(map(str, items))
    return textwrap.wrap(text, 100, initial_indent=f"  {label:9}", subsequent_indent=" " * 11)


def _text(summary: dict[str, Any]) -> str:
    lines = [_OPENING.format(count=len(summary["planes"]), **summary)]
    for number, plane in enumerate(summary["planes"], 1):
        lines.append(_PLANE.format(number=number, count=len(plane["members"]), **plane))
        lines += _listed("members", plane["members"]) + _listed("spares", plane["others"])
        lines += [_GAP.format(**gap) for gap in plane["gaps"]]
    if summary["unassigned"]:
        lines += ["", f"In no plane: {len(summary['unassigned'])}", *_listed("ids", summary["unassigned"])]
    return "\n".join(lines)
