"""One satellite without its sockets: turns a tick into a command.

The ZeroMQ process and the in-process host both drive this class, so their results are the same.
"""

import threading
from collections import deque
from collections.abc import Callable
from typing import Any

from interfaces.bus import Command, Sent, Tick
from interfaces.change import Amendment
from interfaces.checkpoint import pack_checkpoint, unpack_checkpoint
from interfaces.config import FlightConfig
from interfaces.step import (
    MAX_STEP_FRAMES,
    NO_THRUST,
    Checkpoint,
    Event,
    Order,
    Received,
    StepInput,
    Telemetry,
)
from interfaces.transport import MAX_REPORTED, Reported
from interfaces.uplink import Itinerary, Uplink
from onboard.process.cores import core_kind
from onboard.process.mailbox import Mailbox
from onboard.process.signals import uninterrupted
from onboard.process.signing import Notary
from onboard.process.storage.checkpoints import Store
from onboard.process.storage.recorder import Recorder
from onboard.process.tally import Tally

Transmit = Callable[[int, int, bytes], None]  # peer, ticket, frame

TICKETS_PER_TICK = 1024
REPLAY_DEPTH = 16
_MOST_NEWS = 64  # orders or uplinks in a step
MAX_REFUSED = 2  # in a row and with rising numbers; after that, it is the last number taken that was wrong


