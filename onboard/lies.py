"""Fault injection: a core that misstates itself, votes falsely or forges records when its input says so.

Only a bench and a replay build it. A satellite whose configuration forbids fault injection never loads it.
"""

import msgpack

from interfaces.codec import decode, encode, is_mesh
from interfaces.config import FlightConfig
from interfaces.link import LinkFrame
from interfaces.schema import read
from interfaces.step import Checkpoint, Lie, Outgoing, Sensors, StepInput, StepOutput
from onboard.control.pilot import Course
from onboard.core import FlightCore
from onboard.planning.ballot import Forum, Outcome
from onboard.ring.table import VERSIONS_PER_S
from onboard.ring.view import Surroundings
from onboard.snapshot import objects
from onboard.snapshot_1 import stored_lie

_HONEST = Lie()
_FALSE_RAD = 0.05  # by which a wrong vote, or a forged place, is off


class _Booth:
    """The ring as an election sees it, but for what becomes of a vote."""

    def __init__(self, forum: Forum, abstains: bool) -> None:
        self._forum, self._abstains = forum, abstains
        self.picture, self.iterates, self.shun = forum.picture, forum.iterates, forum.shun
        self.confirm, self.call_for_plan = forum.confirm, forum.call_for_plan

    def vote(self, now: float, ballot: int, target_rad: float) -> None:
        if not self._abstains:
            self._forum.vote(now, ballot, target_rad + _FALSE_RAD)


class LyingCore(FlightCore):
    """It shifts all that passes between pilot and ring, so its votes fit its claims, as a good liar's do."""

    def __init__(self, config: FlightConfig, checkpoint: Checkpoint | None = None) -> None:
        super().__init__(config, checkpoint)
        self._lie = _HONEST

    def step(self, inputs: StepInput) -> StepOutput:
        lie, sensors = inputs.lie or _HONEST, inputs.sensors
        if lie[:2] != self._lie[:2]:
            self._claim.ask_for_plan()
        self._lie = lie
        if lie.intensity_scale != 1:
            inputs = inputs._replace(
                sensors=sensors._replace(intensity=sensors.intensity * lie.intensity_scale)
            )
        return super().step(inputs)

    def _plan(self, now: float) -> Outcome:
        forum = self._forum
        if self._lie.vote != "honest":
            self._forum = _Booth(forum, abstains=self._lie.vote == "never")
        try:
            return super()._plan(now)
        finally:
            self._forum = forum

    def _tell(self, sensors: Sensors, outcome: Outcome, controlling: bool) -> tuple[Outgoing, ...]:
        frames = super()._tell(sensors, outcome, controlling)
        if not (self._lie.forge and controlling):
            return frames
        return tuple([self._forged(frame, sensors.time_s) for frame in frames])

    def _forged(self, outgoing: Outgoing, now: float) -> Outgoing:
        """With a new record in the name of every third member, which has it immobile in another place."""
        if is_mesh(outgoing.data):
            return outgoing
        frame, version = decode(outgoing.data, LinkFrame), int(now * VERSIONS_PER_S) + 1
        victims = [
            r for s, r in self._ring.picture.records.items() if s not in (frame.sender, frame.receiver)
        ]
        forged = [
            record._replace(
                version=version,
                revision=version,
                alarm=version,
                time_s=now,
                phase_rad=false_rad,
                goal_rad=false_rad,
                lower_rad=false_rad,
                upper_rad=false_rad,
            )
            for record in victims[::3]
            for false_rad in [record.phase_rad + _FALSE_RAD]
        ]
        return outgoing._replace(data=encode(frame._replace(records=(*frame.records, *forged))))

    def _claimed_course(self) -> Course:
        course, offset = super()._claimed_course(), self._lie.offset_rad
        if not offset:
            return course
        return course._replace(
            phase_rad=course.phase_rad + offset,
            reported_rad=course.reported_rad + offset,
            target_rad=course.target_rad + offset,
        )

    def _fly_to(self, target_rad: float, arrival_s: float, timed: bool) -> None:
        super()._fly_to(target_rad - self._lie.offset_rad, arrival_s, timed)

    def _surroundings(self) -> Surroundings:
        around, offset = super()._surroundings(), self._lie.offset_rad
        return (
            around._replace(fences=(around.fences[0] - offset, around.fences[1] - offset))
            if offset
            else around
        )

    def snapshot(self) -> bytes:
        own: bytes = msgpack.packb(self._lie)
        return super().snapshot() + own

    def restore(self, data: bytes) -> None:
        super().restore(data)
        (version, flat), *own = objects(data)
        self._lie = read(Lie, stored_lie(flat) if version == 1 else own[0] if own else ())
