"""Density from brahe's NRLMSISE-00, on the space weather of the scenario."""

import math
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from groundsim.physics.jit import Array
from groundsim.physics.library import POSIX_ZERO_MJD, brahe
from groundsim.physics.model import Activity, World
from interfaces.earth import DAY_S, ROTATION_RAD_S
from interfaces.timescale import Epoch


@lru_cache(maxsize=1024)
def _provider(activity: Activity) -> Any:
    """A record of one day, held for ever. brahe's static provider would take the day's flux for the mean."""
    fluxes = f"{activity.flux:6.1f}", f"{activity.mean_flux:6.1f}" * 2
    indices = "  0" * 8 + "   0" + f"{activity.ap:4.0f}" * 9 + " 0.0 0   0"
    row = f"2000 01 01 2272  7{indices}{' 0'.join(fluxes)}{''.join(fluxes)}"
    with TemporaryDirectory() as folder:
        path = Path(folder, "day.txt")
        path.write_text(f"BEGIN OBSERVED\n{row}\nEND OBSERVED\n")
        return brahe().FileSpaceWeatherProvider.from_file(str(path), "Hold")


class Thermosphere:
    def __init__(self, world: World) -> None:
        self._epoch_utc_s, self._weather = world.epoch_utc_s, world.weather
        self._greenwich_rad = Epoch.at(world.epoch_utc_s).greenwich_rad
        self._no_wobble = brahe().StaticEOPProvider.from_zero()

    def densities(self, positions: Array, time_s: float) -> list[float]:
        """In kg/m^3, at inertial positions (3, n)."""
        library, days = brahe(), (self._epoch_utc_s + time_s) / DAY_S
        today, before = self._weather.on(math.floor(days)), self._weather.on(math.floor(days) - 1)
        # brahe reads these from globals, which anything else in the process may have set since.
        library.set_global_eop_provider(self._no_wobble)
        library.set_global_space_weather_provider(_provider(Activity(before.flux, today.mean_flux, today.ap)))
        moment = library.Epoch.from_mjd(POSIX_ZERO_MJD + days, library.TimeSystem.UTC)
        angle = self._greenwich_rad + ROTATION_RAD_S * time_s
        cosine, sine = math.cos(angle), math.sin(angle)
        fixed = positions.T @ np.array([[cosine, -sine, 0.0], [sine, cosine, 0.0], [0.0, 0.0, 1.0]])
        return [library.density_nrlmsise00(moment, position) for position in fixed]
