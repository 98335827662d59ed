"""Keeps the checkpoint that the core starts from: after a reboot, an error, or a wrong time."""

from dataclasses import dataclass
from typing import NamedTuple

from interfaces.config import FlightConfig
from interfaces.link import Loss, Record
from interfaces.step import Checkpoint
from onboard.ring.plausibility import CLOCK_SLACK_S
from onboard.ring.table import VERSIONS_PER_S
from onboard.sensing.timebase import Moment


class Standing(NamedTuple):
    """What outlasts any restart."""

    held: bool
    anchored: bool
    clock_offset_s: float
    stamp_offset_s: float


class Mark(NamedTuple):
    """A checkpoint is due when one of these changes."""

    revision: int
    plan: int
    lost: tuple[Loss, ...]
    offsets_s: tuple[float, float]
    unproven: bool  # nothing bears out its time and place
    alerts: int = 0  # counts changes to the conjunctions and to the burns that bear on them


@dataclass(slots=True)
class KeeperState:
    checkpoint: Checkpoint | None = None
    fallback: Checkpoint | None = None  # from before the time last went far forward
    due: bool = False  # the process has yet to store it
    mark: Mark | None = None


class Keeper:
    def __init__(self, config: FlightConfig, state: KeeperState) -> None:
        self._state = state
        home, budget = config.home_rad, config.planner.travel_budget_rad
        self._blank = Checkpoint(config.satellite, 0.0, home, home, 0.0, 0, budget, 1.0, False, False, ())

    @property
    def checkpoint(self) -> Checkpoint | None:
        """Without records, it holds only what is `Standing`."""
        return self._state.checkpoint

    def is_behind(self, mark: Mark) -> bool:
        return mark != self._state.mark

    def keep(self, checkpoint: Checkpoint, mark: Mark) -> None:
        state = self._state
        if mark.unproven:
            standing = Standing(checkpoint.held, checkpoint.anchored, *mark.offsets_s)
            checkpoint = self._with(state.fallback, standing)
        state.checkpoint, state.mark, state.due = checkpoint, mark, True

    def keep_standing(self, standing: Standing) -> None:
        self._state.checkpoint, self._state.due = self._with(self._state.checkpoint, standing), True

    def forget_thrust_scale(self) -> None:
        if checkpoint := self._state.checkpoint:
            self._state.checkpoint, self._state.due = checkpoint._replace(thrust_scale=1.0), True

    def take(self) -> Checkpoint | None:
        """The checkpoint, if it has changed since it was last taken."""
        due, self._state.due = self._state.due, False
        return self._state.checkpoint if due else None

    def note_leap(self) -> None:
        self._state.fallback = self._state.checkpoint

    def go_back(self, moment: Moment, standing: Standing) -> None:
        """Choose what to start from, now that the clock has called for a restart."""
        state = self._state
        kept = {"undo": state.fallback, "rewind": state.checkpoint}.get(moment.restart or "")
        # Without a fix the time is still open, so nothing is given up yet.
        self._start_from(_rewound(kept, moment.time_s) if kept and moment.fix else kept, standing)

    def recover(self, trusted: bool, standing: Standing) -> None:
        """Choose what to start from after an error."""
        self._start_from(self._state.checkpoint if trusted else None, standing)

    def _start_from(self, kept: Checkpoint | None, standing: Standing) -> None:
        self._state.checkpoint = self._state.fallback = self._with(kept, standing)
        self._state.mark = None

    def _with(self, kept: Checkpoint | None, standing: Standing) -> Checkpoint:
        return (kept or self._blank)._replace(**standing._asdict())


def _rewound(saved: Checkpoint, now: float) -> Checkpoint:
    """The same, with nothing in it from the future, which neighbours would refuse."""
    if saved.time_s <= now + CLOCK_SLACK_S:
        return saved
    version = int(now * VERSIONS_PER_S)

    def own(record: Record) -> Record:
        return record._replace(
            version=min(record.version, version),
            revision=min(record.revision, version),
            alarm=min(record.alarm, version),
            time_s=min(record.time_s, now),
            lost=tuple(loss for loss in record.lost if loss.since_s <= now),
            track=record.track and record.track._replace(time_s=min(record.track.time_s, now)),
            shuns=(),
        )

    records = tuple(
        own(record) if record.satellite == saved.satellite else record
        for record in saved.records
        if record.satellite == saved.satellite or record.version <= version
    )
    arrival_s = now + max(saved.arrival_s - saved.time_s, 0.0)
    return saved._replace(time_s=now, arrival_s=arrival_s, records=records)
