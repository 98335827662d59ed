"""What outages mean to the people of a map of demand."""

import numpy as np

from groundsim.outputs.coverage.earth import Outages
from groundsim.outputs.coverage.figures import people_minutes_per_day
from groundsim.outputs.report import maps
from groundsim.outputs.report.findings import Fact, Findings
from groundsim.outputs.report.page import Page
from groundsim.outputs.terminal.tables import amount, duration
from interfaces.earth import DAY_S

_MOST_DECADES = 5  # on the colour scale


def people_facts(found: Findings) -> list[Fact]:
    if (people := found.run.people) is None:
        return []
    held = found.ground.held
    totals = (amount(people_minutes_per_day(people, outages).sum()) for outages in held.values())
    return [Fact("People-minutes of outage a day", " → ".join(totals), " → ".join(held))]


def add_people(page: Page, found: Findings, cases: dict[str, Outages]) -> None:
    run = found.run
    if (people := run.people) is None or run.manifest.ground_demand is None:
        return
    daily = {name: people_minutes_per_day(people, outages) for name, outages in cases.items()}
    whole = people_minutes_per_day(people, found.ground.flown).sum() * run.end_s / DAY_S
    page.heading("People without coverage")
    page.paragraph(
        f"The weights of the demand's map are taken as people, {amount(people.sum())} in all. Over the "
        f"{duration(run.end_s)} of the run they had {amount(whole)} people-minutes of outage."
    )
    rows = [
        ("People-minutes of outage a day", *(amount(cells.sum()) for cells in daily.values())),
        ("Minutes a day for each person", *(f"{cells.sum() / people.sum():.2f}" for cells in daily.values())),
        ("People with any outage", *(amount(people[cells > 0].sum()) for cells in daily.values())),
        ("People never covered", *(amount(people[one.cells.uncovered == 1].sum()) for one in cases.values())),
    ]
    page.table(("", *cases), rows)
    if worst := max(cells.max() for cells in daily.values()):
        top = int(np.ceil(np.log10(worst)))
        page.chart("people", maps.people_maps(daily, range(top - _MOST_DECADES, top + 1)))
    if credit := run.manifest.ground_demand.credit:
        page.paragraph(f"Map of demand: {credit}")
