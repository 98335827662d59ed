"""The report of one run."""

from pathlib import Path

from groundsim.outputs.coverage import earth, grid
from groundsim.outputs.coverage.earth import Outages
from groundsim.outputs.coverage.figures import as_json
from groundsim.outputs.report import charts, maps
from groundsim.outputs.report.burns import add_burns
from groundsim.outputs.report.charts import BLUE, GREEN, GREY, INK, RED
from groundsim.outputs.report.events import marks, timeline
from groundsim.outputs.report.explorer import explorer_data
from groundsim.outputs.report.findings import MOMENTS, Findings, cautions, describe, examine, facts, verdict
from groundsim.outputs.report.page import Page
from groundsim.outputs.report.people import add_people, people_facts
from groundsim.outputs.report.pictures import save_cost
from groundsim.outputs.report.planes import add_long_run, add_passes, add_planes
from groundsim.outputs.report.spares import spares_section
from groundsim.outputs.terminal.tables import duration
from groundsim.run import runfolder

COST = (
    "Cost is half the squared difference between coverage intensity and demand, round the ring and over one "
    "orbit; lower is better. The hole is the angle of the ring under no footprint."
)
_COLOURS = {"start": BLUE, "before": BLUE, "worst": RED, "end": GREEN}
_MOST_LINES = 1000
_MOST_CAUTIONS = 12
_SPARSE = 0.9  # share covered of the area in reach; below this the gaps between planes outweigh any hole


def write_report(folder: Path) -> Path:
    """Write report.html, cost.png and ground.json into a run folder, and return the path of the first."""
    found = examine(folder)
    run_page(found).save(folder / runfolder.REPORT)
    save_cost(found, folder / runfolder.PLOT)
    runfolder.write_json(folder / runfolder.GROUND, as_json(found.run, found.ground))
    return folder / runfolder.REPORT


def run_page(found: Findings) -> Page:
    page = Page(found.run.manifest.name)
    page.paragraph(describe(found.run))
    page.paragraph(verdict(found), "verdict" if found.healed else "verdict bad")
    page.cards([*facts(found), *people_facts(found)])
    lines = cautions(found)
    for text in lines[:_MOST_CAUTIONS]:
        page.paragraph(text, "caution")
    if more := lines[_MOST_CAUTIONS:]:
        page.paragraph(f"And {len(more)} more; see summary.json and run.json.", "caution")
    _cost(page, found)
    spares_section(page, found.run)
    page.explorer(explorer_data(found))
    add_burns(page, found)
    add_planes(page, found)
    add_passes(page, found)
    _earth(page, found)
    _timeline(page, found)
    return page


def _cost(page: Page, found: Findings) -> None:
    run, frames = found.run, found.frames
    times = frames.times_s / found.clock.seconds
    page.heading("Cost over time")
    page.paragraph(f"{COST} Dotted lines mark the scenario's events.")
    if any(one.payload_off_s for stage in run.summary.stages for one in stage.satellites):
        page.paragraph(
            "These are the formation's, with every payload counted as on. What slews and burns take from it "
            "shows on the turning Earth, as flown."
        )
    panels = {
        "cost": [charts.line(times, frames.cost, "cost", BLUE)],
        "hole (deg)": [charts.line(times, frames.hole_deg, "hole", RED)],
    }
    page.chart("cost", charts.over_time(panels, found.clock, run.end_s, marks(run)))
    rows = [
        (
            stage.name,
            stage.outcome or "-",
            duration(stage.start_s),
            duration(stage.end_s - stage.start_s) if stage.settled else "not settled",
            str(stage.planning_rounds),
            f"{stage.cost_start:.3f} → {stage.cost_end:.3f}",
            f"{stage.uncovered_deg_start:.2f} → {stage.uncovered_deg_end:.2f}",
            f"{stage.delta_v_m_s:.2f}",
            f"{stage.least_delta_v_m_s:.2f}",
            "-" if stage.limit_violations is None else str(stage.limit_violations),
        )
        for stage in run.summary.stages
    ]
    if rows:
        titles = ("Stage", "Outcome", "Starts", "Settles in", "Planning rounds", "Cost", "Hole (deg)")
        page.table((*titles, "Delta-v (m/s)", "Minimum (m/s)", "Limits broken"), rows)


def outage(seconds: float) -> str:
    if not seconds:
        return "none"
    return f"{seconds / 60:.1f} min" if seconds < 3600 else duration(seconds)


