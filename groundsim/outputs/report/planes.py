"""The report's sections on the fleet as a whole: which planes helped, and the closest passes."""

from collections import Counter
from math import degrees
from typing import NamedTuple

from groundsim.outputs.flown import Run, healing_stages
from groundsim.outputs.report import charts
from groundsim.outputs.report.charts import BLUE, GREY, RED
from groundsim.outputs.report.findings import Findings
from groundsim.outputs.report.page import Page
from groundsim.outputs.terminal.tables import duration, has_demand, shares
from groundsim.physics.passes import Pass

_LEAST_MOVE_DEG = 0.1
_ROLES = {"struck": RED, "helped": BLUE, "moved": BLUE, "stayed": GREY}
_MOST_PASSES = 10  # and as many again of the unsafe


class Share(NamedTuple):
    """What one plane did."""

    number: int  # from 1
    role: str
    shifts_deg: dict[int, float]  # of those that moved
    delta_v_m_s: float

    @property
    def movement_deg(self) -> float:
        return sum(map(abs, self.shifts_deg.values()))


def plane_shares(run: Run, strike_s: float | None) -> list[Share]:
    stages, manifest = healing_stages(run.summary.stages, strike_s), run.manifest
    planes = {one.id: number for number, plane in enumerate(manifest.planes) for one in plane.satellites}
    shifts: dict[int, float] = {}
    spent: dict[int, float] = {}
    for one in (one for stage in stages for one in stage.satellites):
        planes[one.id] = one.plane
        shifts[one.id] = shifts.get(one.id, 0.0) + one.shift_deg
        spent[one.plane] = spent.get(one.plane, 0.0) + one.delta_v_m_s
    least_deg = max(_LEAST_MOVE_DEG, 2 * degrees(manifest.control.deadband_rad or 0.0))
    moved: dict[int, dict[int, float]] = {}
    for satellite, shift in shifts.items():
        if abs(shift) > least_deg:
            moved.setdefault(planes[satellite], {})[satellite] = shift
    struck = {planes.get(h.satellite) for h in manifest.happenings if h.source == "world"} - {None}

    def role(plane: int) -> str:
        if plane in struck:
            return "struck"
        if plane not in moved:
            return "stayed"
        return "helped" if struck and run.heals_the_earth else "moved"

    return [Share(p + 1, role(p), moved.get(p, {}), spent.get(p, 0.0)) for p in range(len(manifest.planes))]


def add_planes(page: Page, found: Findings) -> None:
    run = found.run
    if len(run.manifest.planes) < 2 or not run.summary.stages:
        return
    planes = plane_shares(run, found.story.strike_s)
    counts = Counter(plane.role for plane in planes)
    page.heading("Which planes helped")
    page.paragraph(
        f"Of {len(planes)} planes: {', '.join(f'{counts[role]} {role}' for role in _ROLES if counts[role])}. "
        "Movement is the sum of the changes of mean phase, from the stage of the first event. Delta-v "
        "includes station keeping, but not what a satellite spent in the stage in which it was lost."
    )
    page.chart("planes", _bars(planes))
    rows = [
        (
            f"{plane.number} (RAAN {run.manifest.planes[plane.number - 1].raan_deg:.1f}°)",
            plane.role,
            str(len(plane.shifts_deg)),
            f"{plane.movement_deg:.1f}",
            f"{max(map(abs, plane.shifts_deg.values()), default=0.0):.1f}",
            f"{plane.delta_v_m_s:.2f}",
        )
        for plane in planes
    ]
    page.table(
        ("Plane", "", "Satellites moved", "Movement (deg)", "Longest move (deg)", "Delta-v (m/s)"), rows
    )


