"""Fault injection: a core that misstates itself to the others when its input says so.

Only a bench and a replay build it. A satellite whose configuration forbids fault injection never loads it.
"""

import msgpack

from interfaces.config import FlightConfig
from interfaces.schema import read
from interfaces.step import Checkpoint, Lie, StepInput, StepOutput
from onboard.control.pilot import Course
from onboard.core import FlightCore
from onboard.ring.view import Surroundings
from onboard.snapshot import objects
from onboard.snapshot_1 import stored_lie

_HONEST = Lie()


class LyingCore(FlightCore):
    """It shifts all that passes between pilot and ring, so its votes fit its claims, as a good liar's do."""

    def __init__(self, config: FlightConfig, checkpoint: Checkpoint | None = None) -> None:
        super().__init__(config, checkpoint)
        self._lie = _HONEST

    def step(self, inputs: StepInput) -> StepOutput:
        lie, sensors = inputs.lie or _HONEST, inputs.sensors
        if lie != self._lie:
            self._lie = lie
            self._claim.ask_for_plan()
        if lie.intensity_scale != 1:
            inputs = inputs._replace(
                sensors=sensors._replace(intensity=sensors.intensity * lie.intensity_scale)
            )
        return super().step(inputs)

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
