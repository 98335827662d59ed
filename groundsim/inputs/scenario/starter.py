"""The text of a starter scenario for real planes."""

import math
import statistics
from collections.abc import Sequence
from itertools import accumulate

import tomli_w

from groundsim.inputs.elements.choice import Choice
from groundsim.inputs.elements.ring import Ring
from interfaces.earth import RADIUS_M

# Footprints this much wider than they must be leave a hole after a loss, and overlap once it is closed.
FOOTPRINT_MARGIN = 1.1
# Of the spacing. A loss moves its neighbours by a quarter to a half of it.
MOST_TOLERANCE = 0.15

_TEMPLATE = """\
# {title}
# The orbits are real. The payload and the spacecraft are guesses: put in your own figures.
format = 1
seed = 1

[elements]
# A relative path starts from this file's folder.
{file}
{planes}
plane_of = {plane_of}
{choice}# Heights in element sets scatter by tens of metres. A member this near the plane's starts level.
level_m = 100

[constellation]
# {footprint}
min_elevation_deg = {elevation_deg:g}
intensity = 10

[spacecraft]
# A small satellite with an electric thruster. mass_kg includes the propellant.
mass_kg = 200
thrust_n = 0.05
isp_s = 1500
propellant_kg = 10

[planner]
# A plan that moves nobody this far is not flown, so slots are kept as loosely as the operator keeps them.
tolerance_deg = {tolerance_deg:g}

[control]
# Burn, drift at another altitude, burn back. Twice the time takes about half the delta-v.
mode = "drift"
transfer_days = {transfer_days:g}

[world]
# The real Earth, with the space weather of the elements' dates. gravity = "j2" alone is quicker.
gravity = "egm2008"
atmosphere = "nrlmsise00"
drag = true
sun_and_moon = true
# One sigma per axis, and of each thruster's scale.
position_noise_m = 5
velocity_noise_m_s = 0.01
thrust_error = 0.02

[[stage]]
name = "{stage}"
# Other kinds include payload, spare, call-up, links, jam, reboot and thruster.
events = [
{events}]
"""


def suited_elevation_deg(ring: Ring, lost: Sequence[int]) -> float:
    """The minimum elevation at which the survivors, evenly spaced, cover the ring. Negative if none does."""
    survivors = max(1, sum(not set(slot.members) <= set(lost) for slot in ring.pattern.slots))
    half_width = min(FOOTPRINT_MARGIN * math.pi / survivors, math.pi / 2)
    height = math.cos(half_width) - RADIUS_M / ring.orbit.semi_major_axis_m
    return math.floor(10 * math.degrees(math.atan2(height, math.sin(half_width)))) / 10


def suited_tolerance_deg(rings: Sequence[Ring]) -> float:
    """Half as much again as it would take to space the slots evenly."""
    most = MOST_TOLERANCE * min(ring.pattern.spacing_rad for ring in rings)
    needed = [0.0]
    for ring in rings:
        gaps = ring.pattern.gaps_rad
        errors = list(accumulate(gap - math.tau / len(gaps) for gap in gaps))
        middles = statistics.median_low(errors), statistics.median_high(errors)
        needed.append(max(abs(error - middle) for error in errors for middle in middles))
    return math.ceil(100 * math.degrees(min(1.5 * max(need for need in needed if need <= most), most))) / 100


def _in_slots(ring: Ring) -> str:
    return f" in {len(ring.pattern.slots)} slots" if ring.pattern.shared else ""


def _choice_lines(choice: Choice) -> str:
    members = [list(ids) for ids in choice.members]
    given = {
        "members": members[0] if len(members) == 1 else members,
        "include": list(choice.include),
        "exclude": list(choice.exclude),
    }
    lines = "".join(f"{key} = {ids}\n" for key, ids in given.items() if ids)
    return lines or "# include = [...] and exclude = [...] change who is counted.\n"


def starter_text(
    file: str,
    rings: dict[int, Ring],
    lost: Sequence[int],
    transfer_days: float,
    elevation_deg: float | None,
    spares: Sequence[int] = (),
    choice: Choice | None = None,
) -> str:
    """`rings` holds each plane under the id that names it. `spares` replace the first of `lost`."""
    footprint = "The lowest elevation at which a user is served."
    if elevation_deg is None:
        elevation_deg = min(suited_elevation_deg(ring, lost) for ring in rings.values())
        footprint = "Chosen so that the satellites left, evenly spaced, cover the ring with a little overlap."
        if elevation_deg < 0:
            elevation_deg = 0
            footprint = "Down to the horizon: so few satellites have little or no overlap at any elevation."
    planes = (
        f"# The plane of {named}: {len(ring.members)} on station{_in_slots(ring)} at "
        f"{ring.altitude_km:.1f} km, "
        f"largest gap {math.degrees(ring.gaps_rad.max()):.1f} deg."
        for named, ring in rings.items()
    )
    events = [f'kind = "destroy", satellite = {satellite}' for satellite in lost]
    events += [
        f'kind = "call-up", satellite = {s}, replaces = {gone}' for s, gone in zip(spares, lost, strict=False)
    ]
    return _TEMPLATE.format(
        title=f"The loss of {', '.join(map(str, lost))}." if lost else "The satellites even out their gaps.",
        file=tomli_w.dumps({"file": file}).strip(),
        planes="\n".join(planes),
        plane_of=list(rings) if len(rings) > 1 else next(iter(rings)),
        choice=_choice_lines(choice or Choice()),
        footprint=footprint,
        elevation_deg=elevation_deg,
        tolerance_deg=suited_tolerance_deg(list(rings.values())),
        transfer_days=transfer_days,
        stage="loss" if lost else "close-gaps",
        events="".join(f"    {{ {event} }},\n" for event in events),
    )
