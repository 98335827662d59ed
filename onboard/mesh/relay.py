"""Spreads every new note over the neighbourhood, along the ring and across to the next planes."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from math import inf

from interfaces.codec import DecodeError, decode, encode
from interfaces.config import FlightConfig
from interfaces.mesh import MAX_NOTES, MeshFrame, Note, Receipt
from interfaces.step import Outgoing, Received
from onboard.journal import Journal
from onboard.mesh.chart import Chart
from onboard.ring.peer import FRAME_BURST, FRAMES_PER_S
from onboard.ring.plausibility import CLOCK_SLACK_S
from onboard.ring.table import VERSIONS_PER_S

_EAGER_TRIES = 10  # at the retry time; after that the wait doubles
_MOST_DOUBLINGS = 7
_FRAME_ROOM = 4096  # entries of lists in its notes, which keeps a frame under the size limit
_REMEMBERED = 32  # frames of each source, against replay


@dataclass(slots=True)
class Outlet:
    """A ring neighbour, or a whole next plane: any of its members will pass the news on."""

    owed: dict[int, bool] = field(default_factory=dict)  # note owner -> it has been sent
    resend_s: float = inf
    tries: int = 0  # since the last receipt


@dataclass(slots=True)
class Source:
    times_s: list[float] = field(default_factory=list)  # of its latest frames, in rising order
    boot_s: float = -1.0
    heard_s: float = -inf
    allowance: float = FRAME_BURST


@dataclass(slots=True)
class RelayState:
    notes: dict[int, Note] = field(default_factory=dict)
    changes: int = 0
    mates: dict[int, Outlet] = field(default_factory=dict)  # by satellite
    planes: dict[int, Outlet] = field(default_factory=dict)  # by plane
    sources: dict[int, Source] = field(default_factory=dict)
    receipts: dict[int, list[Receipt]] = field(default_factory=dict)  # to send, by satellite
    wake_s: float = inf


class Relay:
    def __init__(self, config: FlightConfig, chart: Chart, journal: Journal, state: RelayState) -> None:
        self._me, self._chart, self._journal, self._state = config.satellite, chart, journal, state
        self._retry_s, self._stale_s = config.links.retry_s, config.silence_s + config.control.period_s
        self._period_s, self.notes = config.control.period_s, state.notes
        for plane in chart.next_planes:
            state.planes.setdefault(plane, Outlet())

    @property
    def changes(self) -> int:
        """Rises with every new note."""
        return self._state.changes

    @property
    def wake_s(self) -> float:
        return self._state.wake_s

    def publish(self, now: float, note: Note) -> None:
        known = self.notes.get(self._me)
        version = max(known.version + 1 if known else 1, int(now * VERSIONS_PER_S))
        self._store(note._replace(version=version), None)

    def receive(self, frames: Sequence[Received], now: float, boot_s: float) -> None:
        for source, data in frames:
            if refusal := self._take(source, data, now, boot_s):
                self._journal.count(refusal)

    def _take(self, source: int, data: bytes, now: float, boot_s: float) -> str:
        """Act on one frame. Returns the counter for its refusal, if it is refused."""
        state, plane = self._state, self._chart.plane_of.get(source)
        if plane != self._chart.own and plane not in state.planes:
            return "unauthenticated"
        try:
            frame = decode(data, MeshFrame)
        except DecodeError:
            return "malformed"
        if frame.sender != source or frame.receiver != self._me:
            return "unauthenticated"
        if not max(boot_s, now - self._stale_s) <= frame.time_s <= now + CLOCK_SLACK_S:
            return "replayed"
        if refusal := _admit(state.sources.setdefault(source, Source()), frame.time_s, now):
            return refusal
        if any(_is_impossible(note, now) for note in frame.notes):
            return "implausible"
        outlet = state.mates.get(source) if plane == self._chart.own else state.planes[plane]
        if frame.boot_s > state.sources[source].boot_s:
            state.sources[source].boot_s = frame.boot_s
            if outlet and plane == self._chart.own and frame.boot_s:  # it has forgotten everything
                outlet.owed = dict.fromkeys(self.notes, False)
        for note in frame.notes:
            self._merge(note, outlet)
        held = [Receipt(note.satellite, note.version) for note in frame.notes]
        if held:
            state.receipts[source] = (state.receipts.get(source, []) + held)[-MAX_NOTES:]
        if outlet:
            outlet.tries = 0
            for owner, version in (*held, *frame.receipts):
                if owner in outlet.owed and version >= self.notes[owner].version:
                    del outlet.owed[owner]
        return ""

    def _merge(self, note: Note, bringer: Outlet | None) -> None:
        known = self.notes.get(note.satellite)
        if note.satellite not in self._chart.plane_of or (known and note.version <= known.version):
            return
        if note.satellite != self._me:
            self._store(note, bringer)
        elif known:  # someone has spoken in our name: outbid it
            self._store(known._replace(version=note.version + 1), None)

    def _store(self, note: Note, bringer: Outlet | None) -> None:
        state, chart = self._state, self._chart
        self.notes[note.satellite] = note
        state.changes += 1
        home = chart.plane_of[note.satellite]
        onward = [outlet for plane, outlet in state.planes.items() if chart.leads_on(home, plane)]
        for outlet in (*state.mates.values(), *onward):
            if outlet is not bringer:
                outlet.owed[note.satellite] = False

    def transmit(
        self, now: float, boot_s: float, mates: Collection[int], in_sight: Callable[[int], list[int]]
    ) -> list[Outgoing]:
        """The frames due now. `in_sight` gives the members of a plane that should hear, the nearest first."""
        state = self._state
        if not (self.notes or state.receipts):
            return []
        if state.mates.keys() != set(mates):  # a new neighbour may have missed anything
            state.mates = {s: state.mates.get(s) or Outlet(dict.fromkeys(self.notes, False)) for s in mates}
        loads = {satellite: self._due(outlet, now) for satellite, outlet in state.mates.items()}
        for plane, outlet in state.planes.items():
            if not (notes := self._due(outlet, now)):
                continue
            if seen := in_sight(plane):
                loads[seen[outlet.tries // 2 % len(seen)]] = notes
            else:  # look again at the next control step
                outlet.tries, outlet.resend_s = 0, (now // self._period_s + 1) * self._period_s
        frames = []
        for peer in {**loads, **state.receipts}:
            notes, receipts = loads.get(peer, ()), tuple(state.receipts.pop(peer, ()))
            if notes or receipts:
                frames.append(
                    Outgoing(peer, True, encode(MeshFrame(self._me, peer, boot_s, now, notes, receipts)))
                )
        outlets = *state.mates.values(), *state.planes.values()
        state.wake_s = min([outlet.resend_s for outlet in outlets], default=inf)
        return frames

    def _due(self, outlet: Outlet, now: float) -> tuple[Note, ...]:
        """The unsent notes, or all if a receipt is overdue, as far as one frame holds them."""
        if not outlet.owed:
            outlet.resend_s = inf
            return ()
        if now >= outlet.resend_s:
            outlet.owed, outlet.resend_s = dict.fromkeys(outlet.owed, False), inf
            outlet.tries += 1
        elif outlet.tries > _EAGER_TRIES and not all(outlet.owed.values()):  # news is worth trying again for
            outlet.owed, outlet.resend_s, outlet.tries = dict.fromkeys(outlet.owed, False), inf, 0
        notes: list[Note] = []
        room = _FRAME_ROOM
        for owner in [owner for owner, sent in outlet.owed.items() if not sent][:MAX_NOTES]:
            note = self.notes[owner]
            room -= len(note.absent) + (
                len(note.proposal.moves) + len(note.proposal.voters) if note.proposal else 0
            )
            if room < 0:
                break
            outlet.owed[owner] = True
            notes.append(note)
        if outlet.resend_s == inf:
            doublings = min(max(outlet.tries - _EAGER_TRIES, 0), _MOST_DOUBLINGS)
            outlet.resend_s = now + self._retry_s * 2**doublings
        return tuple(notes)


def _admit(source: Source, time_s: float, now: float) -> str:
    times_s = source.times_s
    if time_s in times_s or (len(times_s) == _REMEMBERED and time_s < times_s[0]):
        return "replayed"
    allowance = min(FRAME_BURST, source.allowance + (now - source.heard_s) * FRAMES_PER_S)
    if allowance < 1:
        return "rate_limited"
    source.allowance, source.heard_s = allowance - 1, now
    source.times_s = sorted([*times_s, time_s])[-_REMEMBERED:]
    return ""


def _is_impossible(note: Note, now: float) -> bool:
    times_s = [part.time_s for part in (note, note.call, note.proposal) if part]
    late = max(note.version / VERSIONS_PER_S, *times_s) > now + CLOCK_SLACK_S
    return late or note.lower_rad > note.upper_rad
