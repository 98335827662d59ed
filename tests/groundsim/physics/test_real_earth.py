"""The real-Earth forces beside brahe's propagator, ERFA's ephemerides and a satellite's precise orbit."""

import math
import os
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import brahe
import numpy as np
import pytest

from groundsim.inputs.tracks.frames import inertial, rotated
from groundsim.inputs.tracks.read import read_track
from groundsim.physics.fleet import Fleet
from groundsim.physics.geopotential import beyond_zonals
from groundsim.physics.harmonics import field_at, field_table
from groundsim.physics.shadow import in_shadow
from groundsim.physics.sky import Sky
from groundsim.physics.thermosphere import Thermosphere
from interfaces.earth import DAY_S, MU_M3_S2, RADIUS_M, ROTATION_RAD_S
from interfaces.timescale import GPS_ZERO_UTC_S, Epoch, gps_ahead_s
from tests.groundsim.physics.real import coasted, launched, real
from tools.bench.real_earth import brahe_flight

STORM = {"epoch": "2024-05-10T12:00:00Z", "orbit.altitude_km": 480, "orbit.inclination_deg": 53}
GRAVITY_ALONE = {"world.drag": False, "world.sun_and_moon": False}


@pytest.mark.parametrize("degree", [2, 20, 120])
def test_the_field_is_that_of_brahe_from_pole_to_pole(degree):
    model = brahe.GravityModel.from_model_type(brahe.GravityModelType.EGM2008_120)
    directions = np.vstack([np.random.default_rng(1).normal(size=(28, 3)), [[1e-9, 0, 1], [1e-9, 0, -1]]])
    points = directions / np.linalg.norm(directions, axis=1, keepdims=True) * (RADIUS_M + 200e3)

    def field(at):
        out = np.empty((4, len(at)))
        field_at(field_table(degree, 0), at.T.copy(), np.ones(len(at)), np.zeros(len(at)), out)
        return out

    theirs = [model.compute_spherical_harmonics(point, degree, degree) for point in points]
    central = -MU_M3_S2 * points / np.linalg.norm(points, axis=1, keepdims=True) ** 3
    assert field(points)[:3].T + central == pytest.approx(np.array(theirs), rel=0, abs=1e-11)
    nudge = np.array([5, 0, 0])
    slope = (field(points + nudge)[3] - field(points - nudge)[3]) / 10
    assert -slope == pytest.approx(field(points)[0], rel=0, abs=1e-10)


@pytest.mark.parametrize("epoch", ["1989-03-13", "2009-01-01", "2024-05-10"])
def test_density_is_that_of_brahe_on_its_own_record(epoch):
    world, position = real({"epoch": epoch}).world, np.array([4e6, -3e6, 4.7e6])
    for time_s in (100.0, 50_000.0, 200_000.0):
        (ours,) = Thermosphere(world).densities(position[:, None], time_s)
        brahe.set_global_space_weather_provider(brahe.FileSpaceWeatherProvider.from_default_file())
        start = brahe.Epoch(f"{epoch}T00:00:00Z")
        fixed = brahe.position_gcrf_to_itrf(start + time_s, brahe.rotation_teme_to_gcrf(start) @ position)
        assert ours == pytest.approx(brahe.density_nrlmsise00(start + time_s, fixed), rel=1e-4, abs=0)


def test_the_built_in_zonals_leave_little_of_egm2008s():
    assert abs(beyond_zonals(6, 6)[:, 0]).max() < 1e-9


@pytest.mark.parametrize(
    ("overrides", "within_m"),
    [
        (GRAVITY_ALONE, 3),
        (GRAVITY_ALONE | {"world.gravity_degree": 70, "orbit.altitude_km": 400}, 3),
        ({"world.drag": False, "spacecraft.area_m2": 20}, 3),
        ({}, 3),
        (STORM, 10),
    ],
)
def test_a_day_agrees_with_brahe(overrides, within_m):
    scenario = real(overrides | {"constellation.count": 1})
    fleet = launched(scenario)
    expected = brahe_flight(scenario.world, scenario.spare_craft, fleet.states[0], DAY_S, 1e-12)
    fleet.advance(DAY_S)
    assert np.linalg.norm(fleet.states[0, :3] - expected[:3]) < within_m


@pytest.mark.parametrize("span_s", [7.0, 60.0, 240.0])
def test_the_length_of_a_call_hardly_matters(span_s):
    whole, pieces = launched(real()), launched(real())
    for fleet in (whole, pieces):
        fleet.command(2, (1e-4, 1e-3, -2e-4), 8400.0)
    whole.advance(8400.0)
    while pieces.time_s < 8400:
        pieces.advance(pieces.time_s + span_s)
    assert pieces.states[:, :3] == pytest.approx(whole.states[:, :3], rel=0, abs=0.1)


