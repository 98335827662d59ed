"""Counters and events on their way to telemetry."""

from dataclasses import dataclass, field

from interfaces.step import Counters, Event

_EVENTS_PER_STEP = 32
_TEXT_LENGTH = 300
_ALWAYS_NOTED = 8


@dataclass(slots=True)
class JournalState:
    counters: Counters = field(default_factory=Counters)


class Journal:
    def __init__(self, state: JournalState) -> None:
        self._state = state
        self._events: list[Event] = []  # every step drains them

    @property
    def counters(self) -> Counters:
        return self._state.counters

    def count(self, name: str) -> None:
        self._state.counters = self.counters._replace(**{name: getattr(self.counters, name) + 1})

    def add(self, counted: Counters) -> None:
        self._state.counters = Counters(*map(sum, zip(self.counters, counted, strict=True)))

    def note(self, kind: str, text: str) -> None:
        if len(self._events) < _EVENTS_PER_STEP:
            self._events.append(Event(kind, text[:_TEXT_LENGTH]))

    def complain(self, name: str, kind: str, text: str) -> None:
        """Count it, and note it the first few times, then at each doubling."""
        self.count(name)
        number = getattr(self.counters, name)
        if number <= _ALWAYS_NOTED or number.bit_count() == 1:
            self.note(kind, text)

    def drain(self) -> tuple[Event, ...]:
        events = tuple(self._events)
        self._events.clear()
        return events
