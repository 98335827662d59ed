"""Makes a scenario's events happen in one plane."""

import heapq
from itertools import count
from math import inf, remainder, tau
from typing import NamedTuple

from groundsim.inputs.scenario.model import Event, Scenario, Stage
from groundsim.physics.fleet import Fleet
from groundsim.physics.model import MeanOrbit, Spacecraft
from groundsim.physics.orbits import SlotFrame
from groundsim.physics.secular import offset_north
from groundsim.physics.start import start_state
from groundsim.run.hosts.base import Host
from groundsim.run.loop.bus import Bus
from groundsim.run.loop.channel import Channel
from groundsim.run.loop.recording import Recording, describe
from groundsim.run.loop.spares import Spares, parked_orbit
from groundsim.run.loop.tracking import Tracking
from groundsim.run.loop.vehicle import Vehicle
from groundsim.run.runfolder import Happening
from interfaces.config import FlightConfig

_FOR_ANY = ("links", "spare", "call-up", "sighting")  # the rest need a satellite that is still alive


class Scene(NamedTuple):
    """All that events act on."""

    host: Host
    fleet: Fleet
    bus: Bus
    channel: Channel
    recording: Recording
    spares: Spares
    tracking: Tracking
    frame: SlotFrame


class Agenda:
    def __init__(
        self, scenario: Scenario, index: int, configs: dict[int, FlightConfig], scene: Scene
    ) -> None:
        """It launches the plane."""
        self._scenario, self._index, self._configs = scenario, index, configs
        self._host, self._fleet, self._bus, self._channel = scene[:4]
        self._recording, self._spares, self._tracking, self._frame = scene[4:]
        self._due: list[tuple[float, int, bool, Event]] = []  # time, tie-break, whether it ends the event
        self._ties = count()
        self.gone: list[int] = []  # silenced for good, while the ring counted on them
        for s in scenario.planes[index].satellites:
            self._launch(s.id, s.orbit, s.spacecraft, s.half_width_rad, s.intensity)

    @property
    def next_s(self) -> float:
        return self._due[0][0] if self._due else inf

    def begin(self, stage: Stage, now: float) -> None:
        for event in stage.events:
            if event.kind == "links" or event.plane == self._index:
                heapq.heappush(self._due, (now + event.after_s, next(self._ties), False, event))

    def run(self, now: float) -> float:
        """Returns the time by which the ring can have noticed; it cannot be called settled before."""
        config, noticed_s = next(iter(self._configs.values())), 0.0
        while self.next_s <= now:
            _, _, ending, event = heapq.heappop(self._due)
            vehicle = self._bus.vehicles.get(event.satellite)
            if event.kind not in _FOR_ANY and (vehicle is None or vehicle.derelict):
                if vehicle and event.kind == "thruster-stuck":
                    self._end(event, now)
                continue
            self._recording.happenings.append(
                Happening(now, event.satellite, "world", *describe(event, ending))
            )
            (self._end if ending else self._start)(event, now)
            slow = event.kind in ("lie", "thruster-stuck")
            noticed_s = max(
                noticed_s, now + config.silence_s + config.control.period_s + slow * config.links.grace_s
            )
        return noticed_s

    def _launch(
        self, satellite: int, orbit: MeanOrbit, craft: Spacecraft, half_width: float, intensity: float
    ) -> None:
        self._fleet.add(satellite, start_state(orbit, self._scenario.world, self._fleet.time_s), craft)
        self._bus.vehicles[satellite] = Vehicle(self._configs[satellite], half_width, intensity)
        self._host.start(self._configs[satellite])

    def _start(self, event: Event, now: float) -> None:
        satellite, bus = event.satellite, self._bus
        match event.kind:
            case "links":
                self._channel.degrade(event)
            case "spare":
                self._spare(event, now)
            case "call-up" if event.call_up and event.parked:
                orbit = parked_orbit(event.parked, self._scenario.world.zonal_degree, now)
                self._launch(satellite, orbit, self._scenario.spare_craft, event.half_width_rad or 0.0, 0.0)
                self._spares.call(satellite, event.call_up, orbit)
                bus.changed.add(satellite)
            case "destroy":
                self.destroy(satellite, now)
            case "break-up" if event.debris:
                self._tracking.break_up(satellite, event.debris)
                self.destroy(satellite, now)
            case "derelict":
                self._abandon(satellite, now)
            case "sighting":
                self._tracking.sight(event)
            case "conjunction" if event.debris:
                self._tracking.aim_at(satellite, event.debris)
            case "order" if event.order:
                bus.vehicles[satellite].post(now, event.order)
            case "thruster":
                if self._fleet.set_thruster(satellite, event.scale):
                    bus.changed.add(satellite)
            case "payload":
                vehicle = bus.vehicles[satellite]
                vehicle.wake_s = now
                if event.half_width_rad is not None:
                    vehicle.half_width_rad = event.half_width_rad
                if event.intensity is not None and not self._spares.defer(satellite, event.intensity):
                    vehicle.intensity = event.intensity
            case _:
                self._attack(event, now)

    def _attack(self, event: Event, now: float) -> None:
        self._bus.vehicles[event.satellite].attacks.append(event)
        if event.duration_s:
            heapq.heappush(self._due, (now + event.duration_s, -next(self._ties), True, event))
        if event.kind == "reboot":
            self._stop(event.satellite, now, event.damage_checkpoint)
        elif event.kind == "thruster-stuck":
            self._stick(event.satellite)

    def _end(self, event: Event, now: float) -> None:
        vehicle = self._bus.vehicles[event.satellite]
        vehicle.attacks.remove(event)
        if event.kind == "reboot":
            self._host.start(vehicle.config)
            vehicle.running, vehicle.answered, vehicle.wake_s, vehicle.control_s = True, True, now, now
        elif event.kind == "thruster-stuck":
            self._stick(event.satellite)

    def _stick(self, satellite: int) -> None:
        stuck = self._bus.vehicles[satellite].attack("thruster-stuck")
        if self._fleet.stick_thruster(satellite, stuck.scale if stuck else 0.0):
            self._bus.changed.add(satellite)

    def _stop(self, satellite: int, now: float, damage_checkpoint: bool = False) -> None:
        vehicle = self._bus.vehicles[satellite]
        if vehicle.running:
            vehicle.running = False
            self._host.kill(satellite, damage_checkpoint)
            self._bus.silence(satellite, now)

    def _abandon(self, satellite: int, now: float) -> None:
        vehicle = self._bus.vehicles[satellite]
        if not vehicle.apart:
            self.gone.append(satellite)
        self._stop(satellite, now)
        self._spares.remove(satellite)
        vehicle.derelict, vehicle.intensity = True, 0.0

    def destroy(self, satellite: int, now: float) -> None:
        self._abandon(satellite, now)
        self._bus.meter.close_account(satellite)
        self._recording.trace([satellite])
        self._bus.remove(satellite)

    def _spare(self, event: Event, now: float) -> None:
        phase, fleet = event.phase_rad or 0.0, self._fleet
        if event.between:
            means = self._frame.places(fleet.states, fleet.time_s).mean_phases.tolist()
            phases = dict(zip(fleet.ids, means, strict=True))
            first, second = (phases.get(satellite, 0.0) for satellite in event.between)
            phase = first + remainder(second - first, tau) / 2
        eccentricity, craft = (
            self._scenario.planes[self._index].spare_eccentricity,
            self._scenario.spare_craft,
        )
        orbit = offset_north(self._frame.orbit_at(phase, now), eccentricity)
        self._launch(event.satellite, orbit, craft, event.half_width_rad or 0.0, event.intensity or 0.0)
        self._bus.changed.add(event.satellite)
