"""Works out what a satellite flies with, from what it was provisioned with and the changes since.

Everything here is pure, and raises SchemaError for a change that cannot be made.
"""

import json
from collections.abc import Iterable
from typing import Any

from interfaces.change import MAX_UNDO, Change, Changes, Member, Setting
from interfaces.config import FlightConfig
from interfaces.deployment import Deployment, Network, Peer, Signer
from interfaces.errors import suggest
from interfaces.neighbours import authors, contacts
from interfaces.schema import SchemaError, read, to_mapping
from onboard.process.settings import check_deployment

_NO_PARAMETERS = {
    **dict.fromkeys(("satellite", "epoch", "crossings", "links.cross_plane"), "takes provisioning anew"),
    **dict.fromkeys(("roster", "spares", "fleet"), "changes when a satellite is admitted"),
    **dict.fromkeys(
        ("frame", "plane.inclination_rad", "plane.node_rad", "plane.node_rate_rad_s"),
        "changes with the reference orbit",
    ),
    "anchored": "changes by the orders anchor and release",
}


def merged(changes: Changes, change: Change) -> Changes:
    settings, earlier = changes.settings, changes.earlier
    if change.undo:
        if not earlier:
            raise SchemaError("no parameter has been set that could be undone")
        settings, earlier = earlier[-1], earlier[:-1]
    if change.settings:
        values = dict((*settings, *change.settings))
        for name, value in change.settings:
            if value is None and name not in dict(settings):
                raise SchemaError("has not been set in flight", name)
        earlier = (*earlier, settings)[-MAX_UNDO:]
        settings = tuple([Setting(*pair) for pair in values.items() if pair[1] is not None])
    admitted = {member.satellite: member for member in changes.admitted}
    revoked = set(changes.revoked)
    for member in change.admit or ():
        known = admitted.get(member.satellite, member)
        admitted[member.satellite] = member._replace(mate=member.mate or known.mate)
        revoked.discard(member.satellite)
    if change.revoke == changes.satellite:
        raise SchemaError("a satellite cannot shut itself out; tell the others")
    after = Changes(
        changes.satellite,
        changes.number + 1,
        settings,
        earlier,
        change.reference or changes.reference,
        tuple(admitted.values()),
        tuple(sorted(revoked | ({change.revoke} if change.revoke else set()))),
        change.operator_keys or changes.operator_keys,
        change.bus_key or changes.bus_key,
    )
    return read(Changes, after)


def amended(provisioned: Deployment, changes: Changes) -> Deployment:
    flight = provisioned.flight
    if changes.reference:
        flight = flight._replace(frame=changes.reference.frame, plane=changes.reference.plane)
    for member in changes.admitted:
        flight = _with_member(flight, member)
    flight = with_values(flight, map(_parameter, changes.settings))
    deployment = provisioned._replace(flight=flight, network=_network(provisioned.network, flight, changes))
    check_deployment(deployment)
    return deployment


def with_values(config: FlightConfig, values: Iterable[tuple[str, Any]]) -> FlightConfig:
    """With these values by their dotted names, checked whole."""
    whole = to_mapping(config)
    for name, value in values:
        table = whole
        *parents, last = name.split(".")
        for key in parents:
            if not isinstance(table.get(key), dict):
                tables = [other for other, inner in table.items() if isinstance(inner, dict)]
                raise SchemaError(f"no table '{key}'; {suggest(key, tables or table)}", name)
            table = table[key]
        table[last] = value
    changed = read(FlightConfig, whole)
    changed.check()
    return changed


def _parameter(setting: Setting) -> tuple[str, Any]:
    name, text = setting
    for fixed, how in _NO_PARAMETERS.items():
        if f"{name}.".startswith(f"{fixed}."):
            raise SchemaError(f"is no parameter: it {how}", name)
    if "." not in name and name != "max_shift_rad":
        raise SchemaError("is no parameter; name a table and a key, such as control.gain", name)
    try:
        return name, json.loads(text or "")
    except ValueError:
        raise SchemaError(f"its value is not JSON: {text}", name) from None


def _with_member(flight: FlightConfig, member: Member) -> FlightConfig:
    """A new satellite is a spare of its mate's plane: at home where it first is."""
    new, fleet = member.satellite, flight.fleet
    if new in flight.members or (fleet and fleet.plane_of(new) is not None):
        return flight
    if fleet and (index := fleet.plane_of(member.mate)) is not None:
        plane = fleet.planes[index]._replace(spares=(*fleet.planes[index].spares, new))
        fleet = fleet._replace(planes=(*fleet.planes[:index], plane, *fleet.planes[index + 1 :]))
    spares = (*flight.spares, new) if member.mate in flight.members else flight.spares
    return flight._replace(spares=spares, fleet=fleet)


def _network(network: Network, flight: FlightConfig, changes: Changes) -> Network:
    peers = {peer.satellite: peer for peer in network.peers}
    peers |= {member.satellite: Peer(*member[:3]) for member in changes.admitted}
    signing = dict(network.signers) | {member.satellite: member.signing_key for member in changes.admitted}
    signers = tuple([Signer(satellite, signing.get(satellite)) for satellite in authors(flight)])
    rekeyed = {peer.satellite for peer in network.peers if peers[peer.satellite].key != peer.key}
    first, second = changes.operator_keys or (network.operator_key, network.next_operator_key)
    return network._replace(
        bus_key=changes.bus_key or network.bus_key,
        operator_key=first,
        next_operator_key=second,
        peers=tuple([peers[satellite] for satellite in contacts(flight)]),
        signers=signers if any(signer.signing_key for signer in signers) else (),
        revoked=tuple(sorted((set(network.revoked) - rekeyed) | set(changes.revoked))),
    )
