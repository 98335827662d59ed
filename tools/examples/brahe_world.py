"""One spacecraft on brahe's Earth: EGM2008, NRLMSISE-00, the Sun, the Moon and sunlight, in ITRF and GCRF."""

import math
from importlib import import_module
from typing import Any

import numpy as np
from wire import Table

brahe: Any = import_module("brahe")

DAY_S, POSIX_ZERO_MJD = 86400.0, 40587
DRAG_COEFFICIENT, REFLECTIVITY = 2.2, 1.3
STEP_S = 120.0  # against steps of 60 s, an orbit at 780 km differs by 0.1 m in six hours
SAMPLES_PER_ORBIT = 24

Array = Any


class World:
    def __init__(self, utc_s: float, degree: int) -> None:
        brahe.set_global_eop_provider(brahe.FileEOPProvider.from_default_standard(True, "Hold"))
        brahe.set_global_space_weather_provider(brahe.FileSpaceWeatherProvider.from_default_file())
        days, second = divmod(utc_s, DAY_S)
        self.epoch = brahe.Epoch.from_mjd(POSIX_ZERO_MJD + days, brahe.TimeSystem.UTC) + second
        week, of_week_s = self.epoch.gps_date()
        self.gps_s = week * 7 * DAY_S + of_week_s
        self.to_teme = brahe.rotation_gcrf_to_teme(self.epoch)  # Ringkeeper's inertial frame
        self.gravity = brahe.GravityConfiguration(degree=degree, order=degree)
        settings = brahe.NumericalPropagationConfig.with_method(brahe.IntegrationMethod.RKF78)
        self.settings = settings.with_rel_tol(1e-3).with_max_step(STEP_S).with_initial_step(STEP_S)

    def forces(self, mass_kg: float, area_m2: float, drag: bool) -> Any:
        value, bodies = brahe.ParameterSource.value, (brahe.ThirdBody.SUN, brahe.ThirdBody.MOON)
        air = brahe.AtmosphericModel.NRLMSISE00
        return brahe.ForceModelConfig(
            gravity=self.gravity,
            drag=brahe.DragConfiguration(air, value(area_m2), value(DRAG_COEFFICIENT)) if drag else None,
            srp=brahe.SolarRadiationPressureConfiguration(
                value(area_m2), value(REFLECTIVITY), brahe.EclipseModel.CONICAL
            ),
            third_body=[brahe.ThirdBodyConfiguration(b, brahe.EphemerisSource.LowPrecision) for b in bodies],
            mass=value(mass_kg),
        )

    def fly(self, state: Array, start_s: float, end_s: float, forces: Any, thrust: Array = None) -> Array:
        def control(_time: float, at: Array, _parameters: Any) -> Array:
            return np.concatenate([np.zeros(3), brahe.rotation_rtn_to_eci(at) @ thrust])

        flight = brahe.NumericalOrbitPropagator(
            self.epoch + start_s,
            state,
            self.settings,
            forces,
            control_input=None if thrust is None else control,
        )
        flight.propagate_to(self.epoch + end_s)
        return flight.current_state()

    def inertial(self, state: Array) -> Array:
        return (state.reshape(2, 3) @ self.to_teme.T).ravel()

    def earth_fixed(self, state: Array, time_s: float) -> Array:
        return brahe.state_gcrf_to_itrf(self.epoch + time_s, state)

    def sunlit(self, state: Array, time_s: float) -> bool:
        """Whether all of the Sun is in sight."""
        return bool(brahe.eclipse_conical(state[:3], brahe.sun_position(self.epoch + time_s)) == 1)

    def drag_m_s2(self, state: Array, time_s: float, area_per_mass: float) -> float:
        fixed = self.earth_fixed(state, time_s)
        density = brahe.density_nrlmsise00(self.epoch + time_s, fixed[:3])
        return float(density * DRAG_COEFFICIENT * area_per_mass * (fixed[3:] @ fixed[3:]) / 2)

    def elements(self, state: Array, time_s: float, frame: Table) -> Array:
        """Osculating: axis, eccentricity vector, inclination, and node and phase in the turning frame."""
        axis, size, tilt, node, perigee, anomaly = brahe.state_eci_to_koe(
            self.inertial(state), brahe.AngleFormat.RADIANS
        )
        node = math.remainder(node - frame["node_rad"] - frame["node_rate_rad_s"] * time_s, math.tau)
        phase = perigee + anomaly + node * math.cos(tilt) - frame["rate_rad_s"] * time_s
        return np.array([axis, size * math.cos(perigee), size * math.sin(perigee), tilt, node, phase])

    def commissioned(self, flight: Table, home_rad: float, forces: Any) -> Array:
        """A frozen orbit that keeps its slot, found as an operator would: by flying it and trimming."""
        frame, plane = flight["frame"], flight["plane"]
        radius, rate, tilt = frame["radius_m"], frame["rate_rad_s"], plane["inclination_rad"]
        frozen = -brahe.J3_EARTH / (2 * brahe.J2_EARTH) * brahe.R_EARTH / radius * math.sin(tilt)
        wanted = np.array([radius, 0.0, frozen, tilt, plane["node_rad"] - frame["node_rad"], home_rad])
        start = wanted.copy()
        for orbits in (1, 2, round(DAY_S * rate / math.tau)):
            times = (np.arange(orbits * SAMPLES_PER_ORBIT) + 0.5) * math.tau / rate / SAMPLES_PER_ORBIT
            state, errors = self._state(start, frame), []
            for before_s, time_s in zip([0.0, *times], times, strict=False):
                state = self.fly(state, before_s, time_s, forces)
                errors.append(self.elements(state, time_s, frame) - wanted)
            means = np.reshape(errors, (orbits, SAMPLES_PER_ORBIT, 6))
            means[..., 4:] = (means[..., 4:] + math.pi) % math.tau - math.pi
            means = means.mean(axis=1)
            error = means[0].copy()
            if orbits > 1:
                middles = times.reshape(orbits, -1).mean(axis=1)
                drift, error[5] = np.polyfit(middles, means[:, 5], 1)
                error[0] = -drift / rate * radius / 1.5
            start -= error
        return self._state(start, frame)

    def _state(self, elements: Array, frame: Table) -> Array:
        axis, along, across, tilt, node, phase = elements
        perigee = math.atan2(across, along)
        anomaly = phase - node * math.cos(tilt) - perigee
        orbit = np.array([axis, math.hypot(along, across), tilt, node + frame["node_rad"], perigee, anomaly])
        state = brahe.state_koe_to_eci(orbit, brahe.AngleFormat.RADIANS)
        return (state.reshape(2, 3) @ self.to_teme).ravel()
