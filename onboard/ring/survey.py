"""Works out the view and the ballot from a table of records."""

from collections.abc import Collection, Iterable, Mapping

from interfaces.link import Record, Shun
from onboard.ring.view import View, by_phase, digest

_ACCUSERS = 2  # so that one captured member can shun nobody


def survey(records: Mapping[int, Record], me: int) -> View:
    live = {me}
    reached = _reach(records, live, [records[me]])
    shunned = _shunned(reached)
    tracking = all(record.track or record.satellite in shunned for record in reached)
    troubled = {s: record for s, record in records.items() if is_troubled(record)}
    adrift = {s for s, r in troubled.items() if tracking and r.track and r.track.motion == "adrift"}
    adrift -= shunned.keys()
    voters = live - adrift - shunned.keys()

    lost: dict[int, float] = {}
    cleared = set()
    for loss in [loss for s, record in troubled.items() if s not in shunned for loss in record.lost]:
        known = records.get(loss.satellite)
        if known is not None and known.version == loss.version and loss.satellite not in live:
            lost[loss.satellite] = min(loss.since_s, lost.get(loss.satellite, loss.since_s))
            if loss.cleared:
                cleared.add(loss.satellite)
    whole, awaited = _readiness(records, voters, live, lost)

    alarms = sorted(
        [(s, r.alarm) for s, r in records.items() if not (s in lost or s in adrift or s in shunned)]
    )
    return View(
        by_phase(records),
        frozenset(live),
        lost,
        frozenset(cleared),
        whole,
        _situation(alarms, lost, cleared, adrift, shunned),
        tracking,
        frozenset(adrift),
        shunned,
        frozenset(voters),
        awaited,
        None if troubled else dict(alarms),
    )


def is_troubled(record: Record) -> bool:
    return bool(record.lost or record.shuns or (record.track and record.track.motion == "adrift"))


def only_adds(view: View, old: Record, new: Record) -> bool:
    """Whether `extended` can take in this change, given that it keeps the order of the ring."""
    if view.alarms is None or is_troubled(new) or not set(new.links).issuperset(old.links):
        return False
    return (old.track is None) == (new.track is None) or new.satellite not in view.live


def extended(view: View, records: Mapping[int, Record], changed: set[int]) -> View:
    """As `survey`, with work only for the changed records. A starting ring has new ones at every hop."""
    live = set(view.live)
    sources = {near for s in changed for near in (s, *records[s].links)} & live
    joined = _reach(records, live, [records[s] for s in sources])[len(sources) :]
    doubtful = view.awaited.union(changed & live, [record.satellite for record in joined])
    whole, awaited = _readiness(records, doubtful, live, {})
    alarms = (view.alarms or {}) | {s: records[s].alarm for s in changed}
    voters = frozenset(live)
    return view._replace(
        live=voters,
        whole=whole,
        situation=_situation(list(alarms.items())),
        tracking=view.tracking and all(record.track for record in joined),
        voters=voters,
        awaited=awaited,
        alarms=alarms,
    )


def _situation(
    alarms: list[tuple[int, int]],
    lost: Collection[int] = (),
    cleared: Collection[int] = (),
    adrift: Collection[int] = (),
    shunned: Collection[int] = (),
) -> int:
    apart = [sorted(adrift), sorted(shunned)] if adrift or shunned else []  # else as release 1.0.0 has it
    return digest([alarms, sorted(lost), sorted(cleared), *apart])


def _reach(records: Mapping[int, Record], live: set[int], reached: list[Record]) -> list[Record]:
    """Add to both all that two-way links lead to."""
    for record in reached:
        for peer in record.links:
            if peer not in live and (other := records.get(peer)) and record.satellite in other.links:
                live.add(peer)
                reached.append(other)
    return reached


def _readiness(
    records: Mapping[int, Record], voters: Iterable[int], live: set[int], lost: Mapping[int, float]
) -> tuple[bool, frozenset[int]]:
    """Whether no voter waits for news from the far end of a link, or out a grace period; and the awaited."""
    whole, awaited = True, []
    for satellite in voters:
        record = records[satellite]
        waits = record.silent and not all(s in live or s in lost for s in record.silent)
        if waits or not live.issuperset(record.links):
            whole = False
        elif not record.moving:
            continue
        awaited.append(satellite)
    return whole, frozenset(awaited)


def _shunned(reached: list[Record]) -> dict[int, Shun]:
    said: dict[int, dict[int, Shun]] = {}
    for record in reached:
        for shun in record.shuns:
            said.setdefault(shun.satellite, {})[record.satellite] = shun
    return {satellite: by[min(by)] for satellite, by in said.items() if len(by) >= _ACCUSERS}


def ballot(records: Mapping[int, Record], view: View) -> int:
    """A digest that changes with any input to planning; 0 while planning must wait."""
    if view.awaited:
        return 0
    revisions = sorted(
        [
            (s, r.revision if s in view.voters else -r.version)
            for s, r in records.items()
            if not (s in view.adrift or s in view.shunned)
        ]
    )
    places = [sorted(view.shunned.values())] if view.shunned else []
    return digest([view.situation, revisions, *places])
