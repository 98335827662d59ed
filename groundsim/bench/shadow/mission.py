"""A whole shadow flight: hindsight, the two flights, and the files that tell of them."""

from math import degrees
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from groundsim.bench.shadow import advice, manoeuvres, setup
from groundsim.bench.shadow.burns import Manoeuvre
from groundsim.bench.shadow.flight import Flight, Progress, fly_shadow
from groundsim.bench.shadow.natural import Body, Drag, speed_error_m_s
from groundsim.bench.shadow.residuals import LONGEST_COAST_S, Residuals, examine
from groundsim.bench.shadow.slot import fit_station
from groundsim.inputs.scenario.model import Scenario
from groundsim.inputs.tracks.model import Track
from groundsim.inputs.tracks.tidy import counted
from groundsim.inputs.tracks.times import utc_text
from groundsim.outputs.report.charts import numbers
from groundsim.physics.jit import Array
from groundsim.run import runfolder
from interfaces import __version__
from interfaces.config import FlightConfig
from interfaces.earth import RADIUS_M

LOGS = "logs"
_CURVE_POINTS = 2000
_BUSY_SHARE = 0.4  # noise and drag are learnt from the quiet part of a track
_MOST_EVENTS = 1000
_DRAG_ORBITS = 3  # in less, drag cannot be told from the errors that repeat each orbit


class Request(NamedTuple):
    source: str  # the track's file name
    scenario: Scenario | None = None
    satellite: int | None = None
    period_s: float | None = None


