"""The wide gaps of a ring, each with whatever the file holds that may explain it."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from groundsim.inputs.elements.planes import Survey
from groundsim.inputs.elements.record import LeftOut
from groundsim.inputs.elements.ring import Ring
from groundsim.inputs.elements.slots import WIDE_GAP
from groundsim.inputs.elements.station import DEG_A_DAY, along_rate, carried, typical
from groundsim.inputs.reading.text import place

_TILT_RAD = math.radians(1.0)  # beyond the members' own
_MOTION_SHARE = 0.01  # about 50 km
_NEARBY_M = 3e3
_MOST_CAUSES = 3


class Gap(NamedTuple):
    between: tuple[int, int]
    width_rad: float
    causes: tuple[str, ...]


def spacing_rad(ring: Ring) -> float:
    """The median gap; between slots, if some are shared."""
    return float(np.median(ring.pattern.gaps_rad if ring.pattern.shared else ring.gaps_rad))


def wide_gaps(found: Survey, ring: Ring) -> list[Gap]:
    members, least = ring.members, WIDE_GAP * min(spacing_rad(ring), ring.pattern.spacing_rad * 1.2)
    pairs = zip(members, members[1:] + members[:1], ring.gaps_rad.tolist(), strict=True)
    wide = [(behind, ahead, width) for behind, ahead, width in pairs if width > least]
    absent = list(_absent(found, ring)) if wide else []
    gaps = []
    for behind, ahead, width in wide:
        start, margin = ring.phases_rad[behind], least / 6
        causes = [
            cause
            for phase, cause in absent
            if phase is not None and margin < (phase - start) % math.tau < width - margin
        ] or [cause for phase, cause in absent if phase is None]
        if len(causes) > _MOST_CAUSES:
            causes[_MOST_CAUSES - 1 :] = [f"and {len(causes) - _MOST_CAUSES + 1:,} more like these"]
        gaps.append(Gap((behind, ahead), width, tuple(causes)))
    return gaps


def _absent(found: Survey, ring: Ring) -> Iterator[tuple[float | None, str]]:
    """Those that might have been members, with their phases where those can be told."""
    catalogue, tilt = found.catalogue, ring.orbit.inclination_rad
    orbits, like = catalogue.orbits, typical(catalogue, ring)
    reach = _TILT_RAD + max(
        ring.tilt_rad(orbits[m].inclination_rad, orbits[m].raan_rad) for m in ring.members
    )
    for one in (*ring.others, *(one for one in found.excluded if one in orbits)):
        orbit = orbits[one]
        height_m = orbit.semi_major_axis_m - ring.orbit.semi_major_axis_m
        if abs(height_m) <= _NEARBY_M and ring.tilt_rad(orbit.inclination_rad, orbit.raan_rad) <= reach:
            drift = (along_rate(catalogue.sets[one], tilt) - along_rate(like, tilt)) / DEG_A_DAY
            side = "high" if height_m > 0 else "low"
            how = f"{abs(height_m) / 1e3:.1f} km {side} and drifting {drift:+.2f} deg a day"
            phase = ring.phase_of(orbit.raan_rad, orbit.arg_perigee_rad + orbit.mean_anomaly_rad)
            yield phase, f"{one} is there, but {'excluded' if one in found.excluded else how}"
    for fault in catalogue.left_out:
        trace = fault.trace
        if fault.satellite in orbits or (trace is None and fault.kind != "damaged"):
            continue
        if trace is None:
            yield None, _told(fault, "may belong there")
            continue
        node, latitude = carried(trace, like, catalogue.epoch)
        motion = like.model.no_kozai / 60
        level = abs((trace.motion_rad_s or motion) / motion - 1) <= _MOTION_SHARE
        if level and ring.tilt_rad(trace.inclination_rad, node) <= reach:
            known = trace.epoch is not None and trace.latitude_rad is not None
            phase_rad = ring.phase_of(node, latitude) if known else None
            yield phase_rad, _told(fault, "would be there" if known else "may belong there")


def _told(fault: LeftOut, claim: str) -> str:
    return f"a record that was left out {claim} ({place(fault.origin, fault.line)}: {fault})"
