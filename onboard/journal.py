"""Counters and events on their way to telemetry."""

from interfaces.step import Counters, Event

_EVENTS_PER_STEP = 32
_TEXT_LENGTH = 300
_ALWAYS_NOTED = 8


class Journal:
    def __init__(self) -> None:
        self.counters = Counters()
        self.events: list[Event] = []

    def count(self, name: str) -> None:
        self.counters = self.counters._replace(**{name: getattr(self.counters, name) + 1})

    def add(self, counted: Counters) -> None:
        self.counters = Counters(*map(sum, zip(self.counters, counted, strict=True)))

    def note(self, kind: str, text: str) -> None:
        if len(self.events) < _EVENTS_PER_STEP:
            self.events.append(Event(kind, text[:_TEXT_LENGTH]))

    def complain(self, name: str, kind: str, text: str) -> None:
        """Count it, and note it the first few times, then at each doubling."""
        self.count(name)
        number = getattr(self.counters, name)
        if number <= _ALWAYS_NOTED or number.bit_count() == 1:
            self.note(kind, text)

    def drain(self) -> tuple[Event, ...]:
        events = tuple(self.events)
        self.events.clear()
        return events
