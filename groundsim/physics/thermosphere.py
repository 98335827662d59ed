"""Density from brahe's NRLMSISE-00, on the space weather of the scenario."""

import math

import numpy as np

from groundsim.physics import library
from groundsim.physics.jit import Array
from groundsim.scenario.model import World
from interfaces.earth import DAY_S, ROTATION_RAD_S
from interfaces.timescale import Epoch


class Thermosphere:
    def __init__(self, world: World) -> None:
        self._world = world
        self._greenwich_rad = Epoch.at(world.epoch_utc_s).greenwich_rad
        self._no_wobble = library.brahe().StaticEOPProvider.from_zero()

    def densities(self, positions: Array, time_s: float) -> list[float]:
        """In kg/m^3, at inertial positions (3, n)."""
        brahe, days = library.brahe(), (self._world.epoch_utc_s + time_s) / DAY_S
        weather, day = self._world.weather, math.floor(days)
        today, flux = weather.on(day), weather.on(day - 1).flux  # the model takes the day before's
        # brahe reads these from globals, which anything else in the process may have set since.
        brahe.set_global_eop_provider(self._no_wobble)
        brahe.set_global_space_weather_provider(
            brahe.StaticSpaceWeatherProvider.from_values(0.0, today.ap, flux, today.mean_flux, 0)
        )
        moment = brahe.Epoch.from_mjd(library.POSIX_ZERO_MJD + days, brahe.TimeSystem.UTC)
        angle = self._greenwich_rad + ROTATION_RAD_S * time_s
        cosine, sine = math.cos(angle), math.sin(angle)
        fixed = positions.T @ np.array([[cosine, -sine, 0.0], [sine, cosine, 0.0], [0.0, 0.0, 1.0]])
        return [brahe.density_nrlmsise00(moment, position) for position in fixed]
