"""The fate of link frames: lost, delayed, duplicated, and so reordered. It never sees their content."""

import heapq
import random
from math import ceil, inf
from typing import NamedTuple

from groundsim.inputs.scenario.model import Event
from interfaces.bus import Delivery, Sent
from interfaces.step import MAX_STEP_FRAMES


class Arrival(NamedTuple):
    time_s: float
    order: int
    delivery: Delivery
    copies: int
    depth: int  # planning rounds behind it


class Channel:
    def __init__(self, hop_s: float, seed: str) -> None:
        self.seed = seed
        self._hop_s = hop_s
        self._random = random.Random(seed)
        self._quality = dict.fromkeys(("loss", "delay_s", "jitter_s", "duplicate"), 0.0)
        self._queues: dict[int, list[Arrival]] = {}
        self._alarms: list[tuple[float, int]] = []  # when urgent frames reach whom
        self._sent = 0
        self.others: list[Channel] = []  # of the planes that this one has links with

    @property
    def next_s(self) -> float:
        return self._alarms[0][0] if self._alarms else inf

    def degrade(self, event: Event) -> None:
        self._quality |= {key: value for key in self._quality if (value := getattr(event, key)) is not None}

    def send(self, now: float, source: int, sent: Sent, depth: int) -> None:
        loss, delay_s, jitter_s, duplicate = self._quality.values()
        if loss and self._random.random() < loss:
            return
        if jitter_s:
            delay_s += jitter_s * self._random.random()
        copies = 2 if duplicate and self._random.random() < duplicate else 1
        # Whole hops, so that frames arrive together and a busy ring takes one step a hop.
        time_s = round(now + self._hop_s * max(ceil(delay_s / self._hop_s), 1), 6)
        self._sent += 1
        arrival = Arrival(time_s, self._sent, Delivery(source, sent.ticket), copies, depth)
        heapq.heappush(self._queues.setdefault(sent.peer, []), arrival)
        if sent.urgent:
            heapq.heappush(self._alarms, (time_s, sent.peer))

    def woken(self, now: float) -> set[int]:
        """The satellites that an urgent frame has reached."""
        satellites = set()
        while self._alarms and self._alarms[0][0] <= now:
            satellites.add(heapq.heappop(self._alarms)[1])
        return satellites

    def collect(self, now: float, satellite: int) -> tuple[tuple[Delivery, ...], int]:
        """What has reached a satellite, and the most planning rounds behind any of it."""
        queue = self._queues.get(satellite)
        deliveries: list[Delivery] = []
        depth = 0
        while queue and queue[0].time_s <= now:
            arrival = heapq.heappop(queue)
            deliveries += [arrival.delivery] * arrival.copies
            depth = max(depth, arrival.depth)
        return tuple(deliveries[-MAX_STEP_FRAMES // 2 :]), depth

    def forget(self, satellite: int) -> None:
        """A killed process may not have sent its last frames, and has lost those it held."""
        self._queues.pop(satellite, None)
        for channel in (self, *self.others):
            channel.drop_from(satellite)

    def drop_from(self, source: int) -> None:
        for queue in self._queues.values():
            queue[:] = sorted(arrival for arrival in queue if arrival.delivery.source != source)
