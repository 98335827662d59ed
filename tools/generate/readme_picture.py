"""Flies the bundled real-earth-constellation scenario and draws the README's picture.

Usage: python tools/generate/readme_picture.py [FILE]
"""

import sys
import tempfile
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import LinearSegmentedColormap
from PIL import Image

from groundsim.inputs.scenario.load import load_scenario
from groundsim.outputs.coverage import grid
from groundsim.outputs.report.charts import RED
from groundsim.outputs.report.findings import Findings, examine, facts
from groundsim.outputs.report.maps import coastlines
from groundsim.outputs.report.pictures import picture
from groundsim.physics.jit import Array
from groundsim.run import runfolder
from groundsim.run.loop.runner import fly

_COLOURS = LinearSegmentedColormap.from_list("outage", ["#f4f7fa", "#fdae52", RED, "#5c0f24"])


def draw_map(axes: Axes, minutes: Array, most: float, title: str) -> QuadMesh:
    cells = axes.pcolormesh(
        grid.LONGITUDES_DEG, grid.LATITUDES_DEG, minutes, cmap=_COLOURS, vmin=0, vmax=most
    )
    axes.plot(*coastlines(), color="#46525f", linewidth=0.4)
    axes.set(aspect=1, xlim=(-180, 180), ylim=(-90, 90), title=title)
    axes.axis("off")
    return cells


def draw(found: Findings, path: Path) -> None:
    _, healing, delta_v, _ = facts(found)
    titles = {"worst": "One of 66 is lost", "end": f"{healing.value} and {delta_v.value} later"}
    minutes = {moment: found.ground.held[moment].cells.longest_s / 60 for moment in titles}
    with picture(path, 11, 2.9, dpi=120) as figure:
        panels = figure.subplots(1, 2)
        for axes, (moment, title) in zip(panels, titles.items(), strict=True):
            cells = draw_map(axes, minutes[moment], minutes["worst"].max(), title)
        figure.colorbar(cells, ax=panels, label="longest outage (min)", shrink=0.9, pad=0.02)
    Image.open(path).convert("RGB").quantize(128).save(path, optimize=True)


def main() -> None:
    path = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[2] / "docs/images/healing.png"
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        runfolder.prepare(folder, overwrite=False)
        fly(load_scenario("real-earth-constellation"), folder)
        draw(examine(folder), path)
    print(f"Wrote {path}")


if __name__ == "__main__":
    main()
