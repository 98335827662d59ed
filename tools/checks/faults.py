"""The fault campaign: seeded random mixes of events, and what must hold through each.

python tools/checks/faults.py 0 1000          fly seeds 0 to 999 on all cores
python tools/checks/faults.py 417 --print     print seed 417 as a scenario file, to fly it alone
python tools/checks/faults.py 0 100 --waypoint
"""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from math import inf
from pathlib import Path
from typing import NamedTuple

import tomli_w

sys.path.insert(0, str(Path(__file__).parents[2]))

from groundsim.inputs.scenario.load import Document, build_scenario
from groundsim.inputs.scenario.model import Event, Scenario
from groundsim.physics.passes import Pass
from groundsim.run.loop.meter import SatelliteResult
from groundsim.run.loop.runner import Outcome, fly
from groundsim.run.loop.tracking import ConjunctionResult
from tools.checks.fault_mix import Mix

_REACTION_S = 3 * 3600.0  # two orbits, which the least step aside takes
_LASTING = ("reboot", "nav-outage", "nav-spoof")


class Finding(NamedTuple):
    """Something that did not hold."""

    what: str
    excuse: str = ""  # the physics, or the documented limit, that left no safe answer; empty for a breach


class Flown(NamedTuple):
    outcome: str
    findings: list[Finding]

    @property
    def breaches(self) -> list[str]:
        return [finding.what for finding in self.findings if not finding.excuse]


def helpless(events: tuple[Event, ...], satellite: int) -> list[tuple[float, float]]:
    """The spans in which the scenario leaves a satellite no way to steer."""
    spans = []
    own = [event for event in events if event.satellite == satellite]
    for event in own:
        later = [one for one in own if one.after_s > event.after_s]
        if event.kind in _LASTING:
            spans.append((event.after_s, event.after_s + event.duration_s))
        elif event.kind == "thruster-stuck":
            spans.append((event.after_s, event.after_s + (event.duration_s or inf)))
        elif event.kind == "derelict":
            spans.append((event.after_s, inf))
        elif event.kind == "thruster" and not event.scale:
            repairs = (one.after_s for one in later if one.kind == "thruster" and one.scale)
            spans.append((event.after_s, min(repairs, default=inf)))
        elif event.order == "hold":
            spans.append(
                (event.after_s, min((one.after_s for one in later if one.order == "resume"), default=inf))
            )
    return spans


class Judge:
    def __init__(self, scenario: Scenario, outcome: Outcome) -> None:
        self._scenario, self._events, self._happenings = (
            scenario,
            scenario.stages[0].events,
            outcome.happenings,
        )
        self._planes = {s.id: k for k, plane in enumerate(scenario.planes) for s in plane.satellites}
        self._planes |= {e.satellite: e.plane for e in self._events if e.kind in ("spare", "call-up")}

    def _is_helpless(self, satellite: int, from_s: float, to_s: float) -> bool:
        """At some time in this span."""
        spans = helpless(self._events, satellite)
        spans += [
            (h.time_s, inf)
            for h in self._happenings
            if h.satellite == satellite
            and h.kind == "immobile"
            and ("tank" in h.text or "propellant" in h.text)
        ]
        return any(start_s <= to_s and from_s <= end_s for start_s, end_s in spans)

    def of_limits(self, one: SatelliteResult) -> Finding:
        broken = {limit: count for limit, count in (one.limit_violations or {}).items() if count}
        doubts = sum(h.satellite == one.id and "no fix to check it" in h.text for h in self._happenings)
        cut = broken.keys() <= {"min_burn", "min_impulse"} and sum(broken.values()) <= doubts
        return Finding(f"{one.id} broke its thruster's limits: {broken}", "its clock jumped in a burn" * cut)

    def of_pass(self, one: Pass) -> Finding:
        what = f"unsafe pass of {one.satellites} at {one.time_s:.0f} s, {one.distance_km:.2f} km"
        stuck = [
            self._is_helpless(satellite, one.time_s - _REACTION_S, one.time_s) for satellite in one.satellites
        ]
        if all(stuck):
            return Finding(what, "neither could steer")
        untracked = (h for h in self._happenings if h.kind == "untracked" and h.time_s < one.time_s)
        sighted = {event.satellite for event in self._events if event.kind == "sighting" and event.duration_s}
        if any({h.satellite, int(h.text.split()[1])} == set(one.satellites) - sighted for h in untracked):
            return Finding(what, "a derelict, of which a sighting was asked and none came")
        if len({self._planes[satellite] for satellite in one.satellites}) > 1:
            return Finding(what, self._between_planes(any(stuck)))
        if any(
            e.kind == "spare" and e.satellite in one.satellites and 0 <= one.time_s - e.after_s < _REACTION_S
            for e in self._events
        ):
            return Finding(what, "a spare was put down next to the other")
        return Finding(what)

    def _between_planes(self, stuck: bool) -> str:
        if any("collides as designed" in note for note in self._scenario.notes):
            return "the pattern collides as designed, and the scenario's loader said so"
        if not self._scenario.links.cross_plane:
            return "between planes that have no links, so neither knew of the other's move"
        return "between planes, with a member that could not steer" * stuck

    def of_conjunction(self, one: ConjunctionResult) -> Finding:
        what = f"{one.satellite} passed {one.name} at {one.time_s:.0f} s with {one.probability_end:.1e}"
        warnings = (
            h.time_s
            for h in self._happenings
            if h.satellite == one.satellite and f"with {one.name} " in h.text
        )
        warned_s = min(warnings, default=0.0)
        if self._is_helpless(one.satellite, warned_s, one.time_s):
            return Finding(what, "it could not steer at some time after the warning")
        if one.time_s - warned_s < _REACTION_S / 2:
            return Finding(what, "the warning came within an orbit")
        return Finding(what)


