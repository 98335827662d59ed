"""The propagator beside one written by others."""

import math

import numpy as np
import pytest

from groundsim.physics.forces import ZONALS
from groundsim.physics.model import MeanOrbit
from groundsim.physics.orbits import initial_state
from interfaces.earth import DAY_S, MU_M3_S2, RADIUS_M

brahe = pytest.importorskip("brahe")

AREA_M2, MASS_KG = 20.0, 100.0
DEGREES = range(2, 7)


def gravity_file(folder):
    """brahe's own Earth has a slightly different mu and radius."""
    head = (
        "product_type gravity_field\nmodelname zonal\n"
        f"earth_gravity_constant {MU_M3_S2!r}\nradius {RADIUS_M!r}\nmax_degree 6\n"
        "errors no\nnorm fully_normalized\ntide_system tide_free\nend_of_head\n"
    )
    rows = [f"gfc {n} 0 {-ZONALS[n] / math.sqrt(2 * n + 1)!r} 0.0 0.0 0.0\n" for n in DEGREES]
    path = folder / "zonal.gfc"
    path.write_text(head + "gfc 0 0 1.0 0.0 0.0 0.0\n" + "".join(rows))
    return brahe.GravityModelType.from_file(str(path))


def forces(folder, degree, drag):
    fixed = brahe.ParameterSource.value
    layer = brahe.AtmosphericModel.exponential(88667.0, 3.614e-14, 700e3)
    return brahe.ForceModelConfig(
        gravity=brahe.GravityConfiguration.spherical_harmonic(degree, 0, gravity_file(folder)),
        drag=brahe.DragConfiguration(layer, fixed(AREA_M2), fixed(1.0)) if drag else None,
        mass=fixed(MASS_KG),
        frame_transform=brahe.FrameTransformationModel.EARTH_ROTATION_ONLY,
    )


def peer_flight(state, model, thrust_rtn, span_s):
    def control(_time, at, _parameters):
        return np.append(np.zeros(3), brahe.rotation_rtn_to_eci(at) @ thrust_rtn)

    brahe.set_global_eop_provider(brahe.StaticEOPProvider.from_zero())
    epoch = brahe.Epoch.from_datetime(2026, 1, 1, 0, 0, 0.0, 0.0, brahe.TimeSystem.TAI)
    settings = brahe.NumericalPropagationConfig.with_method(brahe.IntegrationMethod.RKF78)
    settings = settings.with_abs_tol(1e-9).with_rel_tol(1e-13).with_max_step(60.0)
    peer = brahe.NumericalOrbitPropagator(epoch, state, settings, model, control_input=control)
    peer.propagate_to(epoch + span_s)
    return peer.current_state()


@pytest.mark.parametrize(
    ("degree", "inclination_deg", "drag", "thrust_rtn"),
    [
        (0, 53, False, (0.0, 0.0, 0.0)),
        (2, 53, False, (0.0, 2e-4, 0.0)),
        (3, 53, False, (0.0, 0.0, 0.0)),
        (6, 53, False, (1e-4, -2e-4, 3e-4)),
        (6, 53, False, (0.6, 0.0, 0.8)),
        (6, 0, True, (1e-5, 2e-5, -1e-4)),
        (6, 180, True, (0.0, 0.0, 0.0)),
    ],
)
def test_a_day_agrees_with_brahe(launch, tmp_path, degree, inclination_deg, drag, thrust_rtn):
    # brahe's exponential atmosphere is one spherical layer; over the equator at 740 km it equals ours.
    fleet = launch(
        altitude_m=740e3,
        inclination_deg=inclination_deg,
        area_m2=AREA_M2,
        zonal_degree=degree,
        drag=drag,
        drag_spread=0.0,
    )
    expected = peer_flight(fleet.states[0].copy(), forces(tmp_path, degree, drag), thrust_rtn, DAY_S)
    fleet.command(1, thrust_rtn, DAY_S)
    fleet.advance(DAY_S)
    assert np.linalg.norm(fleet.states[0, :3] - expected[:3]) < 0.1


def test_brahe_can_fly_a_trace_of_applied_thrust(launch, tmp_path):
    fleet = launch(zonal_degree=6, propellant_kg=50.0, thrust_error=0.05, pointing_error_rad=0.02)
    model, state = forces(tmp_path, 6, drag=False), fleet.states[0].copy()
    random = np.random.default_rng(3)
    for span_s in (1.0, 600.0, 7.0, 60.0, 130.0, 0.25, 450.0, 19.0) * 2:
        fleet.command(1, random.normal(size=3) * (0.1 if span_s > 60 else 1), span_s)
        state = peer_flight(state, model, fleet.applied[0].copy(), span_s)
        fleet.advance(fleet.time_s + span_s)
    assert fleet.states[0] == pytest.approx(state, rel=0, abs=0.01)


def test_zonals_are_those_of_the_earth():
    assert list(ZONALS[2:]) == pytest.approx([getattr(brahe, f"J{n}_EARTH") for n in DEGREES], rel=3e-3)


# brahe's mapping jumps by kilometres at a mean anomaly of pi.
@pytest.mark.parametrize("anomaly", [0.0, 1.0, 2.5, -2.3])
def test_initial_state_agrees_with_brouwer_lyddane(anomaly):
    mean = [RADIUS_M + 780e3, 2e-3, 0.9, 0.4, 1.0, anomaly]
    radians = brahe.AngleFormat.RADIANS
    osculating = brahe.state_koe_mean_to_osc(np.array(mean), brahe.MeanElementMethod.BROUWER_LYDDANE, radians)
    error = initial_state(MeanOrbit(*mean), 2) - brahe.state_koe_to_eci(osculating, radians)
    assert np.linalg.norm(error[:3]) < 40
    assert np.linalg.norm(error[3:]) < 0.04
