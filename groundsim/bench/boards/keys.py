"""Changes a flying fleet's members and keys, and keeps ground.toml in step.

Each of these may be repeated: after an interruption, or for a satellite that was out of reach.
"""

from collections.abc import Iterable

from groundsim.bench.boards.dispatch import Dispatcher, Results
from interfaces.change import Change, Member
from interfaces.deployment import Station
from interfaces.errors import InputError
from interfaces.transport import Request
from onboard.process.settings import Keys, key_text, load_keys
from onboard.process.storage.checkpoints import FileStore


def _member(station: Station) -> Member:
    return Member(
        station.satellite, station.link_address, station.key, station.signing_key, station.mate or 0
    )


def _change(dispatcher: Dispatcher, satellites: Iterable[int], change: Change) -> Results:
    return dispatcher.change_each(dict.fromkeys(satellites, Request(change=change)))


def admit(dispatcher: Dispatcher, satellites: list[int], newcomer: int) -> Results:
    """Have them trust a satellite as ground.toml has it."""
    station = dispatcher.fleet.station(newcomer)
    if station.revoked:
        raise InputError(f"the key of satellite {newcomer} is revoked; give it a new one with rekey")
    others = [satellite for satellite in satellites if satellite != newcomer]
    return _change(dispatcher, others, Change(admit=(_member(station),)))


def revoke(dispatcher: Dispatcher, satellites: list[int], suspect: int) -> Results:
    fleet = dispatcher.fleet
    if not (others := [satellite for satellite in satellites if satellite != suspect]):
        raise InputError(f"a satellite cannot shut itself out; write: all revoke {suspect}")
    fleet.put(fleet.station(suspect)._replace(revoked=True))
    return dispatcher.send_all(others, Request(change=Change(revoke=suspect)))  # no member has a veto


def rekey(dispatcher: Dispatcher, satellite: int) -> Results:
    """The satellite makes its new key itself, so that the secret is never anywhere else."""
    fleet, ask = dispatcher.fleet, Request(inventory=True)
    station = fleet.station(satellite)
    done = dispatcher.send(satellite, ask, station.next_key) if station.next_key else None
    results: Results = {}
    if not (done and done.ok):
        offer = dispatcher.send(satellite, ask._replace(change=Change(new_key=True)), wait=False)
        if not (offer.ok and offer.reply and (offered := offer.reply.inventory) and offered.next_key):
            return {satellite: offer}
        signing_key = station.signing_key and offered.next_signing_key
        change = Change(admit=(_member(station._replace(key=offered.next_key, signing_key=signing_key)),))
        station = station._replace(next_key=offered.next_key)
        fleet.put(station)  # from here on the bus admits both, and the satellite may answer under either
        results = _change(
            dispatcher, [other for other in dispatcher.everyone() if other != satellite], change
        )
        if any(result.outcome in ("refused", "unsupported") for result in results.values()):
            return results
        dispatcher.send(satellite, Request(change=change), wait=False)
        done = dispatcher.send(satellite, ask, station.next_key)
    if done.reply and done.reply.inventory and station.next_key:
        signing_key = station.signing_key and done.reply.inventory.signing_key
        fleet.put(
            station._replace(key=station.next_key, signing_key=signing_key, next_key=None, revoked=None)
        )
        done = done._replace(outcome="applied")
    return results | {satellite: done}


def rekey_operator(dispatcher: Dispatcher) -> Results:
    """Every satellite takes the new key before any gives up the old, so none is ever out of command."""
    fleet = dispatcher.fleet
    old, new = fleet.ground.operator_key, _next_key(dispatcher, "operator.key")
    results = _change(dispatcher, dispatcher.everyone(), Change(operator_keys=(old, new)))
    if not all(result.ok for result in results.values()):
        return results
    fleet.adopt("operator.key", fleet.ground._replace(operator_key=new))
    return _change(dispatcher, dispatcher.everyone(), Change(operator_keys=(new, new)))


def rekey_bus(dispatcher: Dispatcher) -> Results:
    fleet, new = dispatcher.fleet, _next_key(dispatcher, "bus.key")
    results = _change(dispatcher, dispatcher.everyone(), Change(bus_key=new))
    if all(result.ok for result in results.values()):
        fleet.adopt("bus.key", fleet.ground._replace(bus_key=new))
    return results


def _next_key(dispatcher: Dispatcher, name: str) -> str:
    fleet = dispatcher.fleet
    fleet.adopt(name, fleet.ground)  # in case the last replacement was cut short
    path = fleet.folder / f"{name}.next"
    if not path.exists():
        FileStore(path, sync=True, mode=0o600).write(key_text(Keys.generate()).encode())
    return load_keys(path).public


def sign(dispatcher: Dispatcher) -> Results:
    """For a fleet of release 1.0.0, once all are upgraded. All start to sign before any starts to check."""
    fleet = dispatcher.fleet
    results = dispatcher.send_all(dispatcher.everyone(), Request(inventory=True))
    keys = {one: r.reply.inventory.signing_key for one, r in results.items() if r.reply and r.reply.inventory}
    if len(keys) < len(results):
        return {one: r._replace(outcome="withheld") if r.ok else r for one, r in results.items()}
    stations = [fleet.station(satellite)._replace(signing_key=key) for satellite, key in keys.items()]
    results = dispatcher.change_each(
        {s.satellite: Request(change=Change(admit=(_member(s),))) for s in stations}
    )
    if not all(result.ok for result in results.values()):
        return results
    fleet.put(*stations)
    return _change(dispatcher, keys, Change(admit=tuple(map(_member, stations))))
