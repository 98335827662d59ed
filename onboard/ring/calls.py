"""Chooses whom to keep a link with, and whose silence means something."""

from math import inf, radians, tau
from typing import NamedTuple

from interfaces.config import FlightConfig
from interfaces.earth import longest_link_rad
from interfaces.link import Record
from onboard.ring.passage import Passage
from onboard.ring.peer import Peer
from onboard.ring.table import Picture


class Calls(NamedTuple):
    wanted: list[int]
    unanswered: list[int]  # in sight, and silent


def on_station(ring: Picture) -> list[Record]:
    """The others that are where their records say."""
    lost, me = ring.survey().lost, ring.own.satellite
    return [r for s, r in ring.records.items() if not (s == me or s in lost or r.away_s)]


class Caller:
    def __init__(self, config: FlightConfig, ring: Picture, peers: dict[int, Peer]) -> None:
        self._me, self._ring, self._peers = config.satellite, ring, peers
        self._retry_s, self._silence_s = config.links.retry_s, config.silence_s
        self._sight_rad = longest_link_rad(config.frame.radius_m) - radians(1)

    def choose(self, now: float) -> Calls:
        """Want each member outward on both sides, up to the first that answers.

        One that is adrift or shunned is not relied on to relay. One that is adrift neither watches nor is
        watched, as it may be far off the ring.
        """
        view, records = self._ring.survey(), self._ring.records
        index, here = view.order.index(self._me), self._ring.own.phase_rad
        wanted, unanswered = [], []
        for direction in (1, -1):
            for hops in range(1, len(view.order)):
                satellite = view.order[(index + direction * hops) % len(view.order)]
                wanted.append(satellite)
                answers = self._answers(satellite, now)
                if satellite in view.adrift or (answers and satellite in view.shunned):
                    continue
                if answers:
                    break
                peer, record = self._peers[satellite], records[satellite]
                if satellite in view.lost or now < record.away_s:
                    continue
                apart = direction * (record.phase_rad - here) % tau
                if apart + max(direction * (record.goal_rad - record.phase_rad), 0) > self._sight_rad:
                    break  # the Earth may be in the way, so its silence means nothing
                if now - peer.heard_s >= self._silence_s:
                    unanswered.append(satellite)
                if now < peer.called_s + self._retry_s:
                    break
        return Calls(list(dict.fromkeys(wanted)), [] if self._me in view.adrift else unanswered)

    def choose_in_passing(self, passage: Passage, now: float) -> Calls:
        """Want the members that it is passing, up to the first on each side that answers. It watches none."""
        members, wanted = on_station(self._ring), []
        for direction in (1, -1):
            for apart, satellite in passage.nearest(members, direction):
                wanted.append(satellite)
                if self._answers(satellite, now) or now < self._peers[satellite].called_s + self._retry_s:
                    break
                # Until it has a link, a member may be far from its place on the roster.
                if apart > self._sight_rad and self._ring.own.links:
                    break
        return Calls(list(dict.fromkeys(wanted)), [])

    def _answers(self, satellite: int, now: float) -> bool:
        """Of one that it wants. Notes since when it has not."""
        peer = self._peers.get(satellite) or self._peers.setdefault(satellite, Peer())
        answers = peer.hears_us and peer.is_heard(now, self._silence_s)
        peer.called_s = inf if answers else min(peer.called_s, now)
        return answers
