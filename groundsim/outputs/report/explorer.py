"""The data behind the ring, its slider and the satellites' own charts, which explorer.js draws."""

from collections import Counter
from typing import Any

import numpy as np
from numpy.polynomial.legendre import legval

from groundsim.outputs.flown import Run
from groundsim.outputs.report.charts import event_lines, label, numbers
from groundsim.outputs.report.events import marks
from groundsim.outputs.report.findings import Findings
from groundsim.outputs.report.frames import plane_demand
from groundsim.physics.forces import ZONALS
from groundsim.physics.jit import Array
from groundsim.physics.orbits import initial_state
from groundsim.run.runfolder import MODES
from interfaces.earth import MU_M3_S2, RADIUS_M

_MOST_CELLS = 60_000  # satellites times frames; each takes about 45 bytes
_DEMAND_POINTS = 360


def explorer_data(found: Findings) -> dict[str, Any]:
    run, moments = found.run, found.story.moments
    shown = _chosen_planes(found)
    return {
        "times": numbers(found.frames.times_s.clip(0) / found.clock.seconds, 6),
        "unit": found.clock.unit,
        "modes": MODES,
        "moments": moments,
        "events": event_lines(marks(run), found.clock),
        "altitude": "mean altitude" if run.manifest.control.mode == "drift" else "altitude",
        "fleetPlanes": len(run.manifest.planes),
        "opening": shown[0] + 1,
        "planes": [_plane(found, plane) for plane in sorted(shown)],
    }


def _chosen_planes(found: Findings) -> list[int]:
    """As many planes as fit the page, the most disturbed first."""
    planes = found.run.manifest.planes
    struck = Counter(h.satellite for h in found.run.manifest.happenings if h.source == "world")
    swing = np.ptp(found.frames.holes_deg, axis=1).round()
    events = [sum(struck[member.id] for member in plane.satellites) for plane in planes]
    ranked = sorted(range(len(planes)), key=lambda plane: (-swing[plane], -events[plane]))
    cells = np.cumsum([len(planes[plane].satellites) + 2 for plane in ranked]) * len(found.frames.times_s)
    return ranked[: max(1, int(np.sum(cells <= _MOST_CELLS)))]


def _plane(found: Findings, plane: int) -> dict[str, Any]:
    run, count = found.run, len(found.frames.times_s)
    samples = run.history(plane).samples(found.frames.times_s)
    rows = np.concatenate([samples.at(frame) for frame in range(count)])
    frames = np.repeat(np.arange(count), samples.last - samples.first)
    ids, first, members = np.unique(rows["satellite"], return_index=True, return_inverse=True)

    def table(values: Array) -> Array:
        """By satellite and frame; NaN where it does not exist."""
        cells = np.full((len(ids), count), np.nan)
        cells[members, frames] = values
        return cells

    phases, spent = np.degrees(table(rows["phase_rad"])), table(rows["delta_v_m_s"])
    turned = np.nan_to_num((np.diff(phases, prepend=np.nan) + 180) % 360 - 180).cumsum(axis=1)
    start_deg = np.degrees(rows["phase_rad"][first])
    series = {
        "shift": (np.where(np.isnan(phases), np.nan, turned), 2),
        "target": (np.degrees(table(rows["target_rad"])), 1),
        "halfWidth": (np.degrees(table(rows["half_width_rad"])), 2),
        "intensity": (table(rows["intensity"]), 4),
        "altitude": (table(_altitude_offset_m(run, plane, rows["state"])) / 1e3, 2),
        "thrust": (1e3 * _mean_rate(spent, table(rows["t_s"])), 4),
        "deltaV": (spent, 3),
        "propellant": (table(rows["propellant_kg"]), 3),
        "mode": (table(rows["mode"]), 0),
    }
    satellites = [
        {
            "id": int(ids[row]),
            "name": label(run.names.get(int(ids[row]), "spare")),
            "start": round(float(start_deg[row]), 3),
            **{key: _packed(numbers(values[row], digits)) for key, (values, digits) in series.items()},
        }
        for row in np.argsort((start_deg + 1) % 360)  # one at phase 0 may start a hair before it
    ]
    demand = plane_demand(run, plane)
    return {
        "number": plane + 1,
        "raan": round(run.manifest.planes[plane].raan_deg, 1),
        "hole": numbers(found.frames.holes_deg[plane], 2),
        "demand": numbers(demand[:: max(len(demand) // _DEMAND_POINTS, 1)], 4),
        "satellites": satellites,
    }


def _packed(values: list[Any]) -> list[Any]:
    """Without the repeats at its end, which the page puts back."""
    while len(values) > 1 and values[-1] == values[-2]:
        values.pop()
    return values


def _mean_rate(totals: Array, times_s: Array) -> Array:
    """From the frame before, so that no burn is missed for falling between two frames."""
    spans_s = np.diff(times_s, prepend=np.nan)
    rates = np.diff(totals, prepend=np.nan) / np.where(spans_s > 0, spans_s, np.inf)
    return np.asarray(rates)


def _altitude_offset_m(run: Run, plane: int, states: Array) -> Array:
    """A drift orbit is a kilometre or two off, less than J2 swings the radius; its energy shows it."""
    orbit, degree = run.manifest.planes[plane].orbit, run.manifest.world.zonal_degree
    if run.manifest.control.mode != "drift":
        return np.asarray(np.linalg.norm(states[:, :3], axis=1) - orbit.semi_major_axis_m)
    states = np.vstack([initial_state(orbit, degree), states])
    radius, speed = (np.linalg.norm(part, axis=1) for part in np.hsplit(states, 2))
    terms = [ZONALS[order] * (RADIUS_M / radius) ** order for order in range(degree + 1)]
    energy = speed**2 / 2 + MU_M3_S2 / radius * (legval(states[:, 2] / radius, terms, tensor=False) - 1)
    return np.asarray(MU_M3_S2 / 2 * (1 / energy[0] - 1 / energy[1:]))
