"""What a planning objective is to the election."""

from typing import NamedTuple, Protocol

from interfaces.link import Iterate, Record
from onboard.ring.table import Picture


class Work(NamedTuple):
    """One step's progress on a problem."""

    target_rad: float | None  # this satellite's, once the problem is solved
    iterate: Iterate | None = None  # for the neighbours, meanwhile


class Objective(Protocol):
    """Members that work on the same ballot must come to targets that each of them `accepts`."""

    @property
    def wake_s(self) -> float:
        """When it next wants to work, if no news comes first."""

    def work(self, ballot: int, ring: Picture, heard: list[Iterate | None], now: float) -> Work:
        """Work on the problem that `ring` poses. `heard` holds the last iterate from each neighbour."""

    def rest(self) -> None:
        """There is no problem to work on."""

    def accepts(self, ballot: int, vote: Record) -> bool:
        """Whether the target in a member's vote fits this satellite's own solution."""
