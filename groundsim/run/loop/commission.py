"""Gives each satellite of a scenario its flight configuration, from what an operator knows."""

from groundsim.inputs.scenario.model import Plane, Scenario
from groundsim.physics.secular import secular_rates
from groundsim.run.loop.crossings import crossings_of, thaw_of
from groundsim.run.loop.survey import fleet_of
from interfaces.config import FlightConfig, Frame, OwnPlane, SharedSlot, Slot
from interfaces.earth import J2
from interfaces.timescale import Epoch

_UNBOUNDED: float = FlightConfig._field_defaults["max_shift_rad"]


def plane_configs(scenario: Scenario, index: int) -> dict[int, FlightConfig]:
    """The configurations of one plane, by satellite, with its spares."""
    plane, degree = scenario.planes[index], scenario.world.zonal_degree
    radius, node = plane.orbit.semi_major_axis_m, plane.orbit.raan_rad
    node_rate, rate = secular_rates(radius, plane.orbit.inclination_rad, degree)
    events = (event for stage in scenario.stages for event in stage.events)
    spares = {e.satellite: e.call_up for e in events if e.kind in ("spare", "call-up") and e.plane == index}
    spare = FlightConfig(
        satellite=0,
        roster=tuple(Slot(s.id, s.home_rad, s.half_width_rad, s.intensity) for s in plane.satellites),
        frame=Frame(radius, rate, node, node_rate, J2 if degree else 0.0),
        plane=OwnPlane(
            plane.orbit.inclination_rad, node, node_rate, plane.spare_eccentricity, thaw_of(scenario)
        ),
        propulsion=scenario.spare_craft.propulsion,
        spares=tuple(spares),
        max_shift_rad=_shift(scenario.spare_max_shift_rad),
        planner=scenario.planner,
        control=scenario.control,
        navigation=scenario.navigation,
        links=scenario.links,
        epoch=Epoch.at(scenario.epoch.timestamp()),
        crossings=crossings_of(scenario, index),
        fleet=fleet_of(scenario),
        shared_slots=_shared_slots(plane),
    )
    configs = {}
    for satellite in plane.satellites:
        inclination = satellite.orbit.inclination_rad
        configs[satellite.id] = spare._replace(
            satellite=satellite.id,
            plane=OwnPlane(
                inclination,
                satellite.orbit.raan_rad,
                secular_rates(radius, inclination, degree)[0],
                plane.spare_eccentricity,
                spare.plane.thaw,
            ),
            propulsion=satellite.spacecraft.propulsion,
            max_shift_rad=_shift(satellite.max_shift_rad),
            anchored=satellite.anchored,
        )
    return configs | {s: spare._replace(satellite=s, call_up=call_up) for s, call_up in spares.items()}


def flight_configs(scenario: Scenario) -> dict[int, FlightConfig]:
    return {
        satellite: config
        for index in range(len(scenario.planes))
        for satellite, config in plane_configs(scenario, index).items()
    }


def _shared_slots(plane: Plane) -> tuple[SharedSlot, ...]:
    phases = sorted({s.slot_rad for s in plane.satellites if s.slot_rad is not None})
    return tuple(
        SharedSlot(phase, tuple(s.id for s in plane.satellites if s.slot_rad == phase)) for phase in phases
    )


def _shift(limit_rad: float | None) -> float:
    return _UNBOUNDED if limit_rad is None else limit_rad