def fly_track(
    track: Track, request: Request, folder: Path, progress: Progress = lambda _: None
) -> dict[str, Any]:
    """Writes the log, the curves and the summary into a prepared `folder`, and returns the summary."""
    period_s = request.period_s or setup.tick_period_s(track, request.scenario)
    epoch = setup.epoch_for(track, period_s)
    residuals = examine(track, epoch.gps_s, epoch.greenwich_rad)
    search = manoeuvres.find(residuals)
    drag = Drag(residuals, search)
    error_m_s = speed_error_m_s(residuals, search, drag)
    station = fit_station(Body(residuals, error_m_s), residuals.field)
    config, fitted, notes = setup.configure(
        station, epoch, track, residuals, request.scenario, request.satellite
    )
    watching = config._replace(control=config.control._replace(period_s=period_s))
    flight = fly_shadow(watching, track, epoch.gps_s, folder / LOGS, lambda share: progress(0.7 * share))
    seen_s = track.gps_s - epoch.gps_s
    closed = advice.fly_closed_loop(
        config, Body(residuals, error_m_s), drag, seen_s, lambda share: progress(0.7 + 0.3 * share)
    )
    burns = advice.burns(closed, config.control.period_s)
    long_enough = seen_s[-1] > _DRAG_ORBITS * search.nature.orbit_s
    advised = np.flatnonzero(flight.thrust_m_s2.any(axis=1))
    summary = {
        "kind": "shadow",
        "software": __version__,
        "track": request.source,
        "object": track.name,
        "scenario": request.scenario and request.scenario.name,
        "start_utc": utc_text(epoch.gps_s),
        "start_gps_s": epoch.gps_s,
        "duration_s": float(flight.times_s[-1]),
        "samples": len(track.gps_s),
        "period_s": period_s,
        "ticks": len(flight.times_s),
        "fixes": int(flight.fixed.sum()),
        "fixes_rejected": int(flight.rejected.sum()),
        "safe_s": float(flight.safe.sum() * period_s),
        "manoeuvres": [
            {**_burn(burn, burn.size_m_s, epoch.gps_s), "sigma_m_s": numbers(burn.sigma_m_s, 5)}
            for burn in search.manoeuvres
        ],
        "detection_limit_m_s": search.limit_m_s,
        "field": residuals.field.name,
        "slot_error_deg": _slot_error(flight),
        "drag_m_s2": float(np.median(flight.drag_m_s2[len(flight.drag_m_s2) // 2 :])),
        "hindsight_drag_m_s2": drag.mean_m_s2 if long_enough else None,
        "advice": {
            "first_s": float(flight.times_s[advised[0]]) if len(advised) else None,
            "delta_v_m_s": sum(cost for _, cost in burns),
            "burns": [_burn(burn, cost, epoch.gps_s) for burn, cost in burns],
            "slot_error_deg": _slot_error(closed),
        },
        "configuration": _described(config, fitted),
        "notes": [*track.notes, *notes, *_remarks(residuals, search.manoeuvres, epoch.gps_s)],
    }
    curves = _curves(flight, closed, config.control.period_s, drag if long_enough else None)
    runfolder.write_json(folder / runfolder.SHADOW, curves)
    runfolder.write_json(folder / runfolder.SUMMARY, summary)
    return summary


def _burn(burn: Manoeuvre, cost_m_s: float, zero_gps_s: float) -> dict[str, Any]:
    middle_s = (burn.start_s + burn.end_s) / 2
    return {
        "time_s": round(middle_s, 1),
        "time_utc": utc_text(zero_gps_s + middle_s),
        "start_s": round(burn.start_s, 1),
        "duration_s": round(burn.end_s - burn.start_s, 1),
        "delta_v_m_s": round(cost_m_s, 5),
        **dict(
            zip(("radial_m_s", "transverse_m_s", "normal_m_s"), numbers(burn.delta_v_m_s, 5), strict=True)
        ),
    }


def _slot_error(flight: Flight) -> dict[str, float | None]:
    errors = np.degrees(flight.slot_error_rad[np.isfinite(flight.slot_error_rad)])
    worst, end = numbers([errors[np.argmax(np.abs(errors))], errors[-1]], 6) if len(errors) else (None, None)
    return {"worst": worst, "end": end}


def _described(config: FlightConfig, fitted: bool) -> dict[str, Any]:
    return {
        "satellite": config.satellite,
        "slot": "fitted" if fitted else "scenario",
        "altitude_km": (config.frame.radius_m - RADIUS_M) / 1e3,
        "inclination_deg": degrees(config.plane.inclination_rad),
        "mode": config.control.mode,
        "period_s": config.control.period_s,
        "deadband_deg": degrees(config.control.deadband_rad),
        "max_accel_m_s2": config.propulsion.max_accel_m_s2,
        "position_noise_m": config.navigation.position_noise_m,
        "velocity_noise_m_s": config.navigation.velocity_noise_m_s,
    }


def _remarks(residuals: Residuals, burns: list[Manoeuvre], zero_gps_s: float) -> list[str]:
    remarks = []
    share = sum(burn.end_s - burn.start_s for burn in burns) / np.ptp(residuals.times_s)
    if share > _BUSY_SHARE:
        remarks.append(f"manoeuvres fill {share:.0%} of the track, so their sizes and the drag are in doubt")
    if residuals.outliers:
        remarks.append(f"{counted(residuals.outliers, 'outlier')}, left out of the search for manoeuvres")
    if jumps := len(residuals.jumps_s):
        first = utc_text(zero_gps_s + residuals.jumps_s[0])
        remarks.append(f"{counted(jumps, 'jump')} in position that no burn could make, the first at {first}")
    if gaps := int((np.diff(residuals.times_s) > LONGEST_COAST_S).sum()):
        remarks.append(f"{counted(gaps, 'gap')} of over 12 h, in which no manoeuvre is looked for")
    return remarks


def _curve(times_s: Array, values: ArrayLike, decimals: int) -> dict[str, Any]:
    kept = np.unique(np.linspace(0, len(times_s) - 1, _CURVE_POINTS).astype(int))
    return {"time_s": numbers(times_s[kept], 1), "value": numbers(np.asarray(values)[kept], decimals)}


def _curves(flight: Flight, closed: Flight, period_s: float, drag: Drag | None) -> dict[str, Any]:
    spent_m_s = np.cumsum(np.linalg.norm(closed.thrust_m_s2, axis=1)) * period_s
    curves = {
        "slot_error_deg": _curve(flight.times_s, np.degrees(flight.slot_error_rad), 6),
        "drag_m_s2": _curve(flight.times_s, flight.drag_m_s2, 12),
        "fixes_rejected": _curve(flight.times_s, np.cumsum(flight.rejected), 0),
        "ticks_without_fix": _curve(flight.times_s, np.cumsum(~flight.fixed), 0),
        "advice_slot_error_deg": _curve(closed.times_s, np.degrees(closed.slot_error_rad), 6),
        "advice_delta_v_m_s": _curve(closed.times_s, spent_m_s, 5),
    }
    if drag:
        inner = slice(edge := min(4, len(drag.times_s) // 3), -edge)  # at its ends the smoothing is one-sided
        rates = np.gradient(drag.lost_m_s, drag.times_s)
        curves["hindsight_drag_m_s2"] = _curve(drag.times_s[inner], rates[inner], 12)
    events = [[time_s, *event] for time_s, event in flight.events[:_MOST_EVENTS]]
    return {"curves": curves, "events": events}
