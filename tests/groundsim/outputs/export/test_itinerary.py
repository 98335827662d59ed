import math
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from astropy.time import TimeDelta
from astropy.utils import iers
from oem import OrbitEphemerisMessage
from scipy.integrate import solve_ivp

from groundsim.inputs.tracks.frames import about_the_spin_axis, inertial
from groundsim.inputs.tracks.read import read_track
from groundsim.inputs.tracks.times import utc_s
from groundsim.outputs.export.itinerary import REAL_EARTH, write_itinerary
from groundsim.physics.frame import teme_to_eme2000
from groundsim.physics.model import Spacecraft, World
from interfaces.config import FlightConfig, Frame, OwnPlane, Propulsion, Slot
from interfaces.earth import DAY_S, MU_M3_S2
from interfaces.errors import InputError
from interfaces.timescale import Epoch
from interfaces.uplink import Itinerary, PlannedBurn
from tools.bench.real_earth import brahe_flight

iers.conf.auto_download, iers.conf.auto_max_age = False, None
START = datetime(2024, 3, 1, tzinfo=UTC)
TURN = teme_to_eme2000(START)
RADIUS = 6.9e6
SPEED = math.sqrt(MU_M3_S2 / RADIUS)
CONFIG = FlightConfig(
    3,
    (Slot(3, 0.0, 0.3, 1.0),),
    Frame(RADIUS, SPEED / RADIUS, 0.0, 0.0, 0.0),
    OwnPlane(1.0, 0.0, 0.0),
    Propulsion(1e-3),
    epoch=Epoch.at(START.timestamp()),
)
COAST = Itinerary(3, 0.0, (RADIUS, 0.0, 0.0), (0.0, 0.6 * SPEED, 0.8 * SPEED), 0.0)
STATE = np.array([*COAST.position_m, *COAST.velocity_m_s])


def written(tmp_path, itinerary, config=CONFIG, **options):
    count = write_itinerary(itinerary, config, tmp_path / "plan.oem", overwrite=True, **options)
    message = OrbitEphemerisMessage.open(tmp_path / "plan.oem")
    assert len(message.states) == count
    return message


def in_ticks_frame(state):
    return state.position * 1e3 @ TURN


def test_a_coast_agrees_with_brahe(tmp_path):
    last = written(tmp_path, COAST, days=0.25).states[-1]
    world = replace(REAL_EARTH, drag=False, epoch_utc_s=START.timestamp())
    expected = brahe_flight(world, Spacecraft(CONFIG.propulsion, None, 0.0), STATE, DAY_S / 4, 1e-12)
    assert last.epoch.isot[:19] == "2024-03-01T06:00:00"
    assert np.linalg.norm(in_ticks_frame(last) - expected[:3]) < 1
    assert len(read_track(tmp_path / "plan.oem").states) == 361


@pytest.mark.parametrize(("accel", "length_s", "segments"), [(1e-3, 1234.5, 1), (0.5, 20.25, 4)])
def test_burns_agree_with_another_integrator_between_the_states_too(tmp_path, accel, length_s, segments):
    burns = (
        PlannedBurn(90.0, 90 + length_s, (0.0, accel, 0.0)),  # under way at the fix
        PlannedBurn(3000.3, 3000.3 + length_s, (0.6 * accel, 0.0, -0.8 * accel)),
        PlannedBurn(9e4, 9e4 + length_s, (accel, 0.0, 0.0)),
    )
    itinerary = COAST._replace(time_s=100.0, burns=burns, awaits_approval=True)
    message = written(
        tmp_path, itinerary, days=0.1, world=World(), name="R\u00cfNG\n3", designator="2024-001C"
    )

    def rates(time_s, state):
        up, north = state[:3] / np.linalg.norm(state[:3]), np.cross(state[:3], state[3:])
        north /= np.linalg.norm(north)
        thrust = sum((np.array(b.thrust_m_s2) for b in burns if b.start_s <= time_s < b.end_s), np.zeros(3))
        pull = -MU_M3_S2 * up / (state[:3] @ state[:3])
        return [*state[3:], *(pull + thrust @ [up, np.cross(north, up), north])]

    truth = solve_ivp(
        rates, (100, 8740), STATE, "DOP853", rtol=1e-13, atol=1e-9, max_step=15, dense_output=True
    )
    for time_s in (105.0, 130.0, 1330.0, 2990.0, 3010.0, 3031.0, 4240.0, 8739.0):
        state = message(message.states[0].epoch + TimeDelta(time_s - 100, format="sec"))
        assert np.linalg.norm(in_ticks_frame(state) - truth.sol(time_s)[:3]) < 0.5
    assert len(message.segments) == segments
    assert [message.segments[0].metadata[key] for key in ("OBJECT_NAME", "OBJECT_ID")] == [
        "R?NG?3",
        "2024-001C",
    ]
    text = (tmp_path / "plan.oem").read_text()
    assert "await the operator's approval" in text and "after the last state: 1." in text
    assert f"Burn at 2024-03-01T00:50:00.300000 for {length_s:.3f} s" in text


