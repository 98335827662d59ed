"""Runs satellites that stand alone, and plays their receivers and thrusters by the wall clock.

No tick reaches a satellite. The simulation's ticks become fixes and gauge readings, and thruster lines become
thrust. The time scale would make seconds of a busy machine's milliseconds, so a line that arrives before
the next fix takes effect from the instant at which the satellite decided it.
"""

import math
import random
import select
import shlex
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from groundsim.bench.boards.dispatch import Dispatcher
from groundsim.bench.boards.rig.ports import PlayedGpsd, Port, RealGpsd
from groundsim.bench.boards.rig.watch import Watch
from groundsim.inputs.scenario.model import Scenario
from groundsim.run.hosts.base import Answers
from groundsim.run.hosts.children import Children
from groundsim.run.hosts.folders import Fleet
from groundsim.run.hosts.pacing import Clock
from groundsim.run.hosts.processes import BEHIND_S, EXTERNAL_START_S, MAX_DEATHS, STOP_S
from groundsim.run.hosts.site import Site, allow_descriptors, reserve
from interfaces.bus import Command, Tick
from interfaces.config import FlightConfig
from interfaces.deployment import Standalone
from interfaces.errors import InputError
from interfaces.schema import SchemaError
from interfaces.step import NO_THRUST, Burn
from interfaces.thruster import FORMAT, Gauges, Thrust, from_line, to_line
from interfaces.transport import Request
from onboard.process.storage.checkpoints import FileStore, damage

FASTEST = 1000.0
NEED_TICKS = ("links", "jam", "forge", "replay", "lie", "clock", "stall", "misvote", "forge-records")
CLOCK_SPREAD_S, CRYSTAL_ERROR = 2.0, 50e-6
_FIXES_PER_S = 25  # of real time, at most; otherwise one in each simulated second
_WATCH_S, _MOST_DELAY_S, _POST_S = 0.1, 0.5, 5.0  # of real time


class _Line(NamedTuple):
    start_s: float  # when it takes effect
    origin_s: float  # what its times count from
    thrust: Thrust


_OFF = _Line(0.0, 0.0, Thrust(FORMAT, NO_THRUST, 0.0, emergency=True))


def for_the_rig(scenario: Scenario, speed: float) -> Scenario:
    """The scenario with fixes as a receiver gives them. Raises InputError if the rig cannot play it."""
    if speed > FASTEST:
        raise InputError(f"--speed: at most {FASTEST:g} with --standalone, got {speed:g}")
    for event in (event for stage in scenario.stages for event in stage.events):
        if event.kind in NEED_TICKS:
            raise InputError(
                f"--standalone: the simulator is only the receiver and the thruster, so it cannot play the "
                f"'{event.kind}' event of {scenario.name}"
            )
    world = replace(scenario.world, fix_frame="earth-fixed", fix_time="gps", fix_age_s=0.0)
    return replace(scenario, world=world)


@dataclass
class _Berth:
    receiver: PlayedGpsd | RealGpsd
    thruster: Port
    period_s: float
    offset_s: float  # of its clock
    running: bool = False
    deaths: int = 0
    number: int = 0  # of its last tick
    gauges: Gauges | None = None  # as last sent
    standing: _Line = _OFF
    arrivals: deque[_Line] = field(default_factory=deque)


