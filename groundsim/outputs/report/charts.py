"""The report's fixed charts, as plotly figures in plain data."""

from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from groundsim.outputs.coverage import grid
from groundsim.outputs.coverage.earth import Outages
from groundsim.outputs.report.events import Mark
from groundsim.outputs.report.frames import Clock
from interfaces.earth import DAY_S

Figure = dict[str, Any]
Trace = dict[str, Any]

BLUE, RED, GREEN, GREY, INK = "#2166ac", "#d1392b", "#1b9e77", "#8a94a0", "#1d2733"
PALETTE = (BLUE, "#e08214", GREEN, RED, "#7b5ea7", "#8c613c", "#d463a9", GREY)
_PANEL_PX = 190


def label(text: str) -> str:
    """Plotly reads tags and entities in a label."""
    return escape(text, quote=False)


def numbers(values: ArrayLike, decimals: int) -> list[Any]:
    """Short enough for JSON, with None for NaN."""
    rounded = np.round(np.asarray(values, np.float64), decimals)
    return list(np.where(np.isfinite(rounded), rounded.astype(object), np.array(None)).tolist())


def line(x: ArrayLike, y: ArrayLike, name: str, colour: str, dash: str = "solid") -> Trace:
    points = {"x": numbers(x, 6), "y": numbers(y, 4), "mode": "lines" if np.size(x) > 1 else "markers"}
    return {**points, "name": label(name), "line": {"color": colour, "width": 2, "dash": dash}}


def axis_name(kind: str, index: int) -> str:
    return f"{kind}{index + 1}" if index else kind


def _share_legend(traces: list[Trace]) -> list[Trace]:
    """One entry switches a name's lines in every panel."""
    leaders = {trace["name"]: trace for trace in reversed(traces)}
    return [{**t, "legendgroup": t["name"], "showlegend": t is leaders[t["name"]]} for t in traces]


def event_lines(marks: Sequence[Mark], clock: Clock) -> Figure:
    """Layout that marks events on a time axis."""
    dotted = {"type": "line", "yref": "paper", "y0": 0, "y1": 1}
    dotted |= {"line": {"color": INK, "width": 1, "dash": "dot"}}
    upright = {"yref": "paper", "y": 1, "xanchor": "right", "yanchor": "top", "textangle": -90, "xshift": -3}
    upright |= {"showarrow": False, "font": {"size": 11}, "bgcolor": "rgba(255,255,255,0.75)"}
    places = [(mark.time_s / clock.seconds, label(mark.label)) for mark in marks]
    return {
        "shapes": [{**dotted, "x0": x, "x1": x} for x, _ in places],
        "annotations": [{**upright, "x": x, "text": text} for x, text in places if text],
    }


def over_time(
    panels: dict[str, list[Trace]],
    clock: Clock,
    end_s: float,
    marks: Sequence[Mark] = (),
    legend: bool = False,
    least: float = 0.1,
) -> Figure:
    """Panels one above the other, by the title of their y axis. One that nears zero reaches to `least`."""
    end = max(end_s, 1.0) / clock.seconds
    x_axis = {"title": {"text": clock.title}, "anchor": axis_name("y", len(panels) - 1)}
    layout = {
        **event_lines(marks, clock),
        "height": 80 + _PANEL_PX * len(panels),
        "xaxis": {**x_axis, "range": [-0.03 * end, 1.005 * end]},
        "showlegend": legend,
        "hovermode": "x",
    }
    traces = []
    for index, (title, lines) in enumerate(panels.items()):
        domain = [1 - (index + 1) / len(panels), 1 - (index + 0.12 * bool(index)) / len(panels)]
        layout[axis_name("yaxis", index)] = {"title": {"text": title}, "domain": domain}
        values = (y for trace in lines for y in trace["y"] if y is not None)
        if least and min(values, default=0) < least / 10:
            layout[axis_name("yaxis", index)]["autorangeoptions"] = {"include": [0, least]}
        traces += [{**trace, "yaxis": axis_name("y", index)} for trace in lines]
    return {"data": _share_legend(traces), "layout": layout}


def outage_clock(cases: dict[str, Outages]) -> Clock:
    """Minutes or hours; days would be too coarse for the shorter outages."""
    return Clock.spanning(min(max(outages.longest_s for outages in cases.values()), DAY_S))


def by_latitude(
    cases: dict[str, Outages],
    styles: Sequence[tuple[str, str]],
    clock: Clock,
    relative: bool = False,
    band_deg: Sequence[float] = (-90, 90),
) -> Figure:
    """With `relative`, the time uncovered is what each case adds to the first."""
    base = next(iter(cases.values())).cells.uncovered if relative else 0.0
    share_title = "added time uncovered (%)" if relative else "time uncovered (%)"
    traces, rows = [], grid.rows_within(*band_deg)
    for (name, outages), (colour, dash) in zip(cases.items(), styles, strict=True):
        cells = outages.cells
        longest = np.where(cells.uncovered < 1, cells.longest_s, -np.inf).max(axis=1) / clock.seconds
        traces.append(line(grid.LATITUDES_DEG[rows], longest[rows], name, colour, dash))
        share = line(
            grid.LATITUDES_DEG[rows], 100 * (cells.uncovered - base)[rows].mean(axis=1), name, colour, dash
        )
        traces.append({**share, "xaxis": "x2", "yaxis": "y2"})
    x_axis = {"title": {"text": "latitude (deg)"}, "range": [-90, 90], "dtick": 30}
    layout = {
        "height": 340,
        "hovermode": "x",
        "xaxis": {**x_axis, "domain": [0, 0.46]},
        "xaxis2": {**x_axis, "domain": [0.54, 1], "anchor": "y2"},
        "yaxis": {"title": {"text": f"longest outage ({clock.unit})"}, "rangemode": "nonnegative"},
        "yaxis2": {"title": {"text": share_title}, "anchor": "x2", "rangemode": "tozero"},
    }
    return {"data": _share_legend(traces), "layout": layout}
