"""Keeping clear of the other planes: the zones beside brute force, then the planner and the guidance."""

from dataclasses import replace
from math import radians, tau

import numpy as np
import pytest

from groundsim.physics.orbits import eccentricity_vectors, initial_state, slot_frame
from groundsim.physics.secular import offset_north
from groundsim.run.loop.commission import flight_configs
from interfaces.config import Crossing
from interfaces.link import Loss
from onboard.core import warm_up
from onboard.crossings import Crossings
from onboard.planning.problem import Problem, ProblemState
from onboard.ring.table import Table, TableState
from tests.flights import NOISY, drifting
from tests.solo import Solo

WALKER = {"altitude_km": 550, "inclination_deg": 53, "planes": 4, "phasing": 3}
STAR = {"altitude_km": 780, "inclination_deg": 86.4, "planes": 6, "phasing": 3, "raan_step_deg": 31.6}


def nearest_km(case, phase_rad):
    """Between a circular orbit at this phase of plane 1 and every slot of the others, over half an orbit."""

    def track(plane, phase):
        start = initial_state(slot_frame(plane.orbit, 0).orbit_at(phase, 0.0), 0)
        ahead = start[3:] * np.linalg.norm(start[:3]) / np.linalg.norm(start[3:])
        angles = np.linspace(0, tau / 2, 20_000)[:, None]
        return start[:3] * np.cos(angles) + ahead * np.sin(angles)

    ours = track(case.planes[0], phase_rad)
    tracks = (track(plane, one.home_rad) for plane in case.planes[1:] for one in plane.satellites)
    return min(np.linalg.norm(ours - theirs, axis=1).min() for theirs in tracks) / 1e3


@pytest.mark.parametrize("orbit", [WALKER, STAR])
def test_a_zone_has_a_collision_at_its_middle_and_the_least_separation_at_its_edge(orbit):
    case = drifting(orbit=orbit, world={})
    crossings = flight_configs(case)[1].crossings
    assert len(crossings) == 11 * (orbit["planes"] - 1)
    for crossing in crossings[::11]:
        assert nearest_km(case, crossing.phase_rad) < 1.2
        assert nearest_km(case, crossing.phase_rad + crossing.half_width_rad) == pytest.approx(10, abs=0.1)


@pytest.mark.parametrize(
    "given", [{"orbit": WALKER | {"planes": 1, "phasing": 0}}, {"orbit": WALKER | {"planes": 60}}]
)
def test_one_plane_has_no_crossings_and_a_dense_fleet_too_many_to_list(given):
    assert flight_configs(drifting(**given))[1].crossings == ()


def targets(crossings, unaware=()):
    """After the loss of satellite 1 from a ring of eleven."""
    warm_up()
    config = flight_configs(drifting())[2]._replace(crossings=crossings)
    state = TableState.at_start(config, ())
    for satellite in range(2, 12):
        record = state.records[satellite]
        state.records[satellite] = record._replace(
            version=1,
            lower_rad=record.phase_rad - 1,
            upper_rad=record.phase_rad + 1,
            links=tuple(other for other in (satellite - 1, satellite + 1) if 2 <= other <= 11),
            lost=(Loss(1, 0, 0.0),),
            crossings=0 if satellite in unaware else state.records[2].crossings,
        )
    problem = Problem(config, ProblemState())
    problem.pose(Table(config, state))
    problem.solve(1)
    return Crossings(config), np.array([problem.target(satellite) for satellite in range(2, 12)])


def test_targets_leave_crossings_and_the_ring_stays_nearly_even():
    _, free = targets(())
    zones = tuple(
        Crossing(free[index] + radians(offset), 0.0, radians(0.1))
        for index, offset in ((1, 0.02), (6, -0.05))
    )
    crossings, clear = targets(zones)
    assert [bool(crossings.barred(target, 0.0)) for target in free].count(True) == 2
    assert not any(crossings.barred(target, 0.0) for target in clear)
    assert np.degrees(np.diff(clear)) == pytest.approx(36, abs=0.7)


def test_with_a_member_that_knows_no_crossings_all_solve_its_problem():
    _, free = targets(())
    assert targets((Crossing(free[1], 0.0, 0.002),), unaware=[7])[1].tolist() == free.tolist()


@pytest.mark.parametrize("degrees", [2, -2])
def test_a_slow_move_through_a_crossing_is_made_at_a_safe_height(degrees):
    case = drifting(days=7)
    zone = Crossing(case.planes[0].satellites[2].home_rad + radians(degrees / 2), 0.0, radians(0.1))
    solo, heights = Solo(case, crossings=(zone,)), []
    solo.pilot.aim(solo.home_rad + radians(degrees), solo.now + case.control.transfer_s)
    while not solo.pilot.course(solo.navigator.estimate).arrived:
        solo.step()
        if abs(solo.shift_deg - degrees / 2) < 0.15:
            heights.append(solo.navigator.estimate.local.height_m)
    assert np.abs(heights).min() > 550
    assert solo.shift_deg == pytest.approx(degrees, abs=0.03)
    assert solo.delta_v < 1.0


def test_a_mover_keeps_the_eccentricity_of_a_fleet_that_is_off_the_frozen_one():
    """Else it would cross the other planes 1.5 km above or below the height that its drift promises."""
    case = drifting(
        days=3, orbit__planes=2, orbit__phasing=1, orbit__frozen=True, world=NOISY | {"gravity": "j4"}
    )
    planes = tuple(
        replace(
            plane, satellites=tuple(replace(s, orbit=offset_north(s.orbit, 2.1e-4)) for s in plane.satellites)
        )
        for plane in case.planes
    )
    mover, still = (Solo(replace(case, planes=planes)) for _ in range(2))
    assert mover.config.plane.thaw == pytest.approx((0, 2.1e-4), abs=1e-6)
    mover.move(6)
    still.run(mover.now - still.now)
    vectors = [eccentricity_vectors(solo.truth.states, 4)[0] for solo in (mover, still)]
    assert abs(vectors[0] - vectors[1]) * mover.radius_m < 250