class Rig:
    def __init__(
        self,
        folder: Path,
        configs: dict[int, FlightConfig],
        *,
        speed: float,
        external: Sequence[int] = (),
        provisioned: Path | None = None,
        unforeseen: Sequence[int] = (),
        gpsd: bool = False,
        say: Callable[[str], None],
    ) -> None:
        self._speed, self._external, self._say = speed, frozenset(external), say
        period_s = round(next(iter(configs.values())).control.period_s)  # each control step gets a new fix
        self._step_s = max(s for s in range(1, math.ceil(speed / _FIXES_PER_S) + 1) if period_s % s == 0)
        self._heard_s = -math.inf  # the time up to which every line is known
        self._clock: Clock | None = None
        self._watched_s, self._warned = 0.0, False
        self._berths: dict[int, _Berth] = {}
        allow_descriptors(12 * len(configs) + 256)
        with ExitStack() as cleanup:
            settings = {}
            for satellite, config in configs.items():
                given = _provisioned(provisioned, satellite, speed) if satellite in external else None
                own = settings[satellite] = given or _settings(satellite, speed, cleanup)
                receiver: PlayedGpsd | RealGpsd = (RealGpsd if gpsd else PlayedGpsd)(own.gpsd_address)
                cleanup.callback(receiver.close)
                thruster = cleanup.enter_context(closing(Port(own.thruster_address)))
                self._berths[satellite] = _Berth(
                    receiver, thruster, config.control.period_s, own.clock_offset_s
                )
            self._children = cleanup.enter_context(closing(Children()))
            self._site = Site(
                folder, configs, self._external, provisioned, cleanup, say, settings, unforeseen
            )
            self._watch = cleanup.enter_context(closing(Watch(self._site.fleet)))
            cleanup.callback(self._children.stop, STOP_S)
            self._operator = ThreadPoolExecutor(1)
            cleanup.callback(self._operator.shutdown, cancel_futures=True)
            for satellite in sorted(self._external):
                home = shlex.quote(str(self._site.homes[satellite]))
                say(f"Satellite {satellite} is external. Start it with: ringkeeper-onboard {home}")
            self._cleanup = cleanup.pop_all()

    def start(self, config: FlightConfig) -> None:
        satellite = config.satellite
        self._berths[satellite].running = True
        self._watch.follow(satellite)
        if satellite not in self._external:
            self._children.start(satellite, self._site.homes[satellite])

    def kill(self, satellite: int, damage_checkpoint: bool = False) -> None:
        berth = self._berths[satellite]
        berth.running, berth.standing = False, _OFF
        berth.arrivals.clear()
        self._watch.drop(satellite)
        if satellite in self._external:
            self._say(
                f"Satellite {satellite} is external: stop it yourself, or its neighbours still hear it."
            )
            return
        self._children.kill(satellite)
        berth.thruster.hang_up()
        if damage_checkpoint:
            damage(FileStore(self._site.checkpoint(satellite), sync=False))

    def exchange(self, time_s: float, ticks: dict[int, Tick]) -> Answers:
        clock = self._clock or self._start_clock(time_s)
        next_s = (math.floor(time_s / self._step_s + 1e-9) + 1) * self._step_s
        for satellite, tick in ticks.items():
            self._feed(self._berths[satellite], tick)
            if tick.faults:  # what the scenario has the operator send
                self._post(
                    satellite,
                    [
                        *(Request(uplink=news) for news in tick.faults.uplinks),
                        *map(Request, tick.faults.orders),
                    ],
                )
        if time.monotonic() > self._watched_s + _WATCH_S:
            self._look_around(time.monotonic() - clock.due(time_s))
        if next_s > self._heard_s:
            self._listen(clock, next_s)
        fired = {satellite for satellite, berth in self._berths.items() if _catch_up(berth, time_s)}
        due = [s for s, berth in self._berths.items() if s in ticks or s in fired or berth.arrivals]
        return Answers([(s, self._command(s, time_s, next_s, s in fired)) for s in due])

    def close(self) -> None:
        self._cleanup.close()

    def _start_clock(self, time_s: float) -> Clock:
        deadline = time.monotonic() + EXTERNAL_START_S
        while absent := [s for s, berth in self._berths.items() if berth.running and not self._is_ready(s)]:
            if time.monotonic() > deadline:
                self._say(f"The clock starts without satellite {', '.join(map(str, absent))}.")
                break
            time.sleep(_WATCH_S)
            self._look_around(0.0)
        self._clock = Clock(self._speed, time_s)
        return self._clock

    def _is_ready(self, satellite: int) -> bool:
        reply = self._watch.has_heard(satellite)
        return bool(reply and not reply.trouble and self._berths[satellite].thruster.lines)

    def _look_around(self, behind_s: float) -> None:
        self._watched_s = time.monotonic()
        self._watch.poll()
        for berth in self._berths.values():
            if isinstance(berth.receiver, Port):
                berth.receiver.accept()
            if berth.thruster.accept():
                berth.gauges = None
        for satellite, status in self._children.deaths().items():
            self._berths[satellite].deaths += 1
            if status == 2 or self._berths[satellite].deaths >= MAX_DEATHS:
                raise ChildProcessError(f"satellite {satellite} cannot run: its process ends with {status}")
            self._say(f"The process of satellite {satellite} ended with status {status}; restarting it.")
            self._children.start(satellite, self._site.homes[satellite])
        if behind_s > BEHIND_S and not self._warned:
            self._warned = True
            self._say("The run has fallen behind its clock; this machine needs a lower --speed.")

    def _feed(self, berth: _Berth, tick: Tick) -> None:
        sensors, berth.number = tick.sensors, tick.number
        gauges = Gauges(FORMAT, sensors.propellant_kg, sensors.half_width_rad, sensors.intensity)
        if gauges != berth.gauges and (lines := berth.thruster.lines):
            berth.gauges = gauges
            lines.write(to_line(gauges))
        if sensors.stamp and sensors.position_m and sensors.velocity_m_s:
            berth.receiver.report(sensors.stamp.time_s, sensors.position_m, sensors.velocity_m_s)

    def _post(self, satellite: int, requests: list[Request]) -> None:
        def send(request: Request) -> None:
            result = Dispatcher(Fleet(self._site.fleet.folder), _POST_S).send(satellite, request, wait=False)
            if not result.ok:
                self._say(f"Satellite {satellite} has not taken what the scenario sent it: {result.outcome}.")

        for request in requests:
            self._operator.submit(send, request)

    def _listen(self, clock: Clock, until_s: float) -> None:
        self._heard_s, left_s = until_s, math.inf
        while left_s > 0:
            poller, ends = select.poll(), {}
            for berth in self._berths.values():
                if berth.running and (lines := berth.thruster.lines):
                    ends[lines.fileno()] = berth, lines
                    poller.register(lines, select.POLLIN)
            left_s = clock.due(until_s) - time.monotonic()
            ready = poller.poll(max(left_s, 0.0) * 1000)
            now = (time.monotonic() - clock.due(0.0)) * self._speed
            for berth, lines in (ends[descriptor] for descriptor, _ in ready):
                berth.arrivals += [self._dated(berth, line, now) for line in lines.read()]
                if not berth.thruster.lines:
                    berth.arrivals.append(_OFF._replace(start_s=now))

    def _dated(self, berth: _Berth, line: bytes, now: float) -> _Line:
        try:
            thrust = from_line(line, Thrust)
        except SchemaError as error:
            raise ChildProcessError(f"a line to {berth.thruster.address}: {error}") from None
        if abs(now - (sent_s := thrust.sent_s - berth.offset_s)) <= _MOST_DELAY_S * self._speed:
            return _Line(thrust.decided_s - berth.offset_s, sent_s, thrust)
        return _Line(now, now, thrust)

    def _command(self, satellite: int, now: float, next_s: float, fired: bool) -> Command:
        berth = self._berths[satellite]
        _, since_s, (_, thrust, for_s, emergency, notices, *_) = berth.standing
        wake_s = min(next_s, berth.arrivals[0][0]) if berth.arrivals else next_s
        if fired and any(thrust):  # the physics judges the least impulse by the time to the next control step
            wake_s, next_s = min(wake_s, now + 1e-3), now + berth.period_s
        burns = tuple(
            [Burn(since_s + in_s, since_s + in_s + span_s, along) for in_s, span_s, along in notices]
        )
        told, events = self._watch.telemetry(satellite), self._watch.take_events(satellite)
        if fired and emergency:
            told = told._replace(mode="safe") if told.mobile else told
        return Command(berth.number, thrust, since_s + for_s, next_s, wake_s, (), told, events, burns)


def _catch_up(berth: _Berth, now: float) -> bool:
    """Whether a line has taken effect."""
    before = berth.standing
    while berth.arrivals and berth.arrivals[0][0] <= now:
        berth.standing = berth.arrivals.popleft()
    return berth.standing is not before


def _settings(satellite: int, speed: float, cleanup: ExitStack) -> Standalone:
    """No two clocks show the same time, or run at the same rate."""
    draw = random.Random(satellite).uniform
    scale, offset_s = speed * (1 + draw(-CRYSTAL_ERROR, CRYSTAL_ERROR)), draw(0, CLOCK_SPREAD_S)
    return Standalone(reserve(cleanup), reserve(cleanup), scale, offset_s)


def _provisioned(folder: Path | None, satellite: int, speed: float) -> Standalone | None:
    if folder is None:
        return None
    settings = Fleet(folder).station(satellite).standalone
    if settings is None or settings.time_scale != speed:
        raise InputError(
            f"{folder}: satellite {satellite} was not provisioned with --standalone --speed {speed:g}"
        )
    return settings
