"""The paper's system: its cases, its findings, and attacks in mid-manoeuvre."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, minimize

from groundsim.inputs.scenario.load import build_scenario, load_scenario, read_document
from groundsim.run.runfolder import MODES, prepare, read_history
from onboard.planning.coverage import cost_and_gradient
from tests.flights import NOISY, event, flown, gaps, member, scenario

REFERENCE = json.loads((Path(__file__).parents[1] / "data/reference-costs.json").read_text())
LOSS = [event("destroy", 1)]


@cache
def stages(name, method=None, lossy=False):
    document = read_document(name).with_overrides({"planner.method": method} if method else {})
    if lossy:
        document.data["stage"][0]["events"] = [event("links", loss=0.3, delay_s=5)]
    return flown(build_scenario(document)).stages


def least_movement(start, end, home, limit, half_width, peak):
    """The least total movement that comes within 1e-4 of the cost at `end`, by sequential programming."""
    count, gradient = len(start), np.zeros(len(start))
    signed = np.hstack([np.eye(count), -np.eye(count)])

    def cost(phase):
        return 100 * cost_and_gradient(phase, half_width, peak / half_width, gradient)[0]

    def slope(moves):
        cost(start + signed @ moves)
        return 100 * gradient @ signed

    rules = [
        NonlinearConstraint(lambda moves: cost(start + signed @ moves), -np.inf, cost(end) + 0.01, slope),
        LinearConstraint(signed, home - limit - start, home + limit - start),
    ]
    flown_moves = np.maximum(signed.T @ (end - start), 0)
    options = {"bounds": [(0, 1)] * 2 * count, "constraints": rules, "options": {"maxiter": 500}}
    return minimize(np.sum, flown_moves, jac=np.ones_like, method="SLSQP", tol=1e-9, **options).fun


def assert_optimal(name, results):
    assert {s.name: s.cost_end for s in results} == {
        stage: pytest.approx(costs["optimal_cost"], abs=0.01) for stage, costs in REFERENCE[name].items()
    }
    assert max(stage.max_altitude_offset_km for stage in results) < 100


@pytest.mark.parametrize("name", REFERENCE)
def test_dpgd_reaches_the_reference_costs(name):
    assert_optimal(name, stages(name))


@pytest.mark.parametrize("name", REFERENCE)
def test_consensus_reaches_the_reference_costs_on_lossy_links_with_least_movement(name):
    case, results = load_scenario(name), stages(name, "consensus", lossy=True)
    assert_optimal(name, results)
    slots = {
        s.id: [s.home_rad, 1e-6 if s.anchored else s.max_shift_rad, s.half_width_rad, s.intensity]
        for s in case.planes[0].satellites
    }
    for stage, result in zip(case.stages, results, strict=True):
        for change in (change for change in stage.events if change.kind != "destroy"):
            place = slots.get(change.satellite, [change.phase_rad, case.spare_max_shift_rad])[:2]
            slots[change.satellite] = [*place, change.half_width_rad, change.intensity]
        ring = sorted(result.satellites, key=lambda s: slots[s.id])
        home, *rest = np.array([slots[s.id] for s in ring]).T.copy()
        end = home + (np.radians([s.phase_deg for s in ring]) - home + np.pi) % (2 * np.pi) - np.pi
        moves = np.radians([s.shift_deg for s in ring])
        assert 1 < np.abs(moves).sum() / least_movement(end - moves, end, home, *rest) < 1.05


def test_dpgd_reaches_the_reference_costs_on_lossy_links():
    assert_optimal("cyber-anchored", stages("cyber-anchored", lossy=True))


def test_anchored_satellites_never_burn():
    for stage in stages("cyber-anchored"):
        assert [member(stage, satellite).delta_v_m_s for satellite in (6, 12, 18, 24)] == [0, 0, 0, 0]


def test_equal_spacing_does_worse_and_ignores_the_attack():
    initial, attack, _ = stages("cyber-equal-spacing")
    assert gaps(initial) == pytest.approx(14.4, abs=0.01)
    assert attack.delta_v_m_s == 0
    assert attack.cost_end > REFERENCE["cyber-full"]["attack"]["optimal_cost"] + 0.5


def test_real_iridium_plane_heals(shared):
    (stage,) = flown(load_scenario(shared / "scenarios/iridium-loss-fast.toml")).stages
    assert stage.uncovered_deg_start == pytest.approx(25.7, abs=0.3)
    assert stage.uncovered_deg_end == 0


@pytest.mark.parametrize("world", [{}, NOISY], ids=["ideal", "j2 and noise"])
def test_thrusters_are_idle_once_settled(world):
    healing, quiet = flown(scenario(LOSS, {"duration_days": 0.2}, world=world)).stages
    assert healing.delta_v_m_s > 0
    assert quiet.delta_v_m_s == 0
    assert gaps(quiet) == pytest.approx(36, abs=0.1)


def test_attack_in_mid_manoeuvre_stops_everyone_at_a_waypoint_first(tmp_path):
    prepare(tmp_path, False)
    attack = event("payload", 5, intensity=4, after_s=5000)
    (interrupted,) = flown(scenario([*LOSS, attack], planner__method="dpgd"), folder=tmp_path).stages
    _, in_turn = flown(scenario(LOSS, [attack])).stages
    assert interrupted.cost_end == pytest.approx(in_turn.cost_end, abs=0.01)
    rows = read_history(tmp_path, 0)
    rows = rows[(rows["satellite"] == 2) & (rows["t_s"] > 4900)]
    modes = [MODES[mode] for mode in rows["mode"]]
    assert modes.index("flying") < modes.index("stopping") < modes.index("planning")
    planning = modes.index("planning")
    assert abs(np.degrees(rows["phase_rad"][planning + 1] - rows["phase_rad"][planning])) < 0.01


def test_waypoints_and_band_set_the_length_of_a_leg():
    def fly_with(**control):
        return flown(scenario([event("payload", 1, intensity=4)], control=control)).stages[0]

    plain, many, narrow = fly_with(), fly_with(waypoints=8), fly_with(altitude_band_km=3)
    assert many.end_s > 2 * plain.end_s
    assert narrow.max_altitude_offset_km < 3 < plain.max_altitude_offset_km
    assert many.cost_end == pytest.approx(plain.cost_end, abs=1e-3)


@pytest.mark.parametrize("mode", ["waypoint", "drift"])
@pytest.mark.parametrize("apart_deg", [0.05, 0.5])
def test_a_close_pair_that_moves_the_same_way_never_closes(mode, apart_deg):
    case = scenario(
        constellation__phases_deg=[0, 30, 30 + apart_deg, 60],
        constellation__anchored=[1],
        control={"mode": mode, "transfer_days": 3},
        spacecraft={"max_accel_m_s2": 1 if mode == "waypoint" else 1e-3},
    )
    (stage,) = flown(case).stages
    start_km = np.radians(apart_deg) * 7158.137
    assert stage.min_separation_km >= min(10, start_km - 0.01)
    assert gaps(stage).min() > 39
