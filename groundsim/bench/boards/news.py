"""Decides which satellites a file of conjunction messages is for, and as which of its objects."""

from collections.abc import Collection, Iterator
from typing import Literal

from groundsim.inputs.conjunctions.model import Message
from interfaces.errors import InputError

Role = Literal[1, 2]


def addressed(
    messages: list[Message], satellite: int, fleet: Collection[int], role: Role | None, partner: int | None
) -> Iterator[tuple[Message, Role, int]]:
    """Each message for this satellite, oldest first, with its role and any partner of its own fleet.

    Where the fleet's ids are catalogue numbers, the messages say all this themselves.
    """
    ids = {str(member): member for member in fleet}
    named = [m for m in messages if str(satellite) in [party.designator for party in m.objects]]
    if not named:
        primaries = {message.objects[(role or 1) - 1].designator for message in messages}
        if len(primaries) > 1:
            cause = f"its messages are for {len(primaries)} satellites, and none names {satellite}"
            raise InputError(f"{messages[0].origin}: {cause}; send each its own")
        if role is None and (other := ids.get(primaries.pop())):
            raise InputError(f"{messages[0].origin}: it is for satellite {other}; if not, add --object")
    for message in sorted(named or messages, key=lambda message: message.created_gps_s or 0.0):
        own: Role = role or (2 if message.objects[1].designator == str(satellite) else 1)
        yield message, own, partner or (ids.get(message.objects[2 - own].designator, 0) if named else 0)