def _earth(page: Page, found: Findings) -> None:
    run, ground, series = found.run, found.ground, found.ground.series
    cases = {MOMENTS[name]: outages for name, outages in ground.held.items()} | {"As flown": ground.flown}
    sparse = all(one.covered.mean() < _SPARSE * (1 - one.never_covered) for one in ground.held.values())
    page.heading("On the turning Earth")
    page.paragraph(_method(found))
    if sparse:
        page.paragraph(
            "This fleet leaves much of the Earth uncovered even when whole, so most outages below are the "
            "wait for the Earth to turn under a plane. A loss shows in the area covered, and in the time "
            "uncovered that it adds at each latitude."
        )
    times = series.times_s / found.clock.seconds
    curves = {"area covered (%)": 100 * series.covered}
    if not sparse:
        curves["longest outage (min)"] = series.longest_outage_s / 60
    style = {} if ground.whole else {"mode": "markers", "marker": {"size": 4}}  # nothing is known between
    panels = {
        title: [charts.line(times, values, "As flown", INK) | style] for title, values in curves.items()
    }
    for name, outages in ground.held.items():
        level = [100 * outages.covered.mean()] * 2
        reference = charts.line(
            [0, run.end_s / found.clock.seconds], level, MOMENTS[name], _COLOURS[name], "dot"
        )
        panels["area covered (%)"].append({**reference, "hoverinfo": "skip"})
    page.chart("earth", charts.over_time(panels, found.clock, run.end_s, marks(run), legend=True))

    held_s = next(iter(ground.held.values())).times_s.size * earth.STEP_S
    page.paragraph(
        f"To compare like with like, each formation ({', '.join(ground.held)}) is held as it stood and "
        f"carried over the same {duration(held_s)} of the Earth's turn. As flown is the run itself."
    )
    page.table(("", *cases), _earth_rows(found, list(cases.values())))
    clock = charts.outage_clock(cases)
    styles = [*((_COLOURS[name], "solid") for name in ground.held), (GREY, "dot")]
    page.chart("latitudes", charts.by_latitude(cases, styles, clock, sparse, run.band_deg))
    if any(outages.never_covered for outages in cases.values()):
        page.paragraph("Places that are never covered are grey on the maps, and left out of longest outages.")
    page.chart("map", maps.outage_maps(cases, run.manifest.sites, run.band_deg))
    banded = "Dashed lines bound the demand, and the colours span the outages between them. "
    page.paragraph(f"{banded * (run.band_deg != [-90, 90])}Coastlines: Natural Earth, in the public domain.")
    add_long_run(page, run)
    add_people(page, found, cases)


def _method(found: Findings) -> str:
    ground = found.ground
    text = (
        f"Coverage is tested every {earth.STEP_S:g} s, on a {grid.CELL_DEG}° grid and at each named site. "
        f"Each point of the chart spans {outage(ground.series.span_s)}."
    )
    if ground.whole:
        return text
    windows, steps = ground.flown.times_s.shape
    return (
        f"{text} This run is too large to test throughout, so {windows} windows of "
        f"{outage(steps * earth.STEP_S)} stand for it, one from the first event if there is one: "
        "a longer outage may lie between or across them."
    )


def _earth_rows(found: Findings, cases: list[Outages]) -> list[tuple[str, ...]]:
    rows = [
        ("Area covered, mean", *(f"{outages.covered.mean():.2%}" for outages in cases)),
        ("Area never covered", *(f"{outages.never_covered:.2%}" for outages in cases)),
        ("Longest outage anywhere", *(outage(outages.longest_s) for outages in cases)),
    ]
    if (band := found.run.band_deg) != [-90, 90]:
        title = f"Longest outage from {band[0]:g}° to {band[1]:g}° of latitude"
        rows.append((title, *(outage(outages.longest_within_s(*band)) for outages in cases)))
    for index, site in enumerate(found.run.manifest.sites):
        cells = (_at_site(outages, index) for outages in cases)
        rows.append((f"{site.name}: longest outage (time uncovered)", *cells))
    return rows


def _at_site(outages: Outages, index: int) -> str:
    longest_s, share = outages.sites.longest_s[index], outages.sites.uncovered[index]
    if share == 1:
        return "never covered"
    return f"{outage(longest_s)} ({share:.2%})" if share else "none"


def _timeline(page: Page, found: Findings) -> None:
    lines = timeline(found.run)
    page.heading("Timeline")
    if not lines:
        page.paragraph("Nothing happened.")
        return
    kept = sorted(lines, key=lambda line: line.source != "world")[:_MOST_LINES]
    if len(kept) < len(lines):
        page.paragraph(f"{len(kept)} of {len(lines)} lines, the scenario's first; run.json has them all.")
    rows = [
        (
            f"{line.time_s / found.clock.seconds:.3f}",
            f"{line.time_s:.0f}",
            "scenario" if line.source == "world" else line.source,
            line.kind,
            line.who,
            line.details,
        )
        for line in sorted(kept, key=lambda line: line.time_s)
    ]
    titles = (found.clock.unit.capitalize(), "Seconds", "Source", "Event", "Satellites", "Details")
    page.table(titles, rows, "words")
