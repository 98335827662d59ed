"""The report's section on burns against the Earth's shadow, and on eccentricity."""

import math
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from groundsim.outputs.burns import PlaneBurns, greatest_duty
from groundsim.outputs.history import Rows
from groundsim.outputs.report import charts
from groundsim.outputs.report.charts import BLUE, GREEN, INK, PALETTE, Figure, Trace, numbers
from groundsim.outputs.report.events import marks
from groundsim.outputs.report.findings import Findings
from groundsim.outputs.report.page import Page
from groundsim.outputs.terminal.tables import duration
from groundsim.physics.jit import Array
from groundsim.run.loop.meter import SatelliteResult

_MOST_SATELLITES = 50
_MOST_STROKES = 15_000  # of all satellites together; each takes about 30 bytes
_POINTS = 100  # of a shadow's edge or an eccentricity
_SHORT_DEG = 4.0  # a stroke shorter than this could not be seen, and gets a dot
_KINDS = {"raises the orbit": PALETTE[1], "lowers it": BLUE, "mainly across the track": GREEN}
_TITLES = (
    "Satellite", "Burns", "Shortest", "Longest", "In shadow", "Greatest duty", "Payload off", "Limits broken",
    "Eccentricity", "From frozen",
)  # fmt: skip


class _Shown(NamedTuple):
    name: str
    row: tuple[str, ...]
    traces: list[Trace]
    eccentricity: Array
    from_frozen: Array
    frozen: float


class Strokes(NamedTuple):
    """Burns, cut wherever they pass the orbit's noon."""

    times_s: Array  # of the middle
    from_rad: Array  # from midnight
    to_rad: Array
    shadow_rad: Array
    kinds: Array  # index into _KINDS


def strokes(plane: PlaneBurns, satellite: int) -> Strokes:
    burns, rate = plane.of(satellite), math.tau / plane.orbit_s
    if not (burns["end_s"] > burns["start_s"]).any():  # one may start just as the run ends
        return Strokes(*np.zeros((5, 0)))
    # A burn of days is placed anew each orbit, since the rate is only roughly known.
    cuts = [np.append(np.arange(a, b, plane.orbit_s), b) for a, b in burns[["start_s", "end_s"]].tolist()]
    starts_s, ends_s = np.concatenate([c[:-1] for c in cuts]), np.concatenate([c[1:] for c in cuts])
    impulses = np.repeat(burns["impulse_m_s"], [len(c) - 1 for c in cuts], axis=0)
    kinds = np.where(np.abs(impulses).argmax(axis=1) == 1, impulses[:, 1] < 0, 2)
    (first, shadow), last = plane.sunward(satellite, starts_s), plane.sunward(satellite, ends_s).angle_rad
    guess = first + rate * (ends_s - starts_s)
    last = guess + np.nan_to_num((last - guess + math.pi) % math.tau - math.pi)
    low, high = np.append(first, first * 0 - math.pi), np.append(np.minimum(last, math.pi), last - math.tau)
    times_s = np.tile(starts_s, 2) + ((low + high) / 2 - np.append(first, first - math.tau)) / rate
    kept = np.append(np.isfinite(first), last > math.pi)
    return Strokes(times_s[kept], low[kept], high[kept], np.tile(shadow, 2)[kept], np.tile(kinds, 2)[kept])


def add_burns(page: Page, found: Findings) -> None:
    run, results = found.run, dict[int, list[SatelliteResult]]()
    for one in (one for stage in run.summary.stages for one in stage.satellites):
        results.setdefault(one.id, []).append(one)
    planes = {m.id: number for number, plane in enumerate(run.manifest.planes) for m in plane.satellites}
    planes |= {
        key: own[0].plane for key, own in results.items() if 0 <= own[0].plane < len(run.manifest.planes)
    }

    def concern(satellite: int) -> tuple[int, float]:
        own = results.get(satellite, [])
        return -_broken(own), -sum(one.delta_v_m_s for one in own)

    ranked = sorted(planes, key=concern)
    open_plane = lru_cache(maxsize=8)(partial(PlaneBurns, run))
    times_s = np.linspace(0.0, run.end_s, _POINTS)
    shown: dict[int, _Shown] = {}
    room = _MOST_STROKES
    for satellite in ranked[:_MOST_SATELLITES]:
        plane = open_plane(planes[satellite])
        drawn = strokes(plane, satellite)
        if (room := room - len(drawn.times_s)) < 0 and shown:
            break
        (vectors,), frozen = plane.eccentricities([satellite], times_s), plane.frozen
        if np.isfinite(vectors).any() or len(drawn.times_s):
            name, apart = run.names.get(satellite, f"spare {satellite}"), np.abs(vectors - 1j * frozen)
            row = name, *_figures(plane, satellite, drawn, results.get(satellite, []))
            row += tuple(f"{v:.6f}" if v == v else "-" for v in (abs(vectors[-1]), apart[-1]))
            traces = _traces(found, drawn, times_s, plane.sunward(satellite, times_s).shadow_rad)
            shown[satellite] = _Shown(name, row, traces, np.abs(vectors), apart, frozen)
    if not shown:
        return
    ordered = [shown[satellite] for satellite in sorted(shown)]
    page.heading("Burns, eclipse and eccentricity")
    if room < 0 or len(ranked) > _MOST_SATELLITES:
        page.paragraph(
            f"{len(shown)} of {len(ranked)} satellites: any that broke a limit, then those that spent most."
        )
    if open_plane(0).recorded:
        page.paragraph(
            "Each orbit runs from bottom to top, with its midnight in the middle. A stroke is a burn, "
            "and a dot a short one. The grey band is the Earth's shadow, penumbra included."
        )
        page.chart("burns", _against_shadow(found, ordered, sorted(shown).index(next(iter(shown)))))
        page.table(_TITLES, [one.row for one in ordered])
    else:
        page.paragraph("The release that flew this run kept no record of single burns.")
    page.paragraph(
        "Eccentricity is the mean over an orbit, without the swing of J2. The lower panel is the distance "
        "of its vector from the frozen one, at which the Earth's odd zonals would hold it still."
    )
    page.chart("eccentricity", _eccentricities(found, ordered, times_s))


