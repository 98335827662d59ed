"""What the user says of who is a member, and the names by which a satellite may be called."""

import difflib
import math
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from groundsim.inputs.elements.catalogue import Catalogue, listed
from groundsim.inputs.elements.omm import catalogue_number
from groundsim.inputs.elements.ring import Ring
from groundsim.inputs.reading.text import shown
from interfaces.errors import InputError

# Beyond these, no station keeping would make one ring of them.
FURTHEST_M = 10e3
WIDEST_TILT_RAD = math.radians(10)
WIDEST_INCLINATION_RAD = math.radians(0.5)


class Choice(NamedTuple):
    members: tuple[tuple[int, ...], ...] = ()  # planes listed by hand
    include: tuple[int, ...] = ()  # on station in the nearest plane, whatever their records say
    exclude: tuple[int, ...] = ()

    def check(self, catalogue: Catalogue) -> None:
        wanted = [*(one for members in self.members for one in members), *self.include]
        for one, times in Counter([*wanted, *set(self.exclude)]).items():
            if times > 1:
                raise InputError(f"satellite {one} is listed twice among members, include and exclude")
            known = one in catalogue.sets or any(fault.satellite == one for fault in catalogue.left_out)
            if not (known if one in self.exclude else one in catalogue.orbits):
                raise InputError(catalogue.why_absent(one))


def by_hand(catalogue: Catalogue, members: Sequence[int]) -> Ring:
    ring = Ring.of({one: catalogue.orbits[one] for one in members})
    for one in members:
        if cause := _too_far(catalogue, ring, one):
            raise InputError(f"satellite {one} cannot fly in one ring with {listed(members)}: {cause}")
    return replace(ring, remarks=("listed by hand",))


def with_included(catalogue: Catalogue, planes: list[Ring], include: Sequence[int]) -> list[Ring]:
    planes = list(planes)
    for one in include:
        if any(one in ring.phases_rad for ring in planes):
            continue
        if not planes:
            raise InputError(f"there is no plane to include {one} in; list all the members instead")
        ring = min(planes, key=lambda ring: (one not in ring.others, _distance(catalogue, ring, one)))
        if cause := _too_far(catalogue, ring, one):
            raise InputError(f"satellite {one} cannot join the plane of {ring.members[0]}: {cause}")
        planes[planes.index(ring)] = replace(
            Ring.of({member: catalogue.orbits[member] for member in (*ring.members, one)}),
            others=tuple(other for other in ring.others if other != one),
            drifting={other: rate for other, rate in ring.drifting.items() if other != one},
            remarks=(*ring.remarks, f"{one} is included by name"),
        )
    return planes


def _offsets(catalogue: Catalogue, ring: Ring, one: int) -> tuple[float, float]:
    orbit = catalogue.orbits[one]
    height_m = abs(orbit.semi_major_axis_m - ring.orbit.semi_major_axis_m)
    return height_m, ring.tilt_rad(orbit.inclination_rad, orbit.raan_rad)


def _distance(catalogue: Catalogue, ring: Ring, one: int) -> float:
    height_m, tilt_rad = _offsets(catalogue, ring, one)
    return height_m / FURTHEST_M + tilt_rad / WIDEST_TILT_RAD


def _too_far(catalogue: Catalogue, ring: Ring, one: int) -> str:
    height_m, tilt_rad = _offsets(catalogue, ring, one)
    if height_m > FURTHEST_M:
        return f"it is {height_m / 1e3:,.1f} km from their altitude, and the most is {FURTHEST_M / 1e3:g}"
    inclination_rad = abs(catalogue.orbits[one].inclination_rad - ring.orbit.inclination_rad)
    for what, angle, most in (
        ("inclination", inclination_rad, WIDEST_INCLINATION_RAD),
        ("plane", tilt_rad, WIDEST_TILT_RAD),
    ):
        if angle > most:
            apart = f"its {what} is {math.degrees(angle):.1f} deg from theirs"
            return f"{apart}, and the most is {math.degrees(most):g}"
    return ""


def number_of(catalogue: Catalogue, word: str) -> int:
    """From a catalogue number, an Alpha-5 number or a name. Case, blanks and hyphens do not matter."""
    number = 0
    with suppress(ValueError):
        number = catalogue_number(word.strip().upper())
    if number and (number in catalogue.sets or word.strip().isdecimal()):
        return number
    names = {fault.satellite: fault.name for fault in catalogue.left_out if fault.satellite}
    names |= {one: entry.name for one, entry in catalogue.sets.items()}
    # CelesTrak adds a status such as [+], or a second name in brackets.
    for plain in (_plain, lambda name: _plain(re.sub(r"[\[(].*", "", name))):
        if same := [one for one, name in names.items() if _plain(word) and plain(name) == _plain(word)]:
            if len(same) > 1:
                raise InputError(
                    f"{len(same):,} satellites are called {shown(word)}; choose from {listed(same)}"
                )
            return same[0]
    if number:
        return number
    nearest = difflib.get_close_matches(word.upper(), [name.upper() for name in names.values()], n=1)
    hint = (
        f"; did you mean {shown(nearest[0])}?"
        if nearest
        else "; it gives no names" * (not any(names.values()))
    )
    raise InputError(f"no satellite in {catalogue.path} is called {shown(word)}{hint}")


def _plain(name: str) -> list[str]:
    return [part.lstrip("0") for part in re.findall(r"\d+|[^\W\d_]+", name.casefold())]
