"""Still pictures, drawn with matplotlib."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from groundsim.outputs.report.charts import BLUE, INK, RED
from groundsim.outputs.report.events import marks
from groundsim.outputs.report.findings import Findings

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # names are the user's, and may hold dollar signs
    "text.usetex": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e9ed",
    "legend.frameon": False,
}


@contextmanager
def picture(path: Path, width_in: float, height_in: float, dpi: int = 110) -> Iterator[Figure]:
    """A figure that is saved as a PNG when the block ends. It needs no display."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((width_in, height_in), dpi, layout="constrained")
        yield figure
        figure.savefig(path, format="png", dpi=dpi)


def save_cost(found: Findings, path: Path) -> None:
    frames, clock = found.frames, found.clock
    with picture(path, 8, 5) as figure:
        cost, hole = figure.subplots(2, sharex=True, height_ratios=(3, 2))
        cost.plot(frames.times_s / clock.seconds, frames.cost, color=BLUE)
        cost.set(title=found.run.manifest.name[:70], ylabel="cost")
        hole.plot(frames.times_s / clock.seconds, frames.hole_deg, color=RED)
        hole.set(xlabel=clock.title, ylabel="hole (deg)")
        _mark_events(found, cost, hole)


def _mark_events(found: Findings, labelled: Axes, plain: Axes) -> None:
    for time_s, label in marks(found.run):
        x = time_s / found.clock.seconds
        for axes in (labelled, plain):
            axes.axvline(x, color=INK, linewidth=0.8, linestyle=":")
        place = labelled.get_xaxis_transform()
        text = labelled.annotate(label, (x, 1), (-3, 0), place, "offset points", rotation=90, size=8)
        text.set(ha="right", va="top", bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1})
