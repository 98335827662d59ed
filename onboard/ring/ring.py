"""Keeps a link to the nearest member on each side, and passes every new record along."""

from dataclasses import dataclass, field
from math import inf

from interfaces.codec import DecodeError, decode, encode
from interfaces.config import FlightConfig
from interfaces.earth import DAY_S
from interfaces.link import MAX_LISTED, Iterate, LinkFrame, Shun, Stray, Track
from interfaces.step import Outgoing, Received
from onboard.journal import Journal
from onboard.ring.calls import Caller, on_station
from onboard.ring.passage import Passage
from onboard.ring.peer import Peer
from onboard.ring.plausibility import CLOCK_SLACK_S, Plausibility
from onboard.ring.table import Picture, Statement, Table, TableState
from onboard.ring.view import Surroundings, clearance, surroundings
from onboard.ring.watch import Watch, WatchState

_PAROLE_S = DAY_S  # a position held to for this long is believed, in case the earlier one was the false one


@dataclass(slots=True)
class RingState:
    table: TableState
    watch: WatchState = field(default_factory=WatchState)
    peers: dict[int, Peer] = field(default_factory=dict)
    wanted: list[int] = field(default_factory=list)
    absent_s: dict[int, float] = field(default_factory=dict)  # since when each unreachable one is unheard of
    boot_s: float = 0.0
    wake_s: float = inf
    chosen_at: int = -1  # the table's count of changes when every wanted link was last seen up
    passage: Passage | None = None  # of a spare, while its record only holds a slot for it
    stored_s: dict[int, float] = field(default_factory=dict)  # of each record that is still the checkpoint's


