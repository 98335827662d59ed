"""Describes a scenario's planes and demand to its satellites, for the earth objective."""

import math

from groundsim.inputs.scenario.model import Scenario
from groundsim.physics.secular import secular_rates
from interfaces.fleet import Berth, Fleet, FleetPlane


def fleet_of(scenario: Scenario) -> Fleet | None:
    if scenario.planner.objective != "earth":
        return None
    zones = scenario.ground.zones()
    demand = tuple(round(65535 * share) for share in (zones / zones.max()).tolist())
    return Fleet(tuple(_plane(scenario, index) for index in range(len(scenario.planes))), demand)


def _plane(scenario: Scenario, index: int) -> FleetPlane:
    plane = scenario.planes[index]

    def node_rate(inclination_rad: float) -> float:
        return secular_rates(plane.orbit.semi_major_axis_m, inclination_rad, scenario.world.zonal_degree)[0]

    berths = []
    for satellite in sorted(plane.satellites, key=lambda satellite: satellite.id):
        tilt, node = satellite.orbit.inclination_rad, satellite.orbit.raan_rad
        berths.append(
            Berth(satellite.id, satellite.home_rad, satellite.half_width_rad, tilt, node, node_rate(tilt))
        )
    events = (event for stage in scenario.stages for event in stage.events)
    spares = tuple(e.satellite for e in events if e.kind in ("spare", "call-up") and e.plane == index)
    tilt = plane.orbit.inclination_rad
    short = FleetPlane(tilt, plane.orbit.raan_rad, node_rate(tilt), (berths[0],), len(berths), spares)
    regular = all(
        abs(math.remainder(one.home_rad - other.home_rad, math.tau)) < 1e-9
        and one._replace(home_rad=0.0) == other._replace(home_rad=0.0)
        for one, other in zip(short.berths, berths, strict=True)
    )
    return short if regular else short._replace(listed=tuple(berths), repeat=1)
