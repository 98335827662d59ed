"""The space weather of a scenario's dates: from the user's file, else brahe's record, else the defaults."""

import math
from functools import cache
from itertools import groupby
from typing import Any

from groundsim.inputs.scenario import keys
from groundsim.inputs.scenario.document import Table
from groundsim.inputs.scenario.weather_file import Day, date_of, read_weather_file
from groundsim.physics.library import POSIX_ZERO_MJD, brahe
from groundsim.physics.model import Activity, SpaceWeather
from interfaces.earth import DAY_S
from interfaces.errors import InputError

BURST_FLUX = 400.0  # a greater F10.7 was measured during a radio burst, which heats no air
_LAST_DAY = 120_000  # in 2298, beyond any record
_MOST_NOTES = 6


@cache
def _record() -> Any:
    return brahe().FileSpaceWeatherProvider.from_default_file()


def _bundled(day: int) -> Day | None:
    record, mjd = _record(), float(POSIX_ZERO_MJD + day)
    if not record.mjd_min() <= mjd <= record.mjd_max():
        return None
    fluxes = record.get_f107_observed(mjd), record.get_f107_obs_avg81(mjd)
    if mjd > record.mjd_last_daily_predicted():
        return Day(Activity(*fluxes), "monthly")
    kind = "observed" if mjd <= record.mjd_last_observed() else "predicted"
    return Day(Activity(*fluxes, record.get_ap_daily(mjd)), kind)


def read_weather(table: Table, epoch_utc_s: float, longest_s: float) -> tuple[SpaceWeather, tuple[str, ...]]:
    """For every day that the run could reach, with a note for each span that is not as observed."""
    name, own = table.pick(keys.World).space_weather_file, {}
    if name is not None:
        try:
            own = read_weather_file(table.file(name))
        except InputError as error:
            table.fail("space_weather_file", str(error))
    first = math.floor(epoch_utc_s / DAY_S) - 1  # the model takes the flux of the day before
    span = range(first, min(math.floor((epoch_utc_s + longest_s) / DAY_S), _LAST_DAY) + 1)
    found = {day: own.get(day) or _bundled(day) or Day(Activity(), "absent") for day in span}
    notes = []
    for caveat, group in groupby(span[1:], lambda day: _caveat(found[day].kind, name, day in own)):
        if caveat:
            days = list(group)
            until = "on" if days[-1] == span[-1] else f"to {date_of(days[-1])}"
            notes.append(f"space weather from {date_of(days[0])} {until} {caveat}")
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"space weather has {len(notes) - _MOST_NOTES} more such spans"]
    if notes and name is None and first >= _record().mjd_min() - POSIX_ZERO_MJD:
        notes[-1] += "; world.space_weather_file takes a newer file from CelesTrak"
    return SpaceWeather(first, tuple(_without_burst(day.activity) for day in found.values())), tuple(notes)


def _without_burst(activity: Activity) -> Activity:
    return activity._replace(flux=activity.mean_flux) if activity.flux > BURST_FLUX else activity


def _caveat(kind: str, name: str | None, in_file: bool) -> str:
    default = Activity()
    if kind == "absent":
        return f"is not on record, so F10.7 is {default.flux:g} and Ap is {default.ap:g}"
    caveats = [f"is not in {name}, so it comes from the bundled record"] if name and not in_file else []
    if kind == "predicted":
        caveats.append("is only predicted")
    elif kind == "monthly":
        caveats.append(f"is only a monthly prediction of F10.7, with Ap taken as {default.ap:g}")
    return " and ".join(caveats)
