"""Who is on station in a plane: judged by drift rate, by the slots, and by the age of each record."""

import math
import statistics
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from groundsim.inputs.elements.catalogue import Catalogue
from groundsim.inputs.elements.omm import sgp4_model
from groundsim.inputs.elements.record import ElementSet, Trace
from groundsim.inputs.elements.ring import NODE_TOLERANCE_RAD, Ring, wrapped
from groundsim.inputs.elements.slots import WIDE_GAP, Pattern, find_pattern
from interfaces.earth import DAY_S

DEG_A_DAY = math.radians(1) / DAY_S
# 95% of Starlink's members drift at under 0.15 deg a day, and 0.2 is about 200 m of height.
DRIFT_RAD_S = 0.2 * DEG_A_DAY
SCATTERS = 6  # all drift while a plane is spaced anew
OLD = timedelta(days=1)
# An old record may have caught a dodge, which its B* then carries on for days.
DODGE_RAD_S = 2.5 * DEG_A_DAY
_ASTRAY_RAD = math.radians(0.2)


def along_rate(entry: ElementSet, inclination_rad: float) -> float:
    node_rate, rate = entry.rates_rad_s
    return rate + node_rate * math.cos(inclination_rad)


def typical(catalogue: Catalogue, ring: Ring) -> ElementSet:
    """The member with the median rate."""
    sets = [catalogue.sets[member] for member in ring.members]
    return sorted(sets, key=lambda entry: along_rate(entry, ring.orbit.inclination_rad))[len(sets) // 2]


def carried(trace: Trace, like: ElementSet, epoch: datetime) -> tuple[float, float]:
    """Node and argument of latitude at `epoch`, had it kept pace with `like` since its record was made."""
    age_s = (epoch - (trace.epoch or epoch)).total_seconds()
    node_rate, rate = like.rates_rad_s
    return trace.node_rad + node_rate * age_s, (trace.latitude_rad or 0.0) + rate * age_s


class Muster:
    """Reviews one plane after another. The old records of `outsiders` may belong to any of them."""

    def __init__(self, catalogue: Catalogue, outsiders: Iterable[int]) -> None:
        self._catalogue = catalogue
        self._renewed: dict[int, ElementSet] = {}
        self._old = [entry for one in outsiders if self._is_old(entry := catalogue.sets[one])]
        self._old_rates = np.array([entry.rates_rad_s[1] for entry in self._old])

    def catalogue(self) -> Catalogue:
        old = self._catalogue
        orbits = {one: entry.mean_orbit(old.epoch) for one, entry in self._renewed.items()}
        return replace(old, sets=old.sets | self._renewed, orbits=old.orbits | orbits)

    def review(self, ring: Ring) -> Ring:
        catalogue, tilt = self._catalogue, ring.orbit.inclination_rad
        like = typical(catalogue, ring)
        sets = {one: catalogue.sets[one] for one in ring.members} | self._old_near(ring, like)
        drifts = {one: along_rate(entry, tilt) - along_rate(like, tilt) for one, entry in sets.items()}
        limit = max(DRIFT_RAD_S, SCATTERS * statistics.median_low(abs(drifts[one]) for one in ring.members))
        in_step = {
            one: ring.phase_of(*carried(entry.trace, like, catalogue.epoch))
            for one, entry in sets.items()
            if self._is_old(entry)
        }
        phases = {
            one: phase
            for one, phase in ring.phases_rad.items()
            if abs(drifts[one]) <= limit
            and abs(math.remainder(in_step.get(one, phase) - phase, math.tau)) <= _ASTRAY_RAD
        }
        if len(phases) == len(sets) or len(phases) < 2:
            return ring
        remarks, drifting = [], {}
        for one in sorted(sets.keys() - phases.keys(), key=lambda one: (abs(drifts[one]), one)):
            pattern = find_pattern(dict(sorted(phases.items(), key=lambda item: item[1])))
            if (
                one in in_step
                and (slot := _place(pattern, in_step[one], abs(drifts[one]) <= limit)) is not None
            ):
                phases[one] = slot
                self._renewed[one] = self._at(sets[one], like, ring, slot)
                days = abs(catalogue.epoch - sets[one].epoch) / timedelta(days=1)
                remarks.append(
                    f"{one} is taken to have kept its slot: its record is {days:.1f} days off the rest"
                )
            elif one in ring.phases_rad and _is_needed(pattern, ring.phases_rad[one]):
                phases[one] = ring.phases_rad[one]
                remarks.append(
                    f"{one} drifts {drifts[one] / DEG_A_DAY:+.2f} deg a day, but no other is in its place"
                )
            elif one in ring.phases_rad:
                drifting[one] = drifts[one]
        orbits = {
            one: self._renewed[one].mean_orbit(catalogue.epoch)
            if one in self._renewed
            else catalogue.orbits[one]
            for one in sets
            if one in phases
        }
        # The medians of the same members must not depend on the order in which they are given.
        reviewed = ring if orbits == {one: catalogue.orbits[one] for one in ring.members} else Ring.of(orbits)
        remarks = [*ring.remarks, *remarks]
        return replace(reviewed, others=tuple(sorted(drifting)), drifting=drifting, remarks=tuple(remarks))

    def _is_old(self, entry: ElementSet) -> bool:
        return abs(self._catalogue.epoch - entry.epoch) > OLD

    def _old_near(self, ring: Ring, like: ElementSet) -> dict[int, ElementSet]:
        orbits, near = self._catalogue.orbits, {}
        for index in np.flatnonzero(np.abs(self._old_rates - like.rates_rad_s[1]) <= DODGE_RAD_S):
            entry = self._old[index]
            tilt = ring.tilt_rad(entry.model.inclo, carried(entry.trace, like, self._catalogue.epoch)[0])
            spread = max(
                ring.tilt_rad(orbits[one].inclination_rad, orbits[one].raan_rad) for one in ring.members
            )
            if entry.id not in self._renewed and tilt <= spread + NODE_TOLERANCE_RAD / 2:
                near[entry.id] = entry
        return near

    def _at(self, entry: ElementSet, like: ElementSet, ring: Ring, phase_rad: float) -> ElementSet:
        """Its record made anew: in its own plane, at this phase, and otherwise as `like`."""
        epoch, model = self._catalogue.epoch, like.model
        node = wrapped(carried(entry.trace, like, epoch)[0])
        anomaly = wrapped(phase_rad - ring.phase_of(node, model.argpo))
        elements = model.ecco, model.argpo, entry.model.inclo, anomaly, model.no_kozai, node
        return replace(entry, epoch=epoch, model=sgp4_model(epoch, 0.0, *elements))


def _place(pattern: Pattern, phase_rad: float, steady: bool) -> float | None:
    """Where one is now, that an old record last showed at this phase. None if it was passing through."""
    return (
        phase_rad
        if steady
        else pattern.vacancy(phase_rad)
        if pattern.regular or len(pattern.slots) < 3
        else None
    )


def _is_needed(pattern: Pattern, phase_rad: float) -> bool:
    """Whether leaving a drifter out would open a hole that it has not made yet."""
    if pattern.regular:
        return pattern.vacancy(phase_rad) is not None
    return pattern.gap_at(phase_rad)[1] > WIDE_GAP * pattern.spacing_rad
