"""Holds link frames from their arrival until a tick hands them to the flight core."""

from interfaces.bus import Delivery
from interfaces.step import MAX_STEP_FRAMES, Received

DEPTH = 256  # frames kept for each peer


class Mailbox:
    def __init__(self) -> None:
        self._boxes: dict[int, dict[int, bytes]] = {}

    def __bool__(self) -> bool:
        return any(self._boxes.values())

    def put(self, source: int, ticket: int, data: bytes) -> None:
        box = self._boxes.get(source)
        if box is None:
            box = self._boxes[source] = {}
        box[ticket] = data
        if len(box) > DEPTH:
            del box[next(iter(box))]

    def holds(self, entry: Delivery) -> bool:
        return entry.ticket in self._boxes.get(entry.source, ())

    def take(self, named: tuple[Delivery, ...]) -> list[Received]:
        """The named frames that are here, in that order. One named twice comes twice."""
        taken: dict[Delivery, Received] = {}
        for entry in named:
            source, ticket = entry
            box = self._boxes.get(source)
            if box and ticket in box:
                taken[entry] = Received(source, box.pop(ticket))
        return [taken[entry] for entry in named if entry in taken]

    def take_all(self) -> tuple[list[Received], int]:
        """The newest frames, in equal shares so that no peer crowds out another, and how many were not."""
        boxes, self._boxes = sorted(self._boxes.items()), {}
        share = max(1, MAX_STEP_FRAMES // max(1, len(boxes)))
        frames = [Received(source, data) for source, box in boxes for data in list(box.values())[-share:]]
        del frames[MAX_STEP_FRAMES:]
        return frames, sum(len(box) for _, box in boxes) - len(frames)