def _broken(results: list[SatelliteResult]) -> int:
    return sum(sum((one.limit_violations or {}).values()) for one in results)


def _figures(plane: PlaneBurns, satellite: int, drawn: Strokes, results: list[SatelliteResult]) -> list[str]:
    burns: Rows = plane.of(satellite)
    lengths_s = burns["end_s"] - burns["start_s"]
    dark = np.minimum(drawn.to_rad, drawn.shadow_rad) - np.maximum(drawn.from_rad, -drawn.shadow_rad)
    return [
        str(len(burns)),
        *(duration(pick(lengths_s)) if len(burns) else "-" for pick in (np.min, np.max)),
        duration(dark.clip(0).sum() / math.tau * plane.orbit_s),
        f"{greatest_duty(burns, plane.orbit_s):.1%}",
        duration(sum(one.payload_off_s or 0.0 for one in results)),
        str(_broken(results)),
    ]


def _traces(found: Findings, drawn: Strokes, times_s: Array, shadow_rad: Array) -> list[Trace]:
    known, seconds = np.isfinite(shadow_rad), found.clock.seconds
    x, edge = times_s[known] / seconds, np.degrees(shadow_rad[known])
    band = {"x": numbers(np.append(x, x[::-1]), 3), "y": numbers(np.append(edge, -edge[::-1]), 1)}
    traces: list[Trace] = [
        band | {"name": "shadow", "mode": "none", "fill": "toself", "fillcolor": "#d5dae0"}
    ]
    step = math.ceil(len(drawn.times_s) / _MOST_STROKES) or 1  # more could not be told apart
    for kind, (name, colour) in enumerate(_KINDS.items()):
        own = np.flatnonzero(drawn.kinds == kind)[::step]
        x, low, high = (
            drawn.times_s[own] / seconds,
            np.degrees(drawn.from_rad[own]),
            np.degrees(drawn.to_rad[own]),
        )
        gap, short = np.full(len(own), np.nan), high - low < _SHORT_DEG
        style = {"name": name, "legendgroup": name, "hovertemplate": "%{y}° at %{x}"}
        lines = {
            "x": numbers(np.ravel([x, x, gap], "F"), 4),
            "y": numbers(np.ravel([low, high, gap], "F"), 1),
        }
        dots = {"x": numbers(x[short], 4), "y": numbers((low + high)[short] / 2, 1), "showlegend": False}
        traces.append(style | lines | {"mode": "lines", "line": {"color": colour, "width": 3}})
        traces.append(style | dots | {"mode": "markers", "marker": {"color": colour, "size": 6}})
    return [trace for trace in traces if trace["x"]]


def _against_shadow(found: Findings, shown: list[_Shown], opening: int) -> Figure:
    """One satellite at a time, chosen from a menu."""
    owners = [index for index, one in enumerate(shown) for _ in one.traces]
    buttons = [
        {
            "label": charts.label("satellite " * one.name.isdigit() + one.name[:40]),
            "method": "restyle",
            "args": [{"visible": [o == i for o in owners]}],
        }
        for i, one in enumerate(shown)
    ]
    layout = charts.over_time({"from midnight (deg)": []}, found.clock, found.run.end_s, marks(found.run))[
        "layout"
    ]
    layout["yaxis"] |= {"range": [-183, 183], "dtick": 90, "autorangeoptions": {}}
    menu = {"buttons": buttons, "active": opening, "x": 0, "xanchor": "left", "y": 1.02, "yanchor": "bottom"}
    layout |= {"height": 420, "showlegend": True, "hovermode": "closest", "updatemenus": [menu]}
    layout |= {"legend": {"x": 0.85, "xanchor": "right"}, "margin": {"t": 48}}
    traces = [trace | {"visible": i == opening} for i, one in enumerate(shown) for trace in one.traces]
    return {"data": traces, "layout": layout}


def _eccentricities(found: Findings, shown: list[_Shown], times_s: Array) -> Figure:
    x = times_s / found.clock.seconds

    def line(values: Array, name: str, colour: str, dash: str = "solid") -> Trace:
        trace = charts.line(x.round(3), (1e3 * values).round(3), name, colour, dash)
        return trace | {"line": trace["line"] | {"width": 1.3}}

    sizes, distances = [], []
    for index, one in enumerate(shown):
        sizes.append(line(one.eccentricity, one.name[:40], PALETTE[index % len(PALETTE)]))
        distances.append(line(one.from_frozen, one.name[:40], PALETTE[index % len(PALETTE)]))
    for frozen in sorted({round(abs(one.frozen), 6) for one in shown}):
        sizes.append(line(np.full(len(x), frozen), "frozen", INK, "dash"))
    panels = {"eccentricity (0.001)": sizes, "from frozen (0.001)": distances}
    figure = charts.over_time(panels, found.clock, found.run.end_s, legend=len(shown) <= 12)
    figure["layout"]["hovermode"] = "closest"
    return figure
