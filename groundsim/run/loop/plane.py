"""One orbital plane through the stages of a scenario: its events, and whether it has settled."""

import heapq
from dataclasses import replace
from itertools import count
from math import inf, remainder, tau
from pathlib import Path

import numpy as np

from groundsim.inputs.scenario.model import Event, Scenario, Stage
from groundsim.physics.coverage import scaled_demand
from groundsim.physics.fleet import Fleet
from groundsim.physics.jit import Array
from groundsim.physics.model import MeanOrbit, Spacecraft
from groundsim.physics.orbits import Places, slot_frame
from groundsim.physics.secular import offset_north
from groundsim.physics.start import start_state
from groundsim.run.hosts.base import Host
from groundsim.run.loop.bus import Bus
from groundsim.run.loop.channel import Channel
from groundsim.run.loop.commission import plane_configs
from groundsim.run.loop.meter import Coverage, StageMeter, coverage, footprints
from groundsim.run.loop.recording import Recording, describe
from groundsim.run.loop.results import StageResult
from groundsim.run.loop.spares import Spares, parked_orbit
from groundsim.run.loop.vehicle import Vehicle
from groundsim.run.runfolder import Happening
from interfaces.bus import Command, Tick
from interfaces.earth import MU_M3_S2

_CALM_STEPS = 2  # so that news lost on a link has time to be sent again