@pytest.mark.parametrize("atmosphere", ["exponential", "nrlmsise00"])
def test_the_drag_that_is_counted_is_the_drag_that_was_felt(atmosphere):
    settings = STORM | {"world.atmosphere": atmosphere, "world.gravity": "j2", "world.sun_and_moon": False}
    times_s = np.linspace(0, DAY_S, 100)
    fleet, mean_m = launched(real(settings)), coasted(real(settings), times_s)[1]
    fleet.advance(DAY_S)
    # Losing speed makes a satellite run ahead, by three times what it lost. The storm grows through the day.
    assert fleet.drag_loss == pytest.approx(np.polyfit(times_s[-20:], mean_m[-20:], 1)[0] / 3 / 0.9, rel=0.05)


@pytest.mark.parametrize("area_m2", [2, 2000])
def test_a_satellite_can_re_enter_through_the_thermosphere(area_m2):
    fleet = launched(real({"orbit.altitude_km": 150, "spacecraft.area_m2": area_m2}))
    fleet.advance(DAY_S)
    assert fleet.fallen() == fleet.ids
    assert np.isfinite(fleet.states).all()


@pytest.mark.parametrize("year", [1960, 2025, 2045])
def test_sun_and_moon_are_in_the_frame_of_the_epoch(year):
    erfa = pytest.importorskip("erfa")
    sky, day = Sky(datetime(year, 5, 1, tzinfo=UTC).timestamp()), sum(erfa.cal2jd(year, 5, 1))
    to_teme = erfa.rz(erfa.eqeq94(day, 0), erfa.pnm80(day, 0))
    sun, moon = -erfa.epv00(day, 3)[0][0], erfa.moon98(day, 3)[0]
    assert math.degrees(erfa.sepp(sky.sun(3 * DAY_S), to_teme @ sun)) < 0.2
    assert math.degrees(erfa.sepp(sky.moon(3 * DAY_S), to_teme @ moon)) < 0.1


def test_the_shadow_is_that_of_brahe():
    sun = Sky(1.7e9).sun(0.0)
    directions = np.random.default_rng(2).normal(size=(400, 3))
    points = directions / np.linalg.norm(directions, axis=1, keepdims=True) * (RADIUS_M + 600e3)
    assert [in_shadow(point, sun) for point in points] == [
        brahe.eclipse_conical(point, sun) < 0.5 for point in points
    ]


def test_brahe_is_loaded_only_for_the_real_earth_and_writes_nothing(tmp_path):
    code = (
        "import sys\n"
        "from tests.groundsim.physics.real import launched, real\n"
        "launched(real({'world': {'gravity': 'j6', 'drag': True}})).advance(60)\n"
        "assert 'brahe' not in sys.modules\n"
        "launched(real()).advance(60)\n"
    )
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "BRAHE_CACHE"), str(tmp_path))
    subprocess.run([sys.executable, "-c", code], env=os.environ | homes, check=True, timeout=120)
    assert not list(tmp_path.iterdir())


def fitted_rms_m(track, overrides):
    """Over the first day, with only the six numbers of the initial state fitted."""
    gps_s, states = track.gps_s[:1441:4], track.states[:1441:4]
    utc_s = GPS_ZERO_UTC_S + gps_s[0] - gps_ahead_s(GPS_ZERO_UTC_S + gps_s[0])
    brahe.set_global_eop_provider(brahe.FileEOPProvider.from_default_standard(True, "Hold"))
    wobble = np.array([brahe.polar_motion(brahe.Epoch.from_gps_seconds(time_s)).T for time_s in gps_s])
    times_s = gps_s - gps_s[0]
    seen = inertial(rotated(wobble, states), Epoch.at(utc_s).greenwich_rad + ROTATION_RAD_S * times_s)
    epoch = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=utc_s)
    scenario = real(overrides | {"epoch": epoch, "spacecraft": {"mass_kg": 1130, "area_m2": 10}})
    start, nudges = seen[0], np.vstack([np.zeros(6), np.diag([1, 1, 1, 1e-3, 1e-3, 1e-3])])
    for _ in range(3):
        fleet, flown = Fleet(scenario.world, 0), []
        for number, nudge in enumerate(nudges):
            fleet.add(number, start + nudge, scenario.spare_craft)
        for time_s in times_s:
            fleet.advance(time_s)
            flown.append(fleet.states[:, :3].T.copy())
        paths = np.concatenate(flown)
        misses = seen[:, :3].ravel() - paths[:, 0]
        start = start + np.linalg.lstsq(paths[:, 1:] - paths[:, :1], misses, rcond=None)[0] @ nudges[1:]
    return math.sqrt(3 * np.mean(misses**2))


def test_the_truth_follows_a_day_of_sentinel_3a(shared):
    track = read_track(shared / "tracks/sentinel3a_2018-12-24.sp3")
    assert fitted_rms_m(track, {}) < 30
    assert fitted_rms_m(track, {"world.gravity_degree": 70}) < 10
    assert fitted_rms_m(track, {"world.gravity": "j6"}) > 300
