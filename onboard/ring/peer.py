"""One neighbour link: who hears whom, which frames are fresh, and which records are still owed."""

from dataclasses import dataclass, field
from math import inf

from interfaces.link import MAX_LISTED, Iterate, LinkFrame

FRAMES_PER_S = 50.0
FRAME_BURST = 100.0
_WINDOW = 256  # frames by which one may be overtaken


@dataclass(slots=True)
class Peer:
    # What it tells us
    boot_s: float = -1.0
    highest: int = 0
    seen: int = 0  # bit k is set if frame (highest - k) has come
    heard_s: float = -inf
    hears_us: bool = False
    wants_us: bool = False
    iterate: Iterate | None = None
    allowance: float = FRAME_BURST
    # What we make of it
    up: bool = False
    called_s: float = inf  # since when we have wanted it without a link
    quarantine_s: float = -inf  # it is ignored until then
    offence_s: float = inf  # start of its present run of impossible claims
    # What we tell it
    number: int = 0
    told: tuple[bool, bool] = (False, False)  # wanted and hearing, as last sent
    asked_s: float = -inf
    owes_answer: bool = False
    acks: list[int] = field(default_factory=list)
    owed: dict[int, int] = field(default_factory=dict)  # record owner -> first frame with it; 0 if unsent
    resends: list[int] = field(default_factory=list)  # frames that carried everything owed
    resend_s: float = inf

    def within_rate(self, now: float) -> bool:
        allowance = min(FRAME_BURST, self.allowance + (now - self.heard_s) * FRAMES_PER_S)
        if allowance >= 1:
            self.allowance, self.heard_s = allowance - 1, now
        return allowance >= 1

    def is_heard(self, now: float, silence_s: float) -> bool:
        return now - self.heard_s < silence_s and now >= self.quarantine_s

    def is_new(self, frame: LinkFrame) -> bool:
        if frame.boot_s != self.boot_s:
            return frame.boot_s > self.boot_s
        behind = self.highest - frame.number
        return behind < 0 or (behind < _WINDOW and not self.seen >> behind & 1)

    def accept(self, frame: LinkFrame) -> None:
        """Note a new frame. Its flags count only if no later frame has overtaken it."""
        if frame.boot_s != self.boot_s:
            self.boot_s, self.highest, self.seen, self.iterate = frame.boot_s, 0, 0, None
            self.up = False  # it has forgotten everything, so the link starts again
        ahead = frame.number - self.highest
        if ahead >= 0:
            self.seen = (self.seen << min(ahead, _WINDOW) | 1) & ((1 << _WINDOW) - 1)
            self.highest, self.hears_us, self.wants_us = frame.number, frame.hearing, frame.wanted
        else:
            self.seen |= 1 << -ahead
        if frame.iterate and (ahead >= 0 or self._lags(frame.iterate)):
            self.iterate = frame.iterate
        self.owes_answer |= frame.answer
        if frame.records and len(self.acks) < MAX_LISTED:
            self.acks.append(frame.number)
        for number in frame.acks if self.owed else ():
            covered = range(1 if number in self.resends else max(number, 1), number + 1)
            self.owed = {owner: first for owner, first in self.owed.items() if first not in covered}

    def _lags(self, other: Iterate) -> bool:
        held = self.iterate
        return held is None or (held.ballot == other.ballot and held.guesses[:1] < other.guesses[:1])

    def take_unhurried(self) -> list[int]:
        """Owners of the records for a heartbeat: the unsent ones, and those unanswered for two more."""
        owners = [owner for owner, first in self.owed.items() if not first or first < self.number]
        self.owed.update(dict.fromkeys(owners, self.number + 1))
        return owners

    def take_owed(self, now: float, retry_s: float) -> list[int]:
        """Owners of the records for the next frame: the unsent ones, or all if an ack is overdue."""
        if not self.owed:
            self.resend_s = inf
            return []
        overdue = now >= self.resend_s
        owners = [owner for owner, first in self.owed.items() if overdue or not first]
        for owner in owners:
            self.owed[owner] = self.owed[owner] or self.number + 1
        if overdue:
            self.resends = [*self.resends[-31:], self.number + 1]
        if overdue or self.resend_s == inf:
            self.resend_s = now + retry_s
        return owners
