"""What a satellite can tell other planes about its own: who is lost, and whose claimed place is in doubt.

Other planes cannot judge a claim, but plane-mates know every plan that their ring has confirmed. A member
whose goal changes without one is doubted: it is not moved, and both places are avoided.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from math import degrees, remainder, tau

from interfaces.config import FlightConfig
from interfaces.link import MAX_LISTED, Record
from interfaces.mesh import Absent, Move, Note
from onboard.journal import Journal
from onboard.ring.table import Picture


@dataclass(slots=True)
class Belief:
    phase_rad: float
    goal_rad: float
    version: int = 0  # of the last claim judged
    open: bool = False  # the next claim is believed: it holds no target, or this satellite was out of touch
    planned_rad: float | None = None
    doubted_s: float | None = None


@dataclass(slots=True)
class WitnessState:
    beliefs: dict[int, Belief] = field(default_factory=dict)


class Witness:
    def __init__(self, config: FlightConfig, journal: Journal, state: WitnessState) -> None:
        self._me, self._journal, self._beliefs = config.satellite, journal, state.beliefs
        self._slack_rad, self._keep_clear_s = 2 * config.control.deadband_rad, config.links.keep_clear_s
        self._homes = {slot.satellite: slot.home_rad for slot in config.roster}

    def expect(self, moves: Iterable[Move]) -> None:
        for move in moves:
            if belief := self._beliefs.get(move.satellite):
                belief.planned_rad = move.target_rad

    def testify(
        self, ring: Picture, notes: Mapping[int, Note], plain: bool, now: float
    ) -> tuple[Absent, ...]:
        """In a `plain` ring it doubts nobody, and speaks for those who write no notes."""
        view, found = ring.survey(), []
        for satellite, record in sorted(ring.records.items()):
            if satellite == self._me:
                continue
            belief = self._beliefs.get(satellite)
            if belief is None:
                belief = self._beliefs[satellite] = self._first_belief(record, len(view.live) == 1)
            note, live = notes.get(satellite), satellite in view.live
            claim = note if note and not live and note.version > record.version else record
            if len(view.live) == 1 and belief.version:
                belief.open = True
            if claim.version > belief.version:
                # A ballot that it has seen confirmed had this satellite's vote too.
                agreed = claim is record and record.ballot == record.plan != 0
                self._judge(claim, belief, plain or (agreed and record.goal_rad == record.target_rad), now)
            adrift = satellite in view.adrift
            lost, cleared = adrift or satellite in view.lost, adrift or satellite in view.cleared
            if lost or belief.doubted_s is not None or (plain and note is None):
                found.append(Absent(satellite, belief.phase_rad, belief.goal_rad, lost, cleared))
        if 2 * sum(belief.doubted_s is not None for belief in self._beliefs.values()) > len(ring.records):
            self._beliefs.clear()  # it is this satellite that is out of date
            self._beliefs.update({s: self._first_belief(r, True) for s, r in ring.records.items()})
            return self.testify(ring, {}, plain, now)
        return tuple(found[:MAX_LISTED])

    def _first_belief(self, record: Record, trusting: bool) -> Belief:
        """From the roster, unless the record is a spare's or comes from a checkpoint."""
        home_rad = self._homes.get(record.satellite)
        if trusting or home_rad is None:
            return Belief(record.phase_rad, record.goal_rad)
        return Belief(home_rad, home_rad)

    def _judge(self, claim: Record | Note, belief: Belief, agreed: bool, now: float) -> None:
        adrift = claim.lower_rad == claim.upper_rad
        expected = belief.goal_rad, belief.goal_rad if belief.planned_rad is None else belief.planned_rad
        off_rad = min(abs(remainder(claim.goal_rad - goal, tau)) for goal in expected)
        if belief.doubted_s is None:
            excused = agreed or adrift or belief.open
        else:
            excused = now - belief.doubted_s > self._keep_clear_s
        belief.version = claim.version
        if off_rad <= self._slack_rad or excused:
            belief.phase_rad, belief.goal_rad = claim.phase_rad, claim.goal_rad
            belief.open, belief.doubted_s = adrift or (belief.open and isinstance(claim, Note)), None
        elif belief.doubted_s is None:
            belief.doubted_s = now
            text = f"satellite {claim.satellite} claims a place {degrees(off_rad):.2f} deg from the plan's"
            self._journal.note("doubt", text)
