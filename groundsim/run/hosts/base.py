"""What the simulation loop needs from a place that runs satellites."""

from typing import NamedTuple, Protocol

from interfaces.bus import Command, Tick
from interfaces.config import FlightConfig


class Answers(NamedTuple):
    # In lockstep, one command for each tick. In real time, whatever has come, late answers included.
    commands: list[tuple[int, Command]]
    restarted: frozenset[int] = frozenset()  # came back after an unplanned stop; their queued frames are gone


class Host(Protocol):
    def start(self, config: FlightConfig) -> None:
        """Start a satellite, or restart a killed one from its checkpoint."""

    def kill(self, satellite: int, damage_checkpoint: bool = False) -> None:
        """Stop a satellite without warning."""

    def exchange(self, time_s: float, ticks: dict[int, Tick]) -> Answers:
        """Hand out the ticks of one instant, which may be none, and collect answers."""

    def close(self) -> None:
        """Stop every satellite and finish its log."""
