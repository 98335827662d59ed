"""Flies the paper's cases and rewrites the table and picture of docs/paper.md."""

import re
import tempfile
from pathlib import Path

from groundsim.inputs.scenario.load import load_scenario
from groundsim.outputs.report.findings import examine
from groundsim.outputs.report.pictures import picture
from groundsim.run import runfolder
from groundsim.run.loop.runner import fly

DOCS = Path(__file__).parents[2] / "docs"
PANELS = {
    "Recovery": ("cyber-full", "cyber-partial"),
    "Anchors and equal spacing": ("cyber-full", "cyber-anchored", "cyber-equal-spacing"),
    "Spares": ("loss-three-spares", "loss-two-spares"),
}
CASES = tuple(dict.fromkeys(name for names in PANELS.values() for name in names))
COLUMNS = (
    "Case",
    "Stage",
    "Cost at start",
    "Cost settled",
    "Rounds",
    "Hours",
    "Effort, m²/s³",
    "Delta-v, km/s",
)


def main() -> None:
    rows: list[tuple[str, ...]] = [COLUMNS, ("---",) * 2 + ("---:",) * 6]
    curves = {}
    for name in CASES:
        stages = fly(load_scenario(name)).stages
        # For the picture every stage lasts equally long, so that the cases line up.
        even = load_scenario(name, {f"stage[{number}].duration_days": 0.25 for number in (1, 2, 3)})
        with tempfile.TemporaryDirectory() as scratch:
            runfolder.prepare(Path(scratch), overwrite=False)
            fly(even, Path(scratch))
            frames = examine(Path(scratch)).frames
        curves[name] = frames.times_s / 3600, frames.cost
        for s in stages:
            figures = (
                f"{s.cost_start:.3f} {s.cost_end:.4f} {s.planning_rounds} {(s.end_s - s.start_s) / 3600:.1f} "
                f"{s.control_effort_m2_s3:.0f} {s.delta_v_m_s / 1e3:.1f}"
            )
            rows.append((f"`{name}`" if s is stages[0] else "", s.name, *figures.split()))
    with picture(DOCS / "images/paper.png", 11, 3.4, dpi=100) as figure:
        for axes, (title, names) in zip(figure.subplots(1, 3), PANELS.items(), strict=True):
            for name, dashes in zip(names, ("-", "--", ":"), strict=False):
                axes.plot(*curves[name], dashes, label=name)
            axes.set(title=title, xlabel="time (hours)", ylabel="coverage cost")
            axes.margins(y=0.05)
            axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2)
    table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    page = DOCS / "paper.md"
    page.write_text(re.sub(r"\| Case \|.*\n(\|.*\n)*", table, page.read_text("utf-8"), count=1), "utf-8")
    print(table)


if __name__ == "__main__":
    main()