class Node:
    def __init__(
        self,
        config: FlightConfig,
        store: Store,
        recorder: Recorder | None,
        transmit: Transmit,
        fault_injection: bool,
        tally: Tally | None = None,
        notary: Notary | None = None,
    ) -> None:
        self.config = config
        self.mailbox = Mailbox()
        self.tally = tally or Tally()
        # Each of these stays until a step has taken it and stored the result.
        self.orders: deque[Order] = deque()
        self.uplinks: deque[Uplink] = deque()
        self.amendments: deque[Amendment] = deque()
        self.barred: frozenset[int] = frozenset()  # peers whose keys are revoked
        self.notary = notary
        self.events: deque[Reported] = deque(maxlen=MAX_REPORTED)
        self.last: Command | None = None
        self.time_s = 0.0
        self.refusal = ""  # why a tick was last refused
        self.trouble = ""  # what is wrong around the core
        self._refused: list[int] = []
        self._taken = [0, 0, 0]  # from each of the queues, in the present step
        self._queues: tuple[deque[Any], ...] = self.orders, self.uplinks, self.amendments
        self._stepping = threading.Lock()
        self._store = store
        self._recorder = recorder
        self._transmit = transmit
        self._fault_injection = fault_injection
        self._recent: deque[Received] = deque(maxlen=REPLAY_DEPTH)
        self._unsaved: bytes | None = None
        checkpoint, note = self._stored()
        self._core = core_kind(fault_injection)(config, checkpoint)
        if recorder:
            recorder.boot(config, checkpoint, note)

    @property
    def pending(self) -> int:
        """What the operator has sent and no step has yet taken."""
        return sum(map(len, self._queues))

    def itinerary(self) -> Itinerary | None:
        """From any thread."""
        with self._stepping:
            return self._core.itinerary()

    def vet(self, amendment: Amendment) -> None:
        """From any thread. Raises SchemaError if the core could not take it."""
        with self._stepping:
            self._core.vet(amendment)

    def report(self, kind: str, text: str) -> None:
        """Keep an event for the operator."""
        number = self.events[-1].number + 1 if self.events else 1
        self.events.append(Reported(number, self.time_s, kind, text[:300]))

    def is_new(self, tick: Tick, reconnected: bool = False) -> bool:
        """The number orders ticks. A time that goes back is for the core's clock to judge."""
        if self.last is None or tick.number > self.last.number:
            return True
        if tick.number == self.last.number:
            return reconnected and tick.sensors.time_s != self.time_s
        insistent = len(self._refused) >= MAX_REFUSED and tick.number > self._refused[-1]
        return reconnected or insistent or tick.sensors.time_s > self.time_s

    def answer(self, tick: Tick, reconnected: bool = False) -> Command:
        """The command for `tick`: the same again for a repeated one, and a refusal for an older one."""
        if self.last is not None and not self.is_new(tick, reconnected):
            if tick.number == self.last.number:
                return self.last
            self.tally.add("replayed")
            self._refused = [number for number in self._refused[-MAX_REFUSED:] if number < tick.number]
            self._refused.append(tick.number)
            return self.refuse(tick.number, f"it is older than tick {self.last.number}")
        self._refused.clear()
        with uninterrupted, self._stepping:
            return self._step(tick, reconnected)

    def _step(self, tick: Tick, reconnected: bool) -> Command:
        given = self._input(tick, reconnected and self.last is not None)
        recorder, core = self._recorder, self._core
        if recorder:
            recorder.before_step(core.snapshot)
        for amendment in given.amendments:
            self.config = amendment.config or self.config
            if recorder:
                recorder.reconfigure(self.config)
        decided = core.step(given)
        checkpoint = core.take_checkpoint()
        if checkpoint is not None or self._unsaved:
            self._save(checkpoint)
        if recorder and (dropped := recorder.after_step(given, decided)):
            self.tally.add("log_dropped", dropped)
        thrust, expires_s, control_s, wake_s, frames, telemetry, events, burns = decided
        sent = []
        for ticket, (peer, urgent, data) in enumerate(frames, tick.number * TICKETS_PER_TICK % 2**62):
            if peer in self.barred:
                continue
            sent.append(Sent(peer, ticket, urgent))
            if peer not in tick.down:
                self._transmit(peer, ticket, self.notary.sign(data) if self.notary else data)
        self.time_s = tick.sensors.time_s
        for event in events:
            self.report(*event)
        self.last = Command(
            tick.number, thrust, expires_s, control_s, wake_s, tuple(sent), telemetry, events, burns
        )
        if any(self._taken):
            for queue, taken in zip(self._queues, self._taken, strict=True):
                for _ in range(taken):
                    queue.popleft()
        return self.last

    def refuse(self, number: int | None, why: str) -> Command:
        """The standing command under this number, with no frames and with the reason."""
        self.tally.add("ticks_refused")
        self.refusal = f"{'a tick' if number is None else f'tick {number}'}: {why}"[:300]
        standing = self.last[1:5] if self.last else (NO_THRUST, 0.0, 0.0, 0.0)
        return Command(
            number or 0,
            *standing,
            (),
            self.telemetry(),
            (Event("refused", self.refusal),),
            self.last.burns if self.last else (),
        )

    def telemetry(self) -> Telemetry:
        """That of the last step, with what has been counted since."""
        told = self.last.telemetry if self.last else self._core.telemetry()
        return told._replace(counters=self.tally.added_to(told.counters))

    def close(self, reason: str | None) -> None:
        if self._recorder:
            self._recorder.close(reason)

    def _stored(self) -> tuple[Checkpoint | None, str]:
        try:
            data = self._store.read()
            checkpoint = None if data is None else unpack_checkpoint(data)
        except (OSError, ValueError) as error:
            return None, f"the checkpoint is unusable: {error}"[:300]
        if checkpoint and checkpoint.satellite != self.config.satellite:
            return None, f"the checkpoint belongs to satellite {checkpoint.satellite}"
        return checkpoint, ""

    def _save(self, checkpoint: Checkpoint | None) -> None:
        """Store a new checkpoint, or try again with one that the disk refused."""
        data = pack_checkpoint(checkpoint) if checkpoint else self._unsaved or b""
        try:
            self._store.write(data)
            self._unsaved = None
        except OSError:
            self._unsaved = data
            if checkpoint:
                self.tally.add("log_dropped")

    def _input(self, tick: Tick, reconnected: bool) -> StepInput:
        frames: list[Received] = []
        if tick.deliver:
            frames = self.mailbox.take(tick.deliver)
            if len(frames) < len(tick.deliver):
                self.tally.add("frames_missed", len(tick.deliver) - len(frames))
        elif tick.deliver is None:
            frames, excess = self.mailbox.take_all()
            if excess:
                self.tally.add("rate_limited", excess)
        if frames and self.notary:
            frames = self.notary.screen(frames, self.tally)
        heard, lie = frames, None
        uplinks: tuple[Uplink, ...] = ()
        played: tuple[Order, ...] = ()
        if self._fault_injection:
            if tick.faults:
                forged, replays, lie, uplinks, played = tick.faults
                again = list(self._recent)[-replays:] if replays else []
                heard = frames + again + [Received(0, data) for data in forged]
            self._recent.extend(frames)
        orders, news, amendments = tuple(self.orders), tuple(self.uplinks), tuple(self.amendments)
        self._taken = [len(orders), len(news), len(amendments)]
        return StepInput(
            tick.sensors,
            tuple(heard[:MAX_STEP_FRAMES]),
            (orders + played)[:_MOST_NEWS],
            self.tally.take(),
            lie,
            reconnected,
            (news + uplinks)[:_MOST_NEWS],
            amendments,
        )
