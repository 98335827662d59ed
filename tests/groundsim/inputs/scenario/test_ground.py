"""Demand on the ground, the shells that the earth objective takes, and the fleet in a configuration."""

import math

import msgpack
import numpy as np
import pytest

from groundsim.bench.campaign.fingerprint import fingerprint
from groundsim.inputs.scenario.load import load_scenario
from groundsim.run.loop.commission import flight_configs, plane_configs
from interfaces import schema
from interfaces.config import FlightConfig
from interfaces.errors import InputError


def with_map(folder, text, **more):
    (folder / "map.csv").write_text(text)
    return load_scenario("star-6x11", {"demand.map": str(folder / "map.csv")} | more)


def test_a_band_weighs_each_zone_by_its_area():
    zones = load_scenario("star-6x11", {"demand.latitudes_deg": [-30, 60.5]}).ground.zones()
    whole = 0.5 + math.sin(math.radians(60.5))
    assert zones[:30].sum() == pytest.approx(1 / whole)
    assert zones[60] == pytest.approx((math.sin(math.radians(60.5)) - math.sin(math.radians(60))) / whole)
    assert not zones[61:].any()


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon,weight\n10.5\xb0 N,20 E,1\n10.2S,160W,2\n90\xb0,0,1\n",
        "<table><tr><th>Lat<th>Lon<th>Weight<tr><td>10.5<td>20<td>3<tr><td>90<td>0<td>1</table>",
        "lat,lon,population\n10.5,20,1\n-10.2,200,2\n90,0,1\n",
        "\ufeffCustomers\nWeight;Longitude;Name;Latitude\n1;20;a;10,5\n\n2;-160;b;-10,2\n1;0;c;90\n",
    ],
)
def test_a_map_is_folded_into_zones(tmp_path, text):
    expected = np.zeros(90)
    expected[[10, 89]] = 0.75, 0.25
    assert with_map(tmp_path, text).ground.zones() == pytest.approx(expected)
    assert with_map(tmp_path, text, **{"demand.latitudes_deg": [0, 80]}).ground.zones()[10] == 1


def test_another_map_is_another_scenario(tmp_path):
    rows = "".join(f"{row % 80},0,1\n" for row in range(2000))
    one, other = (with_map(tmp_path, f"lat,lon,weight\n{rows}5,5,{weight}\n{rows}") for weight in (1, 2))
    assert fingerprint(one) != fingerprint(other)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2,3\n", "no header line"),
        ("lat,lon\n1,2\n", "line 1: no column of weight"),
        ("lat,lon,weight,population\n1,2,3,4\n", "both weight and population"),
        ("lat,lon,weight\n", "no rows"),
        ("lat,lon,weight\n1,2,3\n120,30,1\n", "line 3: latitude: must be at most 90"),
        ("lat,lon,weight\n1,2,-9999\n", "line 2: weight: must be at least 0"),
        ("lat,lon,weight\n1,2,nan\n", "line 2: weight"),
        ("lat,lon,weight\n1,2,NA\n1,3,\n", r"line 2: weight: 'NA' could mean .* \(2 in all"),
        ("lat,lon,weight\n1,2\n", "line 2: 2 cells"),
        ("lat,lon,weight\n1,2,0\n", "zero everywhere"),
    ],
)
def test_a_bad_map_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=rf"demand.map: .*map.csv.*{cause}"):
        with_map(tmp_path, text)


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"demand.latitudes_deg": [40, -40]}, "expected south, then north"),
        ({"demand.latitudes_deg": [40]}, "latitudes_deg: expected an array of 2"),
        ({"demand.sites": True}, r"has no \[\[site"),
        ({"demand.sites": True, "demand.map": "x.csv"}, "conflicts with map"),
        ({"control.mode": "waypoint"}, 'needs control.mode = "drift"'),
        ({"planner.method": "dpgd"}, "plans one ring"),
        ({"planner.objective": "ring", "planner.fuel_price_ppm": 5}, 'needs objective = "earth"'),
        ({"orbit.planes": 100, "orbit.raan_step_deg": 1, "constellation.count": 50}, "up to 200 planes"),
    ],
)
def test_what_it_cannot_model_is_refused(overrides, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario("star-6x11", overrides)


def real(folder, elements):
    (folder / "real.toml").write_text(
        f"[elements]\nfile = '{elements}'\nall_planes = true\n[constellation]\nmin_elevation_deg = 8\n"
        "[planner]\nobjective = 'earth'\n[control]\nmode = 'drift'\n[world]\ngravity = 'j2'\n"
    )
    return load_scenario(folder / "real.toml")


def test_real_planes_are_given_one_rate_and_several_shells_are_refused(shared, tmp_path):
    scenario = real(tmp_path, shared / "elements/iridium_next_2026-04.tle")
    configs = flight_configs(scenario).values()
    assert np.ptp([config.frame.rate_rad_s for config in configs]) < 1e-15
    for config in configs:
        berths = config.fleet.planes[config.fleet.plane_of(config.satellite)].berths
        own = next(berth for berth in berths if berth.satellite == config.satellite)
        assert (own.home_rad, *own[3:]) == (config.home_rad, *config.plane[:3])
    with pytest.raises(InputError, match=r"needs one shell.* 1,186.8 to 1,218.8 km"):
        real(tmp_path, shared / "elements/oneweb_2022-01.tle")


def test_a_walker_fleet_is_told_in_a_few_bytes_a_plane():
    scenario = load_scenario("delta-8x6")
    config = plane_configs(scenario, 3)[21]
    assert len(msgpack.packb(config.fleet)) < 1000
    assert schema.read(FlightConfig, msgpack.unpackb(msgpack.packb(config))) == config
    told = {berth.satellite: berth.home_rad for plane in config.fleet.planes for berth in plane.berths}
    assert told == pytest.approx({s.id: s.home_rad for plane in scenario.planes for s in plane.satellites})
    assert plane_configs(load_scenario("iridium-like"), 0)[1].fleet is None


def test_a_configuration_is_checked_whole():
    config = plane_configs(load_scenario("delta-8x6"), 0)[1]
    config.check()
    fleet = config.fleet
    for wrong, cause in [
        (None, "needs the fleet"),
        (fleet._replace(planes=fleet.planes[1:]), "in none of them"),
        (fleet._replace(planes=fleet.planes * 2), "listed twice"),
        (fleet._replace(planes=(fleet.planes[0]._replace(listed=()),)), "lists its satellites"),
        (fleet._replace(demand=(0,) * 90), "zero everywhere"),
    ]:
        with pytest.raises(schema.SchemaError, match=cause):
            config._replace(fleet=wrong).check()