def flown(seed: int, waypoint: bool = False) -> Flown:
    scenario = build_scenario(Document(Mix(seed, waypoint).document(), Path(f"fault-{seed}.toml")))
    outcome = fly(scenario)
    (stage,), judge, control = outcome.stages, Judge(scenario, outcome), scenario.control
    crashes = [h.text for h in outcome.happenings if h.text.startswith("internal error")]
    checks = {
        f"crash: {crashes[:1]}": not crashes,
        "thrust above the limit": stage.max_thrust_share <= 1,
        f"not settled: {stage.outcome_reason}": stage.settled,
    }
    if waypoint:
        checks["change of order"] = stage.order_kept
        checks["breach of separation"] = (stage.min_separation_km or 0) * 1e3 >= control.min_separation_m
    findings = [Finding(what) for what, held in checks.items() if not held]
    findings += [
        judge.of_limits(one) for one in stage.satellites if any((one.limit_violations or {}).values())
    ]
    findings += [judge.of_pass(one) for one in stage.closest_passes or () if not one.safe]
    findings += [
        judge.of_conjunction(one)
        for one in stage.conjunctions or ()
        if one.probability_end
        > (control.dodge_to if one.probability_start > control.dodge_above else control.dodge_above)
    ]
    return Flown(stage.outcome or "", findings)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("first", type=int)
    parser.add_argument("count", type=int, nargs="?", default=1)
    parser.add_argument("--print", action="store_true")
    parser.add_argument("--waypoint", action="store_true", help="fly waypoint mode, in an ideal world")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    if arguments.print:
        print(tomli_w.dumps(Mix(arguments.first, arguments.waypoint).document()))
        return 0
    seeds = range(arguments.first, arguments.first + arguments.count)
    outcomes, excuses, broken = Counter[str](), Counter[str](), 0
    with ProcessPoolExecutor(arguments.workers) as pool:
        for seed, result in zip(
            seeds, pool.map(partial(flown, waypoint=arguments.waypoint), seeds), strict=True
        ):
            outcomes[result.outcome] += 1
            excuses.update({finding.excuse for finding in result.findings if finding.excuse})
            broken += bool(result.breaches)
            for what, excuse in result.findings:
                print(f"seed {seed}: {what}{f' ({excuse})' if excuse else ''}", flush=True)
    print(f"{len(seeds) - broken} held, {broken} did not")
    print("Outcomes:", ", ".join(f"{count} {outcome}" for outcome, count in outcomes.most_common()))
    for excuse, count in excuses.most_common():
        print(f"No safe answer in {count}: {excuse}")
    return int(broken > 0)


if __name__ == "__main__":
    sys.exit(main())
