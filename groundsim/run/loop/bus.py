"""One plane's spacecraft bus: turns truth into ticks, and commands into thrust and link traffic."""

from math import floor, hypot, inf, isnan

from groundsim.physics.fleet import Fleet, TrueOrbit
from groundsim.physics.interlock import Interlock
from groundsim.physics.orbits import visibility
from groundsim.run.loop.channel import Channel
from groundsim.run.loop.fixes import Receivers
from groundsim.run.loop.meter import StageMeter
from groundsim.run.loop.vehicle import Vehicle
from interfaces.bus import Command, Tick
from interfaces.step import NO_THRUST, Burn, Sensors, Stamp, Vector

_POLL_S = 1.0  # in real time, how soon to look again for a late answer


class Bus:
    def __init__(self, fleet: Fleet, channel: Channel, period_s: float, longest_gap_s: float) -> None:
        """`longest_gap_s` bounds the time between ticks in real time; in lockstep it is infinite."""
        self._fleet, self._channel = fleet, channel
        self._period_s, self._longest_gap_s = period_s, longest_gap_s
        self._planning: set[int] = set()
        self._waiting: set[int] = set()  # for a silent neighbour; no plan is made meanwhile
        self._sight = visibility(fleet.states)
        self._receivers = Receivers(fleet, channel.seed)
        self._now = 0.0
        self._interlocks: dict[int, Interlock] = {}
        self._off: set[int] = set()  # whose payload is off for a slew or a burn
        self.vehicles: dict[int, Vehicle] = {}
        self.meter = StageMeter(fleet, self.vehicles, 0.0)
        self.changed: set[int] = set()  # whose applied thrust has changed since this was last cleared
        self.switched = False  # likewise, whether a payload has gone off or on

    @property
    def next_s(self) -> float:
        soonest = self._channel.next_s
        for vehicle in self.vehicles.values():
            due_s = vehicle.wake_s if vehicle.answered else self._now + _POLL_S
            if due_s < soonest and vehicle.running:
                soonest = due_s
            if vehicle.expires_s < soonest:
                soonest = vehicle.expires_s
        for interlock in self._interlocks.values():
            soonest = min(soonest, interlock.next_s)
        return soonest

    def next_control_s(self, now: float) -> float:
        return (floor(now / self._period_s + 1e-9) + 1) * self._period_s

    def advance(self, now: float) -> None:
        fleet = self._fleet
        if now > fleet.time_s:
            self.meter.effort += float((fleet.applied**2).sum()) * (now - fleet.time_s)
            if self._off:
                self.meter.note_off(self._off, now - fleet.time_s)
            fleet.advance(now)

    def look(self) -> None:
        """Work out anew which links the Earth blocks."""
        self._sight = visibility(self._fleet.states)

    def silence(self, satellite: int, now: float) -> None:
        """Its software has stopped."""
        self._channel.forget(satellite)
        self._planning.discard(satellite)
        self._waiting.discard(satellite)
        if interlock := self._interlocks.get(satellite):
            interlock.command(now, NO_THRUST, inf, (), emergency=True)
            self._review(satellite, interlock, now)
        else:
            self._thrust(satellite, NO_THRUST, now, inf)
        self.vehicles[satellite].telemetry = None

    def remove(self, satellite: int) -> None:
        """It is gone, and has been silenced."""
        self._interlocks.pop(satellite, None)
        self._off.discard(satellite)
        self.changed.discard(satellite)
        self._fleet.remove(satellite)
        del self.vehicles[satellite]

    def ticks(self, now: float) -> dict[int, Tick]:
        self._now = now
        woken, ticks = self._channel.woken(now), {}
        for satellite, vehicle in self.vehicles.items():
            if now >= vehicle.expires_s:
                self._thrust(satellite, NO_THRUST, now, inf)
            due = now >= vehicle.wake_s or (satellite in woken and vehicle.answered)
            if due and vehicle.running:
                ticks[satellite] = self._tick(satellite, vehicle, now)
        return ticks

    def _tick(self, satellite: int, vehicle: Vehicle, now: float) -> Tick:
        fleet = self._fleet
        fix: tuple[Vector | None, Vector | None] = None, None
        stamp: Stamp | None = None
        before_s, reading = vehicle.offset_s, vehicle.read_clock(now)
        if now >= vehicle.control_s - max(vehicle.offset_s - before_s, 0.0):
            self.advance(now)
            fix, stamp = self._receivers.fix(vehicle)
            vehicle.control_s = self.next_control_s(now)
        tank = fleet.propellant.item(fleet.row(satellite))
        gauge = None if isnan(tank) else tank
        sensors = Sensors(reading, *fix, vehicle.half_width_rad, vehicle.intensity, gauge, stamp)
        deliveries, depth = self._channel.collect(now, satellite)
        vehicle.depth = max(vehicle.depth, depth)
        vehicle.ticks += 1
        vehicle.answered, vehicle.wake_s = False, vehicle.control_s
        if vehicle.down:
            vehicle.down = {peer for peer in vehicle.down if not self._linked(satellite, peer)}
        faults = vehicle.faults(now) if vehicle.attacks or vehicle.uplinks or vehicle.orders else None
        lockstep = self._longest_gap_s == inf
        return Tick(vehicle.ticks, sensors, deliveries, lockstep, tuple(sorted(vehicle.down)), faults)

    def _linked(self, source: int, peer: int) -> bool:
        other, fleet = self.vehicles.get(peer), self._fleet
        if other is None or not (other.on_air and self.vehicles[source].on_air):
            return False
        return self._sight.item(fleet.row(source), fleet.row(peer))

    def obey(self, now: float, commands: list[tuple[int, Command]]) -> None:
        for satellite, command in commands:
            self._note_planning(satellite, command)
        for satellite, command in commands:
            vehicle = self.vehicles[satellite]
            vehicle.telemetry = command.telemetry
            if command.number == vehicle.ticks:
                vehicle.answered = True
                asked_s = vehicle.true_s(command.control_s)
                vehicle.control_s = asked_s if asked_s > now else vehicle.control_s
                wake_s = min(vehicle.true_s(command.wake_s), vehicle.control_s, now + self._longest_gap_s)
                vehicle.wake_s = wake_s if wake_s > now else min(now + _POLL_S, vehicle.control_s)
            expires_s = vehicle.true_s(command.expires_s)
            if thrusting := expires_s > now and any(command.thrust_m_s2):
                share = hypot(*command.thrust_m_s2) / vehicle.config.propulsion.max_accel_m_s2
                self.meter.max_thrust_share = max(self.meter.max_thrust_share, share)
            if vehicle.timed:
                self._order(satellite, command, now, expires_s)
            elif thrusting:
                if expires_s != vehicle.expires_s:
                    self._thrust(satellite, command.thrust_m_s2, now, expires_s)
            elif vehicle.expires_s < inf:
                self._thrust(satellite, NO_THRUST, now, inf)
            depth = vehicle.depth + 1 if self._planning and not self._waiting else 0
            for sent in command.sent:
                if sent.peer not in vehicle.down and self._linked(satellite, sent.peer):
                    self._channel.send(now, satellite, sent, depth if sent.urgent else 0)
                else:
                    vehicle.down.add(sent.peer)
        for satellite, interlock in self._interlocks.items():
            if interlock.next_s <= now:
                self._review(satellite, interlock, now)

    def _order(self, satellite: int, command: Command, now: float, expires_s: float) -> None:
        """Hand a command for timed burns to the satellite's interlock."""
        vehicle, told = self.vehicles[satellite], command.telemetry
        if vehicle.interlock is None:
            vehicle.interlock = Interlock(vehicle.config.propulsion, TrueOrbit(self._fleet, satellite))
            self._interlocks[satellite] = vehicle.interlock
        notice = command.burns
        if vehicle.offset_s:
            notice = tuple(Burn(vehicle.true_s(a), vehicle.true_s(b), thrust) for a, b, thrust in notice)
        emergency = told.mode == "safe" or not told.mobile
        vehicle.interlock.command(now, command.thrust_m_s2, expires_s, notice, emergency)

    def _review(self, satellite: int, interlock: Interlock, now: float) -> None:
        self.advance(now)
        if self._fleet.command(satellite, interlock.review(now), self._period_s):
            self.changed.add(satellite)
        if interlock.serving == (satellite in self._off):
            self._off ^= {satellite}
            self.switched = True

    def _note_planning(self, satellite: int, command: Command) -> None:
        """Rounds are the longest chain of hops from the first detection to the last confirmation."""
        vehicle, told = self.vehicles[satellite], command.telemetry
        (self._waiting.add if told.waiting else self._waiting.discard)(satellite)
        if told.mode in ("stopping", "planning"):
            if not self._planning:
                for other in self.vehicles.values():
                    other.depth = self.meter.planning_rounds
            self._planning.add(satellite)
        elif satellite in self._planning:
            self._planning.remove(satellite)
            self.meter.planning_rounds = max(self.meter.planning_rounds, vehicle.depth)

    def _thrust(self, satellite: int, thrust: Vector, now: float, expires_s: float) -> None:
        self.advance(now)
        vehicle = self.vehicles[satellite]
        vehicle.expires_s = expires_s
        until_s = vehicle.control_s if vehicle.control_s > now else self.next_control_s(now)
        if self._fleet.command(satellite, thrust, until_s - now):
            self.changed.add(satellite)
