"""The tables printed at the end of a run."""

from collections import Counter

from rich import box
from rich.table import Table
from rich.text import Text

from groundsim.run.loop.results import StageResult
from interfaces.earth import DAY_S

_MOST_CONJUNCTIONS = 5


def duration(seconds: float) -> str:
    if seconds >= 2 * DAY_S:
        return f"{seconds / DAY_S:.2f} d"
    return f"{seconds / 3600:.1f} h" if seconds >= 3600 else f"{seconds:.0f} s"


def shares(start: float | None, end: float | None, arrow: str = ">") -> str:
    """In percent."""
    return "-" if start is None or end is None else f"{100 * start:.3f} {arrow} {100 * end:.3f}"


def amount(value: float) -> str:
    """To three figures, with k, M and bn."""
    value = float(f"{value:.3g}")
    size, unit = next((one for one in ((1e9, " bn"), (1e6, " M"), (1e3, " k")) if value >= one[0]), (1, ""))
    return f"{value / size:,g}{unit}"


def has_demand(stages: list[StageResult]) -> bool:
    """Whether weighting by the demand changes a figure."""
    pairs = (
        (s.earth_uncovered_start, s.earth_uncovered_end, s.demand_uncovered_start, s.demand_uncovered_end)
        for s in stages
    )
    return any(both[3] is not None and both[:2] != both[2:] for both in pairs)


def _table(*titles: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
    for number, title in enumerate(titles):
        table.add_column(title, justify="right" if number else "left", no_wrap=bool(number), overflow="fold")
    return table


def _ending(stage: StageResult) -> Text:
    lines = [duration(stage.end_s - stage.start_s) if stage.settled else "NO", *filter(None, [stage.outcome])]
    return Text("\n".join(lines), "" if stage.settled and stage.outcome in (None, "healed") else "bold red")


def stage_table(stages: list[StageResult]) -> Table:
    table = _table(
        "stage",
        "settled\noutcome",
        "rounds",
        "cost",
        "hole\ndeg",
        "delta-v\nm/s",
        "least\nm/s",
        "drag\nm/s",
    )
    # Left out unless it is news, for the sake of narrow terminals.
    broken = any(stage.limit_violations for stage in stages)
    if broken:
        table.add_column("limits\nbroken", justify="right", no_wrap=True)
    for stage in stages:
        table.add_row(
            Text(stage.name),
            _ending(stage),
            str(stage.planning_rounds),
            f"{stage.cost_start:.3f} > {stage.cost_end:.3f}",
            f"{stage.uncovered_deg_start:.2f} > {stage.uncovered_deg_end:.2f}",
            f"{stage.delta_v_m_s:.2f}",
            f"{stage.least_delta_v_m_s:.2f}",
            "-" if stage.drag_m_s is None else f"{stage.drag_m_s:.2f}",
            *[Text(str(stage.limit_violations), "bold red" if stage.limit_violations else "")] * broken,
        )
    return table


def fleet_table(stages: list[StageResult]) -> Table:
    """What concerns all planes together."""
    planes = any(stage.earth_uncovered_end is not None for stage in stages)
    table = _table("stage", "closest\nkm", "unsafe\npasses", *["Earth uncovered\n%"] * planes)
    if demand := has_demand(stages):
        table.add_column("demand uncovered\n%", justify="right", no_wrap=True)
    for stage in stages:
        table.add_row(
            Text(stage.name),
            "-" if stage.closest_approach_km is None else f"{stage.closest_approach_km:,.2f}",
            Text(str(stage.unsafe_passes), "bold red" if stage.unsafe_passes else ""),
            *[shares(stage.earth_uncovered_start, stage.earth_uncovered_end)] * planes,
            *[shares(stage.demand_uncovered_start, stage.demand_uncovered_end)] * demand,
        )
    return table


def timing_table(timing: dict[int, dict[str, float]]) -> Table:
    keys = list(dict.fromkeys(key for figures in timing.values() for key in figures))
    table = _table("satellite", *(key.replace("_", " ") for key in keys))
    for satellite, figures in sorted(timing.items()):
        table.add_row(str(satellite), *(f"{figures[key]:.6g}" if key in figures else "-" for key in keys))
    return table


def _by_limit(stage: StageResult) -> str:
    counts: Counter[str] = sum((Counter(one.limit_violations) for one in stage.satellites), Counter())
    return f" ({', '.join(f'{limit} {count}' for limit, count in counts.items())})" if counts else ""


def _unsafe(stage: StageResult) -> str:
    count, worst = (
        stage.unsafe_passes,
        next((one for one in stage.closest_passes or () if not one.safe), None),
    )
    text = f"In stage '{stage.name}' {count:,} pass{' was' if count == 1 else 'es were'} unsafe"
    if worst is None:
        return f"{text}."
    return (
        f"{text}: {' and '.join(map(str, worst.satellites))} came within {worst.distance_km:.2f} km at "
        f"{duration(worst.time_s)}, {worst.height_km * 1e3:.0f} m apart in height."
    )


def warnings(stages: list[StageResult], min_separation_km: float) -> list[str]:
    """What a reader of the table must not miss."""
    lines = []
    for stage in stages:
        if not stage.settled:
            lines.append(
                f"Stage '{stage.name}' had not settled after {duration(stage.end_s - stage.start_s)}."
            )
        if stage.outcome_reason:
            lines.append(f"Stage '{stage.name}' ends {stage.outcome}: {stage.outcome_reason}.")
        lines += [
            f"Satellite {one.satellite} passed {one.name} at {one.miss_m:,.0f} m: the probability of "
            f"collision went from {one.probability_start:.1e} to {one.probability_end:.1e}, "
            f"on {one.delta_v_m_s:.3f} m/s."
            for one in sorted(stage.conjunctions or (), key=lambda one: -one.probability_end)[
                :_MOST_CONJUNCTIONS
            ]
        ]
        if not stage.order_kept:
            lines.append(f"In stage '{stage.name}' two satellites passed each other.")
        if stage.min_separation_km is not None and stage.min_separation_km < min_separation_km:
            lines.append(
                f"In stage '{stage.name}' two satellites were {stage.min_separation_km:.1f} km apart."
            )
        if stage.unsafe_passes:
            lines.append(_unsafe(stage))
        if stage.limit_violations:
            lines.append(
                f"In stage '{stage.name}' commands broke a thruster's limits {stage.limit_violations} times"
                f"{_by_limit(stage)}."
            )
        if stage.neighbours_off_s:
            lines.append(
                f"In stage '{stage.name}' ring neighbours had their payloads off together for "
                f"{duration(stage.neighbours_off_s)}."
            )
    unwell = [s for stage in stages[-1:] for s in stage.satellites if s.reason or s.mode != "holding"]
    return lines + [f"Satellite {s.id} is {s.mode}{': ' * bool(s.reason)}{s.reason}." for s in unwell[:20]]
