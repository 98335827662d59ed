"""Links between planes. A frame gets through if both ends are on the air, in sight and in range."""

from collections.abc import Sequence
from math import dist

from groundsim.inputs.scenario.model import Scenario
from groundsim.physics.orbits import line_of_sight
from groundsim.run.loop.plane import PlaneRun
from interfaces.bus import Command


def contact_between_planes(scenario: Scenario) -> bool:
    """Under the ring objective, planes have nothing to tell each other."""
    return scenario.links.cross_plane and scenario.planner.objective == "earth"


class CrossLinks:
    """From there on, a frame shares the fate of those within the receiver's plane."""

    def __init__(self, planes: Sequence[PlaneRun], range_m: float) -> None:
        self._range_m = range_m
        self._plane_of = {satellite: plane for plane in planes for satellite in plane.members}
        for plane in planes:
            plane.linked = True
            plane.channel.others = [other.channel for other in planes if other is not plane]

    def carry(self, now: float, satellite: int, command: Command) -> Command:
        """Send the frames for other planes on their way. Returns the command without them."""
        home, within = self._plane_of[satellite], []
        for sent in command.sent:
            there = self._plane_of.get(sent.peer, home)
            if there is home:
                within.append(sent)
            elif self._linked(now, satellite, sent.peer):
                there.channel.send(now, satellite, sent, 0)
                there.next_s = min(there.next_s, there.channel.next_s)
        return command if len(within) == len(command.sent) else command._replace(sent=tuple(within))

    def _linked(self, now: float, *ends: int) -> bool:
        places = []
        for satellite in ends:
            plane = self._plane_of[satellite]
            vehicle = plane.bus.vehicles.get(satellite)
            if vehicle is None or not vehicle.on_air:
                return False
            plane.bus.advance(now)
            places.append(plane.fleet.states[plane.fleet.row(satellite)])
        return dist(places[0][:3], places[1][:3]) <= self._range_m and bool(line_of_sight(*places))