class Ring:
    def __init__(self, config: FlightConfig, journal: Journal, state: RingState) -> None:
        self._me = config.satellite
        self._members = frozenset(config.members) - {self._me}
        self._journal = journal
        self._plausibility = Plausibility(config)
        self._retry_s, self._grace_s = config.links.retry_s, config.links.grace_s
        self._period_s, self._silence_s = config.control.period_s, config.silence_s
        self._clearance, self._radius = clearance(config), config.frame.radius_m
        self._state, self._peers = state, state.peers
        self._table, self._watch = Table(config, state.table), Watch(config, journal, state.watch)
        self._caller = Caller(config, self._table, state.peers)
        self._surroundings = Surroundings((-inf, inf), None, 0, 1)
        self._surveyed_at = -1  # the table's count of changes when that was worked out

    @property
    def picture(self) -> Picture:
        return self._table

    @property
    def boot_s(self) -> float:
        return self._state.boot_s

    @property
    def wake_s(self) -> float:
        """The time of the next retry."""
        return self._state.wake_s

    def boot(self, now: float, last_s: float) -> None:
        """Neighbours need each start to be later than the last that they believed."""
        self._state.boot_s = last_s + 1e-3 if now <= last_s <= now + CLOCK_SLACK_S else now

    def join(self, now: float, phase_rad: float) -> None:
        """It is a spare, put here now."""
        self._watch.join(now, phase_rad)

    def roam(self, now: float, passage: Passage | None) -> None:
        """It is a spare that passes the members at another altitude; None once it is among them."""
        state, away_s = self._state, self._table.own.away_s
        if passage != state.passage:
            state.passage, state.chosen_at = passage, -1
        if passage is None:
            away_s = 0.0
        elif not away_s:
            away_s = now + self._silence_s  # its first link may be with the far side of the ring
        elif now > away_s - self._period_s and (view := self._table.survey()).whole:
            live = [record for record in on_station(self._table) if record.satellite in view.live]
            if unseen_s := passage.unseen_s(live, self._radius):
                away_s = now + unseen_s + self._silence_s
        if away_s != self._table.own.away_s:
            self._table.amend(now, away_s=away_s)

    def rejoin(self, now: float) -> None:
        """Its record is from a checkpoint, and needs a version that is news."""
        self._table.amend(now)

    def state(self, now: float, statement: Statement, track: Track | None) -> None:
        self._table.revise(now, track=track, **statement._asdict())

    def state_stray(self, now: float, stray: Stray | None) -> None:
        if stray != self._table.own.stray:
            self._table.amend(now, stray=stray)

    def state_track(self, now: float, track: Track) -> None:
        self._table.amend(now, track=track)

    def shun(self, now: float, shuns: tuple[Shun, ...]) -> None:
        self._table.amend(now, shuns=shuns)

    def sight(self, now: float, satellite: int, track: Track) -> None:
        """The operator has seen a silent member."""
        self._watch.sight(self._table, satellite, track, now)

    def vote(self, now: float, ballot: int, target_rad: float) -> None:
        self._table.amend(now, ballot=ballot, target_rad=target_rad)

    def confirm(self, now: float) -> None:
        self._table.amend(now, plan=self._table.own.ballot)

    def call_for_plan(self, now: float) -> None:
        self._table.revise(now, alarm=True)

    def receive(self, frames: tuple[Received, ...], now: float) -> None:
        for source, data in frames:
            refusal = self._take(source, data, now)
            if refusal:
                self._journal.count(refusal)

    def _take(self, source: int, data: bytes, now: float) -> str:
        """Act on one frame. Returns the counter for its refusal, if it is refused."""
        state = self._state
        if source not in self._members:
            return "unauthenticated"
        try:
            frame = decode(data, LinkFrame)
        except DecodeError:
            return "malformed"
        if frame.sender != source or frame.receiver != self._me:
            return "unauthenticated"
        peer = self._peers.get(source) or self._peers.setdefault(source, Peer())
        # Refusing all that was sent before this boot needs no memory of what was seen then.
        oldest_s = max(state.boot_s, now - self._silence_s - self._period_s)
        if not (oldest_s <= frame.time_s <= now + CLOCK_SLACK_S and frame.boot_s <= frame.time_s):
            return "replayed"
        if not peer.is_new(frame):
            return "replayed"
        if not peer.within_rate(now):
            return "rate_limited"
        peer.accept(frame)
        if frame.records and (objection := self._objection(frame, peer, now)):
            if now >= peer.quarantine_s:
                self._journal.note("quarantine", f"satellite {source} claims {objection}")
            peer.quarantine_s = now + max(self._grace_s, self._silence_s)
            peer.offence_s = min(peer.offence_s, now)
            if source in state.absent_s:
                state.absent_s[source] = now
            return "implausible"
        if now >= peer.quarantine_s:
            for record in frame.records:
                if record.track and record.track.dodge_s > now and record.satellite == source:
                    self._note_dodge(source, record.track.dodge_s)
                self._table.merge(record, source)
                state.stored_s.pop(record.satellite, None)
                if record.version == self._table.records[record.satellite].version:
                    peer.owed.pop(record.satellite, None)
        return ""

    def _note_dodge(self, satellite: int, until_s: float) -> None:
        known = self._table.records.get(satellite)
        if not (known and known.track and known.track.dodge_s == until_s):
            self._journal.note("neighbour", f"satellite {satellite} dodges an object at {until_s:.0f} s")

    def _objection(self, frame: LinkFrame, peer: Peer, now: float) -> str:
        for record in frame.records:
            known = self._table.records.get(record.satellite)
            if known is not None and record.version <= known.version:
                continue
            if objection := self._plausibility.objection(record, now):
                return objection
            # Only a first-hand claim is judged by its history, which differs from judge to judge.
            # That of a spare on its way may be stale, as it is often out of touch.
            first_hand = record.satellite == frame.sender and not self._table.own.away_s
            if first_hand and known is not None and known.version:
                state, sender = self._state, frame.sender
                unheard_s = now - state.stored_s.get(sender, state.absent_s.get(sender, now))
                if self._plausibility.jumped(record, known, unheard_s) and now < peer.offence_s + _PAROLE_S:
                    return "a position it cannot have reached"
                peer.offence_s = inf
        return ""

    def tend(self, now: float) -> None:
        """Bring links up and down, choose whom to call, and keep the watch."""
        state = self._state
        if not self._update_links(now) and state.chosen_at == self._table.changes:
            return
        caller = self._caller
        state.wanted, unanswered = (
            caller.choose_in_passing(state.passage, now) if state.passage else caller.choose(now)
        )
        self._update_links(now)
        self._watch.update(self._table, unanswered, now)
        live, records = self._table.survey().live, self._table.records
        for satellite in live.intersection(state.absent_s):
            del state.absent_s[satellite]
        if len(live) + len(state.absent_s) < len(records):
            state.absent_s = {s: state.absent_s.get(s, now) for s in records if s not in live}
        quiet = not self._table.own.lost and all(self._peers[satellite].up for satellite in state.wanted)
        state.chosen_at = self._table.changes if quiet else -1

    def _update_links(self, now: float) -> bool:
        changed = False
        for satellite, peer in self._peers.items():
            up = (
                peer.hears_us
                and (peer.wants_us or satellite in self._state.wanted)
                and peer.is_heard(now, self._silence_s)
            )
            if up != peer.up:
                changed, peer.up = True, up
                peer.owed = {s: 0 for s, record in self._table.records.items() if record.version and up}
                peer.resend_s = now if up else inf
        # A reboot takes a link down between calls, so compare with what was published.
        if changed or not all(self._peers[satellite].up for satellite in self._table.own.links):
            links = tuple(sorted(satellite for satellite, peer in self._peers.items() if peer.up))[
                :MAX_LISTED
            ]
            if links != self._table.own.links:
                self._table.amend(now, links=links)
            return True
        return False

    def transmit(
        self, now: float, heartbeat: bool, iterate: Iterate | None, planning: bool
    ) -> tuple[Outgoing, ...]:
        """The frames due now. Reports of progress wait for a heartbeat, unless the ring is `planning`."""
        state, frames = self._state, []
        fresh, pressing = self._table.take_fresh()
        pressing = pressing or planning or not self._table.survey().whole
        state.wake_s = inf
        for satellite, peer in self._peers.items():
            wanted = satellite in state.wanted
            owners, hurried = [], pressing or now >= peer.resend_s
            if peer.up and (fresh or peer.owed):
                peer.owed.update({owner: 0 for owner, source in fresh.items() if source != satellite})
                if hurried:
                    owners = peer.take_owed(now, self._retry_s)
                elif heartbeat:
                    owners = peer.take_unhurried()
            if not any(peer.owed.values()):  # all that was sent has come
                peer.resend_s = inf
            doubtful = now - peer.heard_s >= 2 * self._period_s if peer.up else wanted
            eager = doubtful and (peer.up or now - peer.called_s < self._silence_s)
            ask = doubtful and (now >= peer.asked_s + self._retry_s if eager else heartbeat)
            flags = wanted, peer.is_heard(now, self._silence_s)
            news = (
                flags != peer.told
                and (flags[1] or peer.told[1])
                and (wanted or peer.wants_us or peer.told[0])
            )
            urgent = bool(ask or news or (owners and hurried) or peer.owes_answer or (iterate and peer.up))
            if now >= peer.quarantine_s and (urgent or peer.acks or (heartbeat and peer.up)):
                peer.number += 1
                frame = LinkFrame(
                    self._me,
                    satellite,
                    state.boot_s,
                    peer.number,
                    now,
                    *flags,
                    ask,
                    tuple(peer.acks),
                    # A call carries our record, so the other side can judge it before the link is up.
                    tuple([self._table.records[owner] for owner in owners])
                    if not ask or peer.up
                    else (self._table.own,),
                    iterate if peer.up else None,
                )
                frames.append(Outgoing(satellite, urgent, encode(frame)))
                peer.told, peer.owes_answer = flags, False
                peer.acks.clear()
            if ask:
                peer.asked_s = now
            state.wake_s = min(state.wake_s, peer.resend_s, peer.asked_s + self._retry_s if eager else inf)
        return tuple(frames)

    def iterates(self) -> list[Iterate | None]:
        live = self._table.survey().live
        return [self._peers[satellite].iterate for satellite in self._table.own.links if satellite in live]

    def surroundings(self) -> Surroundings:
        table = self._table
        if self._surveyed_at != table.changes:
            self._surveyed_at = table.changes
            self._surroundings = surroundings(
                table.records, table.survey(), self._me, self._clearance, self._state.absent_s
            )
        return self._surroundings
