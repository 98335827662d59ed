"""What a core keeps when it has to start again at another time."""

from interfaces.config import FlightConfig
from interfaces.link import Record
from interfaces.step import Checkpoint
from onboard.ring.plausibility import CLOCK_SLACK_S
from onboard.ring.table import VERSIONS_PER_S


def blank(config: FlightConfig) -> Checkpoint:
    """A checkpoint without records, which holds only the operator's orders and the clock's offsets."""
    home = next((slot.home_rad for slot in config.roster if slot.satellite == config.satellite), 0.0)
    budget = config.planner.travel_budget_rad
    return Checkpoint(config.satellite, 0.0, home, home, 0.0, 0, budget, 1.0, config.anchored, False, ())


def rewound(saved: Checkpoint, now: float) -> Checkpoint:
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
        )

    records = tuple(
        own(record) if record.satellite == saved.satellite else record
        for record in saved.records
        if record.satellite == saved.satellite or record.version <= version
    )
    arrival_s = now + max(saved.arrival_s - saved.time_s, 0.0)
    return saved._replace(time_s=now, arrival_s=arrival_s, records=records)
