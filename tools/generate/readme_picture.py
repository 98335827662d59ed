"""Flies the bundled real-earth-loss scenario and draws the README's picture.

Usage: python tools/generate/readme_picture.py [FILE]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from PIL import Image

from groundsim.inputs.scenario.load import load_scenario
from groundsim.outputs.history import Rows, ring_of
from groundsim.outputs.report.charts import BLUE, GREY, INK, RED
from groundsim.outputs.report.findings import Findings, examine, facts, verdict
from groundsim.outputs.report.pictures import picture
from groundsim.physics.jit import Array
from groundsim.run import runfolder
from groundsim.run.loop.runner import fly

ORBIT = 1.3  # in Earth radii; not to scale


def points(radius: float | Array, angles: Array) -> tuple[Array, Array]:
    return radius * np.cos(angles), radius * np.sin(angles)


def draw_ring(axes: Axes, rows: Rows, title: str, hole_deg: float) -> None:
    phases, half_widths, _ = ring_of(rows)
    axes.add_patch(Circle((0, 0), 1, facecolor="#f4f7fa", edgecolor=GREY, linewidth=0.6))
    for phase, half_width in zip(phases, half_widths, strict=True):
        angles = phase + half_width * np.array([0, *np.linspace(-1, 1, 20)])
        axes.fill(*points(np.array([ORBIT] + [1] * 20), angles), color=BLUE, alpha=0.3, linewidth=0)
    angles = np.linspace(0, 2 * np.pi, 3600)
    bare = (np.cos(angles[:, None] - phases) < np.cos(half_widths)).all(axis=1)
    axes.plot(*points(np.where(bare, 1, np.nan), angles), color=RED, linewidth=5, solid_capstyle="butt")
    axes.plot(*points(ORBIT, phases), "o", color=BLUE, markersize=6)
    words = f"{hole_deg:.1f}° hole" if bare.any() else "no hole"
    axes.text(0, 0, words, ha="center", va="center", size=14, color=RED if bare.any() else INK)
    axes.set(aspect=1, xlim=(-1.42, 1.42), ylim=(-1.42, 1.42), title=title)
    axes.axis("off")


def draw(found: Findings, path: Path) -> None:
    frames, clock, moments = found.frames, found.clock, found.story.moments
    _, healing, delta_v, _ = facts(found)
    samples = found.run.history(0).samples(frames.times_s)
    with picture(path, 11, 3.6, dpi=120) as figure:
        before, middle, after = figure.subplots(1, 3, width_ratios=(1, 1.5, 1))
        draw_ring(before, samples.at(moments["worst"]), "One satellite is lost", found.hole_deg("worst"))
        draw_ring(after, samples.at(moments["end"]), f"{healing.value} later", found.hole_deg("end"))
        middle.fill_between(frames.times_s / clock.seconds, frames.hole_deg, color=RED, alpha=0.12)
        middle.plot(frames.times_s / clock.seconds, frames.hole_deg, color=RED, linewidth=2)
        middle.set(xlabel=clock.title, ylabel="hole (deg)", title=verdict(found).rstrip("."))
        cost = f"{delta_v.value} for the whole fleet,\n{delta_v.detail.partition(' of ')[0]}"
        middle.text(0.98, 0.87, cost, transform=middle.transAxes, ha="right", va="top", color=INK)
    Image.open(path).convert("RGB").quantize(128).save(path, optimize=True)


def main() -> None:
    path = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[2] / "docs/images/healing.png"
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        runfolder.prepare(folder, overwrite=False)
        fly(load_scenario("real-earth-loss"), folder)
        draw(examine(folder), path)
    print(f"Wrote {path}")


if __name__ == "__main__":
    main()
