"""Runs each satellite as a process of its own, in lockstep or in real time."""

import math
import shlex
import time
from collections.abc import Callable, Collection, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

from groundsim.run.hosts.base import Answers
from groundsim.run.hosts.bus_server import BusServer
from groundsim.run.hosts.children import Children
from groundsim.run.hosts.pacing import Clock, Punctuality
from groundsim.run.hosts.site import Site
from interfaces.bus import Command, Hello, Stop, Tick
from interfaces.config import FlightConfig
from interfaces.errors import InputError
from onboard.process.storage.checkpoints import FileStore, damage

IDLE_MS = 100
REMINDER_S = 10.0
EXTERNAL_START_S = 30.0  # a real-time run holds its clock this long for external satellites
STOP_S = 10.0
MAX_DEATHS = 5  # in a row, without an answer in between
MAX_REFUSED = 3  # likewise
BEHIND_S = 2.0


@dataclass
class _Member:
    active: bool = False
    boot: int | None = None
    deaths: int = 0
    refused: int = 0  # its messages that did not decode, since its last answer
    bereft: bool = False  # it restarted, and frames that the simulator will name may have died with it
    punctuality: Punctuality = field(default_factory=Punctuality)


class ProcessHost:
    """`speed` is None for lockstep, or else simulated seconds per second of wall time."""

    def __init__(
        self,
        folder: Path,
        configs: dict[int, FlightConfig],
        *,
        external: Sequence[int] = (),
        provisioned: Path | None = None,
        unforeseen: Sequence[int] = (),
        speed: float | None = None,
        say: Callable[[str], None],
    ) -> None:
        if unknown := set(external) - set(configs):
            raise InputError(f"--external: the scenario has no satellite {min(unknown)}")
        if speed is not None and not 0 < speed < math.inf:
            raise InputError(f"--speed: must be a positive number, got {speed}")
        self._external = frozenset(external)
        self._speed = speed
        self._say = say
        self._clock: Clock | None = None
        self._warned = False
        self._members = {satellite: _Member() for satellite in configs}
        self._waiting: dict[int, Tick] = {}  # each satellite's latest tick, until it is answered
        self._commands: list[tuple[int, Command]] = []
        self._restarted: set[int] = set()
        with ExitStack() as cleanup:
            self._children = Children()
            cleanup.callback(self._children.close)
            self._site = Site(
                folder, configs, self._external, provisioned, cleanup, say, unforeseen=unforeseen
            )
            self._bus = BusServer(self._site.fleet)
            cleanup.callback(self._bus.close)
            cleanup.callback(self._stop_all)
            for satellite in sorted(self._external):
                home = shlex.quote(str(self._site.homes[satellite]))
                say(f"Satellite {satellite} is external. Start it with: ringkeeper-onboard {home}")
            self._cleanup = cleanup.pop_all()

    @property
    def pids(self) -> dict[int, int]:
        """The process id of each satellite that runs here."""
        return dict(self._children.pids)

    def start(self, config: FlightConfig) -> None:
        self._members[config.satellite].active = True
        if config.satellite not in self._external:
            self._children.start(config.satellite, self._site.homes[config.satellite])

    def kill(self, satellite: int, damage_checkpoint: bool = False) -> None:
        member = self._members[satellite]
        member.active = False
        member.punctuality.forget()
        self._waiting.pop(satellite, None)
        if satellite in self._external:
            self._say(f"Satellite {satellite} is external, so it is not killed; it just gets no ticks.")
            return
        if self._clock is None and satellite in self._children.pids:  # let it begin its log, under any load
            self._collect(lambda: {satellite} - self._bus.routes.keys())
        self._children.kill(satellite)
        self._bus.routes.pop(satellite, None)
        if damage_checkpoint:
            damage(FileStore(self._site.checkpoint(satellite), sync=False))

    def exchange(self, time_s: float, ticks: dict[int, Tick]) -> Answers:
        if self._speed is None:
            self._hand_out(ticks)
            self._collect(lambda: self._waiting)
            # The order of arrival depends on the load of the machine.
            answers = dict(self._commands)
            self._commands = [(satellite, answers[satellite]) for satellite in ticks]
        else:
            self._keep_time(self._clock or self._start_clock(self._speed, time_s), time_s, ticks)
        result = Answers(self._commands, frozenset(self._restarted))
        self._commands, self._restarted = [], set()
        return result

    def timing(self) -> dict[int, dict[str, float]]:
        """In real time, for each satellite: ticks, missed, p50_ms, p90_ms, p99_ms and max_ms."""
        summaries = {satellite: member.punctuality.summary() for satellite, member in self._members.items()}
        return {satellite: summary for satellite, summary in summaries.items() if summary["ticks"]}

    def close(self) -> None:
        self._cleanup.close()

    def _start_clock(self, speed: float, time_s: float) -> Clock:
        def absent() -> set[int]:
            return {key for key, member in self._members.items() if member.active} - self._bus.routes.keys()

        self._collect(lambda: absent() - self._external)
        self._collect(absent, time.monotonic() + EXTERNAL_START_S)
        if absent():
            self._say(f"The clock starts without satellite {_listed(absent())}, which may still join.")
        self._clock = Clock(speed, time_s)
        return self._clock

    def _keep_time(self, clock: Clock, time_s: float, ticks: dict[int, Tick]) -> None:
        self._collect(None, clock.due(time_s))
        self._hand_out(ticks)
        now = time.monotonic()
        if now - clock.due(time_s) > BEHIND_S and not self._warned:
            self._warned = True
            self._say("The run has fallen behind its clock; this machine needs a lower --speed.")
        prompt = {key for key in self._waiting if not self._members[key].punctuality.stalled(now)}
        self._collect(lambda: prompt & self._waiting.keys(), now + clock.window_s)

    def _hand_out(self, ticks: dict[int, Tick]) -> None:
        self._revive()
        for satellite, tick in ticks.items():
            member = self._members[satellite]
            if tick.deliver and (admitted := self._site.admitted.get(satellite)):
                # Release 1.0.0 has no keys of other planes, and would wait for their frames in vain.
                tick = tick._replace(deliver=tuple(one for one in tick.deliver if one.source in admitted))
            if member.bereft and tick.deliver:
                tick, member.bereft = tick._replace(wait=False), satellite in self._restarted
            self._waiting[satellite] = tick
            if self._clock:
                member.punctuality.ticked(tick.number, time.monotonic())
            self._bus.send(satellite, tick)

    def _collect(self, awaited: Callable[[], Collection[int]] | None, deadline: float = math.inf) -> None:
        """Take messages until no satellite is `awaited`, or until the deadline."""
        reminder = time.monotonic() + REMINDER_S
        overtime = 4 * len(self._members)  # messages read past the deadline; a flood must not hold the run
        while awaited is None or awaited():
            now = time.monotonic()
            left_ms = min(IDLE_MS, (deadline - now) * 1000)
            overtime -= left_ms <= 0
            if overtime < 0:
                return
            match self._bus.receive(max(0, int(left_ms))):
                case satellite, Command() as command:
                    self._accept(satellite, command)
                case satellite, Hello() as hello:
                    self._welcome(satellite, hello)
                case satellite, None if satellite in self._members:
                    self._members[satellite].refused += 1
                case None if left_ms <= 0:
                    return
                case None if left_ms < 1:  # ZeroMQ counts in whole milliseconds
                    time.sleep(left_ms / 1000)
                case None:
                    self._revive()
            if awaited and now > reminder and awaited():
                self._remind(awaited())
                reminder = now + 3 * REMINDER_S

    def _remind(self, awaited: Collection[int]) -> None:
        if garbled := [satellite for satellite in awaited if self._members[satellite].refused > MAX_REFUSED]:
            raise ChildProcessError(f"the answers of satellite {_listed(garbled)} do not fit the protocol")
        self._say(f"Waiting for satellite {_listed(awaited)} ...")

    def _accept(self, satellite: int, command: Command) -> None:
        tick = self._waiting.get(satellite)
        if tick is None:
            return  # a second answer, or one from a satellite since killed
        member = self._members[satellite]
        if self._clock is None:
            if command.number != tick.number:
                return
        elif not member.punctuality.answered(command.number, time.monotonic(), self._clock.window_s):
            return
        if command.number == tick.number:
            del self._waiting[satellite]
        member.deaths = member.refused = 0
        self._commands.append((satellite, command))

    def _welcome(self, satellite: int, hello: Hello) -> None:
        member = self._members.get(satellite)
        if member is None:
            return
        if satellite in self._external and hello.boot != member.boot:
            self._say(f"Satellite {satellite} has {'connected' if member.boot is None else 'restarted'}.")
            if member.boot is not None and member.active:
                self._note_restart(satellite)
        member.boot = hello.boot
        if satellite in self._waiting:
            self._bus.send(satellite, self._waiting[satellite])

    def _revive(self) -> None:
        for satellite, status in self._children.deaths().items():
            member = self._members[satellite]
            member.deaths += 1
            if status == 2 or member.deaths >= MAX_DEATHS:
                raise ChildProcessError(f"satellite {satellite} cannot run: its process ends with {status}")
            self._say(f"The process of satellite {satellite} ended with status {status}; restarting it.")
            self._bus.routes.pop(satellite, None)
            self._children.start(satellite, self._site.homes[satellite])
            self._note_restart(satellite)

    def _note_restart(self, satellite: int) -> None:
        self._restarted.add(satellite)
        self._members[satellite].bereft = True
        if satellite in self._waiting:
            self._waiting[satellite] = self._waiting[satellite]._replace(wait=False)

    def _stop_all(self) -> None:
        for satellite in self._bus.routes:
            self._bus.send(satellite, Stop("the run is over"))
        self._children.wait(set(self._bus.routes) - self._waiting.keys(), STOP_S)
        if refused := self._bus.tally.take():
            counts = ", ".join(f"{number} {name}" for name, number in refused._asdict().items() if number)
            self._say(f"The bus refused: {counts}.")


def _listed(satellites: Collection[int]) -> str:
    return ", ".join(map(str, sorted(satellites)))