def _bars(planes: list[Share]) -> charts.Figure:
    traces: list[charts.Trace] = []
    for role, colour in _ROLES.items():
        if chosen := [plane for plane in planes if plane.role == role]:
            bar: charts.Trace = {
                "type": "bar",
                "x": [plane.number for plane in chosen],
                "marker": {"color": colour},
            }
            bar |= {"name": role, "legendgroup": role}
            traces.append({**bar, "y": charts.numbers([plane.movement_deg for plane in chosen], 2)})
            fuel = charts.numbers([plane.delta_v_m_s for plane in chosen], 3)
            traces.append({**bar, "y": fuel, "xaxis": "x2", "yaxis": "y2", "showlegend": False})
    x_axis = {"title": {"text": "plane"}, "range": [0.4, len(planes) + 0.6], "dtick": -(-len(planes) // 12)}
    y_axis = {"autorangeoptions": {"include": [0, 1]}, "rangemode": "nonnegative"}
    layout = {
        "height": 280,
        "barmode": "overlay",
        "xaxis": {**x_axis, "domain": [0, 0.46]},
        "xaxis2": {**x_axis, "domain": [0.54, 1], "anchor": "y2"},
        "yaxis": {**y_axis, "title": {"text": "movement (deg)"}},
        "yaxis2": {**y_axis, "title": {"text": "delta-v (m/s)"}, "anchor": "x2"},
    }
    return {"data": traces, "layout": layout}


def add_passes(page: Page, found: Findings) -> None:
    run, control = found.run, found.run.manifest.control
    stages = [stage for stage in run.summary.stages if stage.closest_passes]
    if not stages or (len(run.manifest.planes) == 1 and not any(stage.close_passes for stage in stages)):
        return
    page.heading("Closest passes")
    page.paragraph(
        f"Between any two objects, between samples too. A pass is safe if it keeps "
        f"{control.min_separation_m / 1e3:g} km, or {control.radial_clearance_m or 0:g} m in height for as "
        "long as it is closer than that."
    )
    page.table(
        ("Stage", "Closest (km)", "Passes within the separation", "Unsafe"),
        [
            (s.name, f"{s.closest_approach_km or 0:,.2f}", f"{s.close_passes}", f"{s.unsafe_passes}")
            for s in stages
        ],
    )
    passes = sorted(
        (one for stage in stages for one in stage.closest_passes or ()), key=lambda p: p.distance_km
    )
    shown: dict[int, Pass] = {}
    for chosen in (passes, [one for one in passes if not one.safe]):
        closest = {tuple(one.satellites): one for one in reversed(chosen)}
        shown |= {
            id(one): one for one in sorted(closest.values(), key=lambda p: p.distance_km)[:_MOST_PASSES]
        }
    planes = {one.id: number for number, plane in enumerate(run.manifest.planes) for one in plane.satellites}
    planes |= {one.id: one.plane for stage in stages for one in stage.satellites}
    rows = [
        (
            " and ".join(map(str, one.satellites)),
            " and ".join(str(planes[s] + 1) if s in planes else "?" for s in one.satellites),
            duration(one.time_s),
            f"{one.time_s:.1f}",
            f"{one.distance_km:,.3f}",
            f"{one.height_km * 1e3:,.0f}",
            "safe" if one.safe else "UNSAFE",
        )
        for one in sorted(shown.values(), key=lambda p: (p.safe, p.distance_km))
    ]
    page.paragraph("The closest pass of each of the closest pairs, with the unsafe ones first.")
    page.table(("Satellites", "Planes", "When", "Seconds", "Distance (km)", "Height apart (m)", ""), rows)


def add_long_run(page: Page, run: Run) -> None:
    stages = [stage for stage in run.summary.stages if stage.earth_uncovered_end is not None]
    if not stages:
        return
    page.paragraph(
        "In the long run only latitude matters, for the Earth turns under the pattern. These are the shares "
        "of the time without coverage, just after each stage's opening events and at its end."
    )
    columns = {
        "Earth uncovered (%)": [shares(s.earth_uncovered_start, s.earth_uncovered_end, "→") for s in stages]
    }
    if has_demand(stages):
        columns["Demand uncovered (%)"] = [
            shares(s.demand_uncovered_start, s.demand_uncovered_end, "→") for s in stages
        ]
    page.table(("Stage", *columns), zip([s.name for s in stages], *columns.values(), strict=True))