class PlaneRun:
    def __init__(
        self,
        scenario: Scenario,
        index: int,
        host: Host,
        folder: Path | None,
        trace: bool,
        longest_gap_s: float,
    ) -> None:
        self._scenario, self._host = scenario, host
        plane, world = scenario.planes[index], scenario.world
        self._configs = plane_configs(scenario, index)
        self._frame = slot_frame(plane.orbit, world.zonal_degree)
        self.channel = Channel(world.hop_s, f"{scenario.seed}/{index}")
        self.index, self.members = index, tuple(self._configs)
        self.linked = False  # to other planes, which may set it moving again
        self.fleet = Fleet(replace(world, epoch_utc_s=scenario.epoch.timestamp()), scenario.seed)
        self.bus = Bus(self.fleet, self.channel, scenario.control.period_s, longest_gap_s)
        self.recording = Recording(folder, index, trace, self.fleet, self.bus.vehicles)
        self._spares = Spares(self.fleet, self.bus.vehicles, self._frame)
        for s in plane.satellites:
            self._launch(s.id, s.orbit, s.spacecraft, s.half_width_rad, s.intensity)
        self._demand = scaled_demand(scenario.demand, *footprints(self.fleet, self.bus.vehicles))
        self._agenda: list[tuple[float, int, bool, Event]] = []  # time, tie-break, whether it ends the event
        self._ties = count()
        self._stage = scenario.stages[0]
        self._sample_s = self._quiet_s = 0.0
        self._calm_steps = 0
        self.next_s = 0.0

    def _launch(
        self, satellite: int, orbit: MeanOrbit, craft: Spacecraft, half_width: float, intensity: float
    ) -> None:
        self.fleet.add(satellite, start_state(orbit, self._scenario.world, self.fleet.time_s), craft)
        self.bus.vehicles[satellite] = Vehicle(self._configs[satellite], half_width, intensity)
        self._host.start(self._configs[satellite])

    def phases(self) -> Array:
        return self._frame.phases(self.fleet.states, self.fleet.time_s)

    def places(self) -> Places:
        return self._frame.places(self.fleet.states, self.fleet.time_s)

    def _measure(self, places: Places) -> None:
        self.recording.happenings += self._spares.watch(places, self.bus.meter)
        self.bus.meter.sample(self._spares.in_ring(places))

    def coverage(self) -> Coverage:
        return coverage(self.phases(), *footprints(self.fleet, self.bus.vehicles), self._demand)

    def begin(self, stage: Stage, now: float) -> None:
        self._stage, self._calm_steps = stage, 0
        self._quiet_s = now + stage.duration_s
        self.bus.meter = StageMeter(self.fleet, self.bus.vehicles, self._frame.radius_m)
        self.recording.sample(self.phases())
        for event in stage.events:
            if event.kind == "links" or event.plane == self.index:
                heapq.heappush(self._agenda, (now + event.after_s, next(self._ties), False, event))
        self._run_agenda(now)
        self.bus.meter.start = self.coverage()
        self.next_s = now

    def ticks(self, now: float) -> dict[int, Tick]:
        if self._agenda and self._agenda[0][0] <= now:
            self._run_agenda(now)
        if now >= self._sample_s:
            self.bus.advance(now)
            for satellite in self.fleet.fallen():
                self.recording.happenings.append(
                    Happening(now, satellite, "world", "fallen", "it re-entered")
                )
                self._destroy(satellite, now)
            self.bus.look()
        return self.bus.ticks(now)

    def obey(self, now: float, commands: list[tuple[int, Command]]) -> None:
        bus = self.bus
        bus.obey(now, commands)
        self.recording.note(now, commands)
        if now >= self._sample_s:
            self._sample_s = bus.next_control_s(now)
            places = self.places()
            phases = places.phases
            self._measure(places)
            self.recording.sample(phases)
            bus.changed.update(self.fleet.ids)
            self._calm_steps = self._calm_steps + 1 if now >= self._quiet_s and self._calm(phases) else 0
            if self._calm_steps >= _CALM_STEPS:
                bus.meter.settled_s = min(bus.meter.settled_s, now)
            elif self.linked:
                bus.meter.settled_s = inf
        elif bus.switched:
            self.recording.sample(self.phases())
        bus.switched = False
        if bus.changed:
            self.recording.trace(sorted(bus.changed))
            bus.changed.clear()
        self.next_s = min(bus.next_s, self._sample_s, self._agenda[0][0] if self._agenda else inf)

    def _calm(self, phases: Array) -> bool:
        """The plan is agreed, and every satellite that can move is truly at its target."""
        told = [self.bus.vehicles[satellite].telemetry for satellite in self.fleet.ids]
        if self._agenda or not all(t and t.mode == "holding" and not t.waiting for t in told):
            return False
        position, velocity = self.fleet.states[:, :3], self.fleet.states[:, 3:]
        radial = position / np.linalg.norm(position, axis=1, keepdims=True)
        eccentricity = np.linalg.norm(
            np.cross(velocity, np.cross(position, velocity)) / MU_M3_S2 - radial, axis=1
        )
        tolerance = 2 * (self._scenario.control.deadband_rad + eccentricity)
        return all(
            t and (not t.mobile or abs(remainder(phase - t.target_rad, tau)) <= limit)
            for t, phase, limit in zip(told, phases, tolerance, strict=True)
        )

    def finish(self, now: float) -> StageResult:
        self.bus.advance(now)
        meter, control, places = self.bus.meter, self._scenario.control, self.places()
        self._measure(places)
        allowed_s = (
            control.transfer_s if control.mode == "drift" else max(now - meter.start_s, control.period_s)
        )
        satellites, end = meter.satellites(self.index, places, allowed_s), self.coverage()
        call_ups = self._spares.finish(satellites)
        return StageResult(
            name=self._stage.name,
            settled=meter.settled_s <= now and bool(satellites),
            start_s=meter.start_s,
            end_s=now,
            planning_rounds=meter.planning_rounds,
            cost_start=meter.start.cost,
            cost_end=end.cost,
            uncovered_deg_start=meter.start.uncovered_deg,
            uncovered_deg_end=end.uncovered_deg,
            delta_v_m_s=meter.delta_v_m_s,
            least_delta_v_m_s=sum(satellite.least_delta_v_m_s for satellite in satellites),
            control_effort_m2_s3=meter.effort,
            min_separation_km=meter.min_separation_m / 1e3 if meter.min_separation_m < inf else None,
            max_altitude_offset_km=meter.max_altitude_offset_m / 1e3,
            max_thrust_share=meter.max_thrust_share,
            order_kept=meter.order_kept,
            satellites=satellites,
            drag_m_s=meter.drag_m_s,
            limit_violations=meter.limit_violations,
            neighbours_off_s=meter.neighbours_off_s,
            call_ups=call_ups,
        )

    def _run_agenda(self, now: float) -> None:
        self.bus.advance(now)
        config = next(iter(self._configs.values()))
        while self._agenda and self._agenda[0][0] <= now:
            _, _, ending, event = heapq.heappop(self._agenda)
            if event.kind not in ("links", "spare", "call-up") and event.satellite not in self.bus.vehicles:
                continue  # it is gone already
            self.recording.happenings.append(
                Happening(now, event.satellite, "world", *describe(event, ending))
            )
            if ending:
                self._end(event, now)
            else:
                self._start(event, now)
            # The ring cannot be called settled before it has had time to notice.
            notice_s = config.silence_s + config.control.period_s
            notice_s += config.links.grace_s if event.kind == "lie" else 0.0
            self._quiet_s = max(self._quiet_s, now + notice_s)
        self.bus.look()
        self._measure(self.places())
        self.recording.sample(self.phases())

    def _start(self, event: Event, now: float) -> None:
        satellite = event.satellite
        if event.kind == "links":
            self.channel.degrade(event)
        elif event.kind == "spare":
            self._spare(event, now)
        elif event.call_up and event.parked:
            orbit = parked_orbit(event.parked, self._scenario.world.zonal_degree, now)
            self._launch(satellite, orbit, self._scenario.spare_craft, event.half_width_rad or 0.0, 0.0)
            self._spares.call(satellite, event.call_up, orbit)
            self.bus.changed.add(satellite)
        elif event.kind == "destroy":
            self._destroy(satellite, now)
        elif event.kind == "thruster":
            if self.fleet.set_thruster(satellite, event.scale):
                self.bus.changed.add(satellite)
        elif event.kind == "payload":
            vehicle = self.bus.vehicles[satellite]
            vehicle.wake_s = now
            if event.half_width_rad is not None:
                vehicle.half_width_rad = event.half_width_rad
            if event.intensity is not None and not self._spares.defer(satellite, event.intensity):
                vehicle.intensity = event.intensity
        else:
            self.bus.vehicles[satellite].attacks.append(event)
            if event.duration_s:
                heapq.heappush(self._agenda, (now + event.duration_s, -next(self._ties), True, event))
            if event.kind == "reboot":
                self._stop(satellite, now, event.damage_checkpoint)

    def _end(self, event: Event, now: float) -> None:
        vehicle = self.bus.vehicles[event.satellite]
        vehicle.attacks.remove(event)
        if event.kind == "reboot":
            self._host.start(vehicle.config)
            vehicle.running, vehicle.answered, vehicle.wake_s, vehicle.control_s = True, True, now, now

    def _stop(self, satellite: int, now: float, damage_checkpoint: bool = False) -> None:
        vehicle = self.bus.vehicles[satellite]
        if vehicle.running:
            vehicle.running = False
            self._host.kill(satellite, damage_checkpoint)
            self.bus.silence(satellite, now)

    def _destroy(self, satellite: int, now: float) -> None:
        self._stop(satellite, now)
        self.bus.meter.close_account(satellite)
        self.recording.trace([satellite])
        self._spares.remove(satellite)
        self.bus.remove(satellite)

    def _spare(self, event: Event, now: float) -> None:
        phase = event.phase_rad or 0.0
        if event.between:
            phases = dict(zip(self.fleet.ids, self.places().mean_phases.tolist(), strict=True))
            first, second = (phases.get(satellite, 0.0) for satellite in event.between)
            phase = first + remainder(second - first, tau) / 2
        eccentricity, craft = self._scenario.planes[self.index].spare_eccentricity, self._scenario.spare_craft
        orbit = offset_north(self._frame.orbit_at(phase, now), eccentricity)
        self._launch(event.satellite, orbit, craft, event.half_width_rad or 0.0, event.intensity or 0.0)
        self.bus.changed.add(event.satellite)
