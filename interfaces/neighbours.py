"""Which planes talk to each other, and which plan together. Flight and ground work it out alike."""

from math import tau

from interfaces.config import FlightConfig
from interfaces.fleet import Fleet

_HEAD_ON = -0.7  # cosine of the angle between planes; as across a seam, they pass too fast for a link


def next_planes(fleet: Fleet, plane: int) -> tuple[int, ...]:
    """The planes that it has links with: the next on each side, in the order of their nodes."""
    planes = fleet.planes
    order = sorted(range(len(planes)), key=lambda index: planes[index].node_rad % tau)
    at, own = order.index(plane), planes[plane].normal()
    return tuple(
        other
        for other in sorted({order[at - 1], order[(at + 1) % len(order)]} - {plane})
        if sum(a * b for a, b in zip(own, planes[other].normal(), strict=True)) > _HEAD_ON
        and _know_each_other(fleet, plane, other)
    )


def helpers(fleet: Fleet, plane: int) -> tuple[int, ...]:
    """The planes that may move for it, itself first: outward by links, while all keep track of each other."""
    found = [plane]
    for reached in found:
        for other in next_planes(fleet, reached):
            if other not in found and all(_know_each_other(fleet, other, known) for known in found):
                found.append(other)
    return tuple(found)


def contacts(config: FlightConfig) -> list[int]:
    """Every other satellite that it needs the key and address of."""
    found, fleet = config.members, config.fleet
    if fleet and config.links.cross_plane and (own := fleet.plane_of(config.satellite)) is not None:
        found += [member for plane in next_planes(fleet, own) for member in fleet.planes[plane].members]
    return [satellite for satellite in found if satellite != config.satellite]


def authors(config: FlightConfig) -> list[int]:
    """Every satellite whose records or notes it takes, itself included."""
    found, fleet = config.members, config.fleet
    if fleet and config.links.cross_plane and (own := fleet.plane_of(config.satellite)) is not None:
        found += [member for plane in fleet.neighbourhood(own)[1:] for member in fleet.planes[plane].members]
    return found


def _know_each_other(fleet: Fleet, one: int, other: int) -> bool:
    return one in fleet.neighbourhood(other) and other in fleet.neighbourhood(one)
