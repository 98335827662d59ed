"""The report's maps of the Earth."""

import json
from collections.abc import Sequence
from functools import cache
from importlib.resources import files

import numpy as np

from groundsim.outputs.coverage import grid
from groundsim.outputs.coverage.earth import Outages
from groundsim.outputs.flown import Site
from groundsim.outputs.report.charts import INK, RED, Figure, Trace, axis_name, label, numbers
from groundsim.outputs.report.frames import Clock
from groundsim.outputs.terminal.tables import amount
from groundsim.physics.jit import Array
from interfaces.earth import DAY_S

_CLEAR, _NEVER, _BAND = "#f4f7fa", "#c5cbd3", "#2f9bf0"
_OUTAGE_SCALE = [[0, _CLEAR], [0.001, "#fff3c4"], [0.35, "#fdae52"], [0.7, RED], [1, "#5c0f24"]]
_MOST_SITE_NAMES = 12


def outage_maps(cases: dict[str, Outages], sites: Sequence[Site], band_deg: Sequence[float]) -> Figure:
    """The longest outage, on a colour scale that spans the band's. Places that are never covered are grey."""
    top_s = max(60.0, *(outages.longest_within_s(*band_deg) for outages in cases.values()))
    clock, panels = Clock.spanning(min(top_s, DAY_S)), {}
    for name, outages in cases.items():
        longest = np.where(outages.cells.uncovered < 1, outages.cells.longest_s / clock.seconds, np.nan)
        edges = [_parallel(edge) for edge in band_deg if abs(edge) < 90]
        panels[name] = [_cells(longest, f"%{{z}} {clock.unit}"), _coasts(), _sites(sites), *edges]
    return _maps(panels, f"longest outage ({clock.unit})", (0, top_s / clock.seconds), _NEVER)


def people_maps(cases: dict[str, Array], decades: range) -> Figure:
    """People-minutes a day, on a logarithmic scale."""
    panels = {}
    for name, cells in cases.items():
        powers = np.log10(np.where(cells > 0, cells, np.nan)).clip(decades[0] + 0.01)
        text = [[amount(value) if value else "" for value in row] for row in cells.tolist()]
        panels[name] = [_cells(powers, "%{text}") | {"text": text}, _coasts()]
    figure = _maps(panels, "people-minutes a day in each cell", (decades[0], decades[-1]), _CLEAR)
    ticks = {"tickvals": list(decades), "ticktext": [amount(10.0**power) for power in decades]}
    figure["layout"]["coloraxis"]["colorbar"] |= ticks
    return figure


def _maps(panels: dict[str, list[Trace]], quantity: str, span: tuple[float, float], blank: str) -> Figure:
    rows = (len(panels) + 1) // 2
    bar = {"title": {"text": quantity, "side": "right"}, "thickness": 12, "len": 0.7}
    layout: Figure = {
        "height": 60 + 290 * rows,
        "coloraxis": {"colorscale": _OUTAGE_SCALE, "cmin": span[0], "cmax": span[1], "colorbar": bar},
        "plot_bgcolor": blank,
        "showlegend": False,
        "annotations": [],
    }
    traces = []
    for index, (name, layers) in enumerate(panels.items()):
        (row, column), x, y = divmod(index, 2), axis_name("x", index), axis_name("y", index)
        across, down = [0.52 * column, 0.52 * column + 0.48], [1 - (row + 1) / rows, 1 - (row + 0.16) / rows]
        angle = {"ticksuffix": "°", "showgrid": False}
        layout[axis_name("xaxis", index)] = {
            **angle,
            "domain": across,
            "anchor": y,
            "range": [-180, 180],
            "dtick": 60,
        }
        layout[axis_name("yaxis", index)] = {
            **angle,
            "domain": down,
            "anchor": x,
            "range": [-90, 90],
            "dtick": 30,
        }
        layout[axis_name("yaxis", index)]["visible"] = not column
        title = {"text": f"<b>{name}</b>", "showarrow": False, "yanchor": "bottom"}
        layout["annotations"].append({**title, "xref": f"{x} domain", "yref": f"{y} domain", "x": 0, "y": 1})
        traces += [{**trace, "xaxis": x, "yaxis": y} for trace in layers]
    return {"data": traces, "layout": layout}


def _cells(values: Array, reading: str) -> Trace:
    return {
        "type": "heatmap",
        "x": grid.LONGITUDES_DEG.tolist(),
        "y": grid.LATITUDES_DEG.tolist(),
        "z": numbers(values, 2),
        "coloraxis": "coloraxis",
        "hoverongaps": False,
        "hovertemplate": f"%{{y}} N, %{{x}} E: {reading}<extra></extra>",
    }


def _parallel(latitude_deg: float) -> Trace:
    style = {"mode": "lines", "line": {"color": _BAND, "width": 1.5, "dash": "dash"}, "hoverinfo": "skip"}
    return {"x": [-180, 180], "y": [latitude_deg] * 2, **style}


@cache
def coastlines() -> Array:
    """Longitudes, then latitudes, in degrees, with NaN between two lines."""
    lines = json.loads(files("groundsim.outputs.report").joinpath("coastlines.json").read_bytes())["lines"]
    points = np.concatenate([[*line, np.nan, np.nan] for line in lines]) / 10
    return np.asarray(points.reshape(-1, 2).T)


@cache
def _coasts() -> Trace:
    longitudes, latitudes = coastlines()
    style = {"mode": "lines", "line": {"color": "#46525f", "width": 0.7}, "hoverinfo": "skip"}
    return {"x": numbers(longitudes, 1), "y": numbers(latitudes, 1), **style}


def _sites(sites: Sequence[Site]) -> Trace:
    return {
        "x": [site.longitude_deg for site in sites],
        "y": [site.latitude_deg for site in sites],
        "text": [label(site.name) for site in sites],
        "mode": "markers+text" if len(sites) <= _MOST_SITE_NAMES else "markers",
        "textposition": ["top right" if site.longitude_deg < 90 else "top left" for site in sites],
        "textfont": {"size": 11, "color": INK, "shadow": "0 0 3px white, 0 0 3px white, 0 0 3px white"},
        "marker": {"color": "white", "size": 7, "line": {"color": INK, "width": 1.5}},
        "hoverinfo": "text",
    }
