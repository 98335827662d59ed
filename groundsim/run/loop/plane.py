"""One orbital plane through the stages of a scenario: whether it has settled, and how it ended."""

from dataclasses import replace
from math import inf, remainder, tau
from pathlib import Path

import numpy as np

from groundsim.inputs.scenario.model import Scenario, Stage
from groundsim.physics.coverage import scaled_demand
from groundsim.physics.fleet import Fleet
from groundsim.physics.jit import Array
from groundsim.physics.orbits import Places, slot_frame
from groundsim.run.hosts.base import Host
from groundsim.run.loop.agenda import Agenda, Scene
from groundsim.run.loop.bus import Bus
from groundsim.run.loop.channel import Channel
from groundsim.run.loop.commission import plane_configs
from groundsim.run.loop.meter import Coverage, StageMeter, coverage, footprints
from groundsim.run.loop.outcome import judge, unsettled
from groundsim.run.loop.recording import Recording
from groundsim.run.loop.results import StageResult
from groundsim.run.loop.spares import Spares
from groundsim.run.loop.tracking import Tracking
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
        self._scenario = scenario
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
        self._tracking = Tracking(self.fleet, self.bus.vehicles, (scenario.seed, index))
        self._agenda = Agenda(
            scenario,
            index,
            self._configs,
            Scene(
                host,
                self.fleet,
                self.bus,
                self.channel,
                self.recording,
                self._spares,
                self._tracking,
                self._frame,
            ),
        )
        self._demand = scaled_demand(scenario.demand, *footprints(self.fleet, self.bus.vehicles))
        self._stage = scenario.stages[0]
        self._sample_s = self._quiet_s = 0.0
        self._calm_steps = 0
        self.next_s = 0.0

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
        self._agenda.begin(stage, now)
        self._run_agenda(now)
        self.bus.meter.start = self.coverage()
        self.next_s = now

    def ticks(self, now: float) -> dict[int, Tick]:
        if self._agenda.next_s <= now:
            self._run_agenda(now)
        if self._tracking.next_s <= now:
            self.bus.advance(now)
            self._tracking.work(now)
        if now >= self._sample_s:
            self.bus.advance(now)
            for satellite in self.fleet.fallen():
                self.recording.happenings.append(
                    Happening(now, satellite, "world", "fallen", "it re-entered")
                )
                self._agenda.destroy(satellite, now)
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
        self.next_s = min(bus.next_s, self._sample_s, self._agenda.next_s, self._tracking.next_s)

    def _calm(self, phases: Array) -> bool:
        """The plan is agreed, and every satellite that can move is truly at its target."""
        vehicles = [self.bus.vehicles[satellite] for satellite in self.fleet.ids]
        told = {row: one.telemetry for row, one in enumerate(vehicles) if not (one.derelict or one.captured)}
        if self._agenda.next_s < inf or self.fleet.time_s <= self._tracking.busy_s > 0:
            return False
        if not all(t and t.mode == "holding" and not (t.waiting or t.awaits_approval) for t in told.values()):
            return False
        position, velocity = self.fleet.states[:, :3], self.fleet.states[:, 3:]
        radial = position / np.linalg.norm(position, axis=1, keepdims=True)
        eccentricity = np.linalg.norm(
            np.cross(velocity, np.cross(position, velocity)) / MU_M3_S2 - radial, axis=1
        )
        tolerance = 2 * (self._scenario.control.deadband_rad + eccentricity)
        return all(
            t and (not t.mobile or abs(remainder(phases[row] - t.target_rad, tau)) <= tolerance[row])
            for row, t in told.items()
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
        settled, vehicles = meter.settled_s <= now and bool(satellites), self.bus.vehicles
        verdict = (
            judge(vehicles, self._agenda.gone, self.recording.happenings, self._demand, meter.start)
            if settled
            else unsettled(vehicles)
        )
        return StageResult(
            name=self._stage.name,
            settled=settled,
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
            outcome=verdict.kind,
            outcome_reason=verdict.reason,
            conjunctions=self._tracking.take_results(),
        )

    def _run_agenda(self, now: float) -> None:
        self.bus.advance(now)
        self._quiet_s = max(self._quiet_s, self._agenda.run(now))
        self.bus.look()
        self._measure(self.places())
        self.recording.sample(self.phases())
