"""A campaign's results as a CSV table and as plots."""

import csv
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from groundsim.bench.campaign.plan import LOST, Axis, Plan
from groundsim.bench.campaign.result import Result
from groundsim.inputs.reading.table import inert_cell
from groundsim.inputs.reading.text import parse_value
from groundsim.outputs.report.charts import BLUE, GREY, RED
from groundsim.outputs.report.pictures import picture
from groundsim.physics.jit import Array
from groundsim.run.draft import drafting

_ROWS = {
    "delta_v_m_s": "fleet delta-v (m/s)",
    "heal_days": "time to heal (days)",
    "hole_end_deg": "hole at the end (deg)",
    "planning_rounds": "planning rounds",
}
_MOST_COLUMNS = 6
_MOST_TICKS = 12


def write_table(path: Path, plan: Plan, results: Sequence[Result]) -> None:
    with drafting(path) as draft, draft.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream)
        writer.writerow(map(inert_cell, ["case", *(axis.key for axis in plan.axes), *Result._fields[1:]]))
        for result in results:
            settings = (_cell(text) for text in plan.settings(result.case).values())
            writer.writerow(map(inert_cell, [result.case, *settings, *result[1:]]))


def _cell(text: str) -> float | str:
    value = parse_value(text)
    return value if type(value) in (int, float, str) else text


def write_plots(path: Path, plan: Plan, results: Sequence[Result]) -> None:
    """Each figure against each axis, with a dot for each case."""
    axes = ([axis for axis in plan.axes if len(axis.values) > 1] or plan.axes[:1])[:_MOST_COLUMNS]
    with picture(path, 3.5 + 3.5 * len(axes), 9) as figure:
        panels = figure.subplots(len(_ROWS), len(axes), sharex="col", sharey="row", squeeze=False)
        for column, axis in zip(panels.T, axes, strict=True):
            places = _places(column[-1], axis)
            x = np.array([places[plan.settings(result.case)[axis.key]] for result in results])
            for panel, field in zip(column, _ROWS, strict=True):
                _plot(panel, x, results, field)
        for panel, title in zip(panels[:, 0], _ROWS.values(), strict=True):
            panel.set_ylabel(title)
            top = max(1.1 * panel.dataLim.y1, 0.1)
            panel.set_ylim(-0.04 * top, top)
        errors = sum(result.status == "error" for result in results)
        left_out = f"; {errors} failed and are not shown" if errors else ""
        if broken := sum(bool(result.limit_violations) for result in results):
            left_out += f"; {broken} broke a thruster's limits"
        if unsafe := sum(bool(result.unsafe_passes) for result in results):
            left_out += f"; {unsafe} had unsafe passes"
        if short := sum(result.falls_short for result in results):
            left_out += f"; {short} settled without healing"
        versions = sorted({str(result.software) for result in results})
        mixed = f"\nflown by Ringkeeper {' and '.join(versions)}" if len(versions) > 1 else ""
        figure.suptitle(f"{Path(plan.origin).stem}: {len(results)} of {len(plan)} cases{left_out}{mixed}")
        figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)


def _places(panel: Axes, axis: Axis) -> dict[str, float]:
    """Quantities lie on a scale. Ids, seeds and words are only set side by side."""
    panel.set_xlabel(axis.key)
    cells = [_cell(text) for text in axis.values]
    if axis.key.rpartition(".")[2] not in (LOST, "seed", "satellite") and str not in map(type, cells):
        return {text: float(cell) for text, cell in zip(axis.values, cells, strict=True)}
    step = -(-len(cells) // _MOST_TICKS)
    labels = [str(cell)[:20] for cell in cells[::step]]
    panel.set_xticks(range(0, len(cells), step), labels, rotation=45 if len("".join(labels)) > 30 else 0)
    panel.set_xlim(-0.5, len(cells) - 0.5)
    return {text: place for place, text in enumerate(axis.values)}


def _plot(panel: Axes, x: Array, results: Sequence[Result], field: str) -> None:
    def column(name: str) -> Array:
        return np.array([getattr(result, name) for result in results], np.float64)

    if field == "delta_v_m_s":
        panel.plot(x, column("least_delta_v_m_s"), "_", color=GREY, markersize=14, label="physical minimum")
        if any(result.drag_m_s for result in results):
            panel.plot(x, column("drag_m_s"), "+", color=GREY, label="lost to drag")
    if field == "planning_rounds":
        panel.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    for status, marker, colour in (("settled", "o", BLUE), ("unsettled", "x", RED)):
        chosen = np.array([result.status == status for result in results])
        if chosen.any():
            panel.plot(x[chosen], column(field)[chosen], marker, color=colour, markersize=4, label=status)
