"""The words of ringkeeper operate that concern other objects: conjunction, sighting and ephemeris.

Each imports its readers when it runs, so that a hold does not wait for them to load.
"""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from groundsim.bench.boards.dispatch import Dispatcher, Results
from groundsim.outputs.replay.timeline import printable
from interfaces.errors import InputError
from interfaces.schema import SchemaError, read
from interfaces.timescale import Epoch
from interfaces.transport import Reply, Request
from interfaces.uplink import Uplink

Act = Callable[[Dispatcher, list[int], argparse.Namespace], Results]
Word = Callable[[str, str, Act], argparse.ArgumentParser]


def configure(word: Word) -> None:
    add = word("conjunction", "send it a conjunction data message", _conjunction).add_argument
    add("file", metavar="CDM", type=Path)
    add("--object", type=int, choices=(1, 2), help="which of the two it is (default: by its id, else 1)")
    add("--radius", metavar="M", type=float, help="hard-body radius of the two together")
    add("--planned", action="store_true", help="its state allows for the burns that it plans")
    add("--partner", metavar="ID", type=int, help="the other object is this satellite, and is told too")

    parser = word("sighting", "say where a silent member is", _sighting)
    parser.add_argument("member", metavar="MEMBER", type=int)
    add = parser.add_mutually_exclusive_group(required=True).add_argument
    add("--file", metavar="FILE", type=Path, help="an element file, or a track: OEM, SP3 or CSV")
    add("--state", nargs=7, metavar=("UTC", "X", "Y", "Z", "VX", "VY", "VZ"), help="in km and km/s")
    add("--gone", action="store_true", help="it has left orbit")
    parser.add_argument("--object", metavar="NAME", help="which of the file's objects")
    parser.add_argument("--frame", default="EME2000", help="of --state (default EME2000)")

    add = word("ephemeris", "write its planned trajectory as a CCSDS OEM", _ephemeris).add_argument
    add("--out", metavar="FILE", type=Path, required=True)
    add("--days", type=float, default=7.0, help="its length (default 7)")
    add("--step", metavar="S", type=float, default=60.0, help="between two states (default 60)")
    add("--name", default="", help="OBJECT_NAME (default: its id)")
    add("--designator", default="", help="OBJECT_ID")
    add("--scenario", help="predict in this scenario's world, not on the real Earth")
    add("--overwrite", action="store_true", help="replace FILE if it exists")


def checked(**parts: Any) -> Request:
    """A request that the satellite will be able to decode. It gives no reply to any other."""
    try:
        return read(Request, Request(**parts))
    except SchemaError as error:
        raise InputError(str(error)) from None


def only(satellites: list[int], arguments: argparse.Namespace) -> int:
    if arguments.satellite is None:
        raise InputError(f"{arguments.order} is for one satellite; give its id")
    return satellites[0]


def _epoch(reply: Reply) -> Epoch:
    if not (reply.inventory and reply.inventory.config.epoch):
        raise InputError(f"satellite {reply.satellite} has no flight.epoch, so it cannot place a date")
    return reply.inventory.config.epoch


def _conjunction(dispatcher: Dispatcher, satellites: list[int], arguments: argparse.Namespace) -> Results:
    from groundsim.bench.boards.news import Role, addressed
    from groundsim.bench.conjunctions.verdict import judge
    from groundsim.inputs.conjunctions.read import read_conjunctions
    from groundsim.inputs.conjunctions.uplink import to_uplink

    satellite, fleet = only(satellites, arguments), dispatcher.fleet
    if arguments.partner is not None and fleet.station(arguments.partner).satellite == satellite:
        raise InputError("--partner: a satellite cannot meet itself")
    ids = [station.satellite for station in fleet.ground.satellites]
    found = list(
        addressed(read_conjunctions(arguments.file), satellite, ids, arguments.object, arguments.partner)
    )
    parties = dict.fromkeys([satellite, *(partner for *_, partner in found if partner)])
    results = dispatcher.send_all(parties, Request(inventory=True))
    replies = {one: result.reply for one, result in results.items() if result.ok and result.reply}
    if satellite not in replies:
        return results
    told = {one: reply.telemetry for one, reply in replies.items() if reply.telemetry}
    able = {one for one, telemetry in told.items() if telemetry.mobile and telemetry.mode != "safe"}
    requests = []
    for message, own, partner in found:
        if _epoch(replies[satellite]).since_gps(message.time_gps_s) < replies[satellite].time_s:
            print(f"note: {message.origin}: its closest approach is past, so it is not sent", file=sys.stderr)
            continue
        for reason in judge(message, arguments.radius).reasons:
            print(
                printable(f"warning: {message.origin}: its probability is unreliable: {reason}"),
                file=sys.stderr,
            )
        paired = satellite in able and partner in able  # one that cannot steer is an object like any other
        roles: dict[int, tuple[Role, int]] = {satellite: (own, partner if paired else 0)}
        if partner in replies:
            roles[partner] = 2 if own == 1 else 1, satellite if paired else 0
        for one, (role, other) in roles.items():
            news = to_uplink(message, _epoch(replies[one]), role, arguments.radius, arguments.planned, other)
            requests.append((one, checked(uplink=Uplink(conjunction=news))))
    if not requests:
        raise InputError(f"{arguments.file}: no closest approach in it is still to come")
    for one, request in requests:
        if results[one].ok:
            results[one] = dispatcher.send(one, request)
    return results


def _sighting(dispatcher: Dispatcher, satellites: list[int], arguments: argparse.Namespace) -> Results:
    from groundsim.inputs import sighting

    member = dispatcher.fleet.station(arguments.member).satellite
    results = dispatcher.send_all([one for one in satellites if one != member], Request(inventory=True))
    if not results:
        raise InputError(
            f"a sighting of satellite {member} is for its plane-mates; write: all sighting {member}"
        )
    replies = {one: result.reply for one, result in results.items() if result.ok and result.reply}
    mates = [
        one for one, reply in replies.items() if reply.inventory and member in reply.inventory.config.members
    ]
    if replies and not mates:
        raise InputError(f"satellite {member} is not in the plane of any satellite that has answered")
    if mates:
        reply = replies[mates[0]]
        if arguments.gone:
            news = sighting.gone(member, reply.time_s)
        elif arguments.state:
            news = sighting.from_state(member, arguments.state, arguments.frame, _epoch(reply))
        else:
            news = sighting.from_file(member, arguments.file, arguments.object, _epoch(reply), reply.time_s)
        results |= dispatcher.send_all(mates, checked(uplink=Uplink(sighting=news)))
    return {one: result for one, result in results.items() if result.outcome != "status"}


def _ephemeris(dispatcher: Dispatcher, satellites: list[int], arguments: argparse.Namespace) -> Results:
    from groundsim.inputs.scenario.load import load_scenario
    from groundsim.outputs.export.itinerary import REAL_EARTH, write_itinerary

    satellite = only(satellites, arguments)
    world = load_scenario(arguments.scenario).world if arguments.scenario else REAL_EARTH
    result = dispatcher.send(satellite, Request(itinerary=True, inventory=True))
    if (reply := result.reply) and reply.inventory:
        if reply.itinerary is None:
            return {
                satellite: result._replace(outcome="refused", reply=reply._replace(objection="it has no fix"))
            }
        options = arguments.days, arguments.step, arguments.name, arguments.designator, arguments.overwrite
        states = write_itinerary(reply.itinerary, reply.inventory.config, arguments.out, *options, world)
        if not arguments.json:
            print(f"Wrote {arguments.out}: {states:,} states, {len(reply.itinerary.burns)} burns")
    return {satellite: result}