@pytest.mark.parametrize("world", [REAL_EARTH, World(zonal_degree=2, drag=True)])
def test_it_runs_ahead_as_its_own_estimate_of_drag_says(tmp_path, world):
    free, slowed = (
        written(tmp_path, COAST._replace(drag_m_s2=drag), days=0.5, step_s=300, world=world).states[-1]
        for drag in (-1e-7, 2e-6)
    )
    ahead_m = (slowed.position - free.position) @ free.velocity / np.linalg.norm(free.velocity) * 1e3
    assert ahead_m == pytest.approx(1.5 * 2e-6 * (DAY_S / 2) ** 2, rel=0.1)


def test_a_day_of_sentinel_3a_is_foreseen_from_one_state(tmp_path, shared):
    flown = read_track(shared / "tracks/sentinel3a_2018-12-24.sp3")
    epoch = Epoch.at(utc_s(flown.gps_s[0]))
    fixed = about_the_spin_axis(flown.gps_s[:1], flown.states[:1])
    position, velocity = inertial(fixed, np.array([epoch.greenwich_rad])).reshape(2, 3).tolist()
    itinerary = COAST._replace(position_m=position, velocity_m_s=velocity)
    write_itinerary(itinerary, CONFIG._replace(epoch=epoch), tmp_path / "plan.oem", days=1)
    foreseen = read_track(tmp_path / "plan.oem")
    _, ours, theirs = np.intersect1d(foreseen.gps_s.round(3), flown.gps_s.round(3), return_indices=True)
    errors_m = np.linalg.norm((foreseen.states[ours] - flown.states[theirs])[:, :3], axis=1)
    assert len(errors_m) > 1400 and errors_m.max() < 30


def test_leap_seconds_since_the_epoch_are_counted(tmp_path):
    config = CONFIG._replace(epoch=Epoch.at(datetime(2016, 12, 31, tzinfo=UTC).timestamp()))
    message = written(tmp_path, COAST._replace(time_s=2 * DAY_S), config, days=0.01, world=World())
    assert message.states[0].epoch.isot[:19] == "2017-01-01T23:59:59"


def test_a_burn_that_brings_it_down_ends_the_file(tmp_path):
    itinerary = COAST._replace(burns=(PlannedBurn(0.0, 300.0, (0.0, -1.0, 0.0)),))
    last = written(tmp_path, itinerary, days=1, world=World()).states[-1]
    assert 6478 < np.linalg.norm(last.position) < 6510
    assert "re-enters" in (tmp_path / "plan.oem").read_text()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({}, "already exists"),
        ({"config": CONFIG._replace(epoch=None)}, "no epoch"),
        ({"days": math.nan}, "up to 30 days"),
        ({"days": 20, "step_s": 1}, "200,000 states"),
        ({"itinerary": COAST._replace(position_m=(0.0, 0.0, 0.0)), "overwrite": True}, "no orbit"),
    ],
)
def test_a_refusal_leaves_the_old_file(tmp_path, changes, cause):
    (path := tmp_path / "plan.oem").write_text("mine")
    with pytest.raises(InputError, match=cause):
        write_itinerary(**{"itinerary": COAST, "config": CONFIG, "path": path} | changes)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]
