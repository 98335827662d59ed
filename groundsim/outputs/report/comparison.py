"""Several runs on one page."""

from collections.abc import Sequence
from pathlib import Path

from groundsim.outputs.report import charts
from groundsim.outputs.report.findings import Findings, describe, examine, facts, verdict
from groundsim.outputs.report.frames import Clock
from groundsim.outputs.report.page import Page
from groundsim.outputs.report.single import COST, outage

_DASHES = ("solid", "dash", "dot")
MOST_RUNS = len(charts.PALETTE) * len(_DASHES)


def comparison_page(folders: Sequence[Path]) -> Page:
    short = len({folder.resolve().name for folder in folders}) == len(folders)
    runs = {folder.resolve().name if short else str(folder): examine(folder) for folder in folders}
    page = Page(f"{len(runs)} runs compared")
    page.paragraph("Arrows lead from before the first event, through the worst moment, to the end.")
    titles = [fact.title for fact in facts(next(iter(runs.values())))]
    page.table(
        ("Run", *titles, "Final cost", "Longest outage at the end"),
        [(name, *_figures(found)) for name, found in runs.items()],
    )
    page.table(
        ("Run", "Outcome", "Delta-v", "Scenario"),
        [(name, *_words(found)) for name, found in runs.items()],
        "words",
    )
    page.heading("Over time")
    page.paragraph(f"{COST} Costs compare only between runs of the same initial fleet and demand.")
    page.chart("cost", _over_time(runs))

    page.heading("On the turning Earth, at the end of each run")
    page.paragraph(
        "Each final formation is held, and carried over the same turn of the Earth as in its own report."
    )
    ends = {name: found.ground.held["end"] for name, found in runs.items()}
    clock = charts.outage_clock(ends)
    page.chart("latitudes", charts.by_latitude(ends, _styles(len(runs)), clock))
    return page


def _figures(found: Findings) -> list[str]:
    cost, longest_s = found.frames.cost[-1], found.ground.held["end"].longest_s
    return [*(fact.value for fact in facts(found)), f"{cost:.3f}", outage(longest_s)]


def _words(found: Findings) -> tuple[str, str, str]:
    _, _, delta_v, _ = facts(found)
    return verdict(found), delta_v.detail, f"{found.run.manifest.name} · {describe(found.run)}"


def _styles(count: int) -> list[tuple[str, str]]:
    return [(colour, dash) for dash in _DASHES for colour in charts.PALETTE][:count]


def _over_time(runs: dict[str, Findings]) -> charts.Figure:
    end_s = max(found.run.end_s for found in runs.values())
    clock = Clock.spanning(end_s)
    panels: dict[str, list[charts.Trace]] = {}
    for (name, found), style in zip(runs.items(), _styles(len(runs)), strict=True):
        frames, series = found.frames, found.ground.series
        curves = {
            "cost": (frames.times_s, frames.cost),
            "hole (deg)": (frames.times_s, frames.hole_deg),
            "fleet delta-v (m/s)": (frames.times_s, frames.delta_v_m_s),
            "Earth covered (%)": (series.times_s, 100 * series.covered),
        }
        for title, (times_s, values) in curves.items():
            panels.setdefault(title, []).append(charts.line(times_s / clock.seconds, values, name, *style))
    return charts.over_time(panels, clock, end_s, legend=True)
