"""Runs a campaign from wherever it had got to, and shows its progress."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

from groundsim.bench.campaign import store
from groundsim.bench.campaign.cluster import connect, fly_on_cluster
from groundsim.bench.campaign.fingerprint import fingerprint
from groundsim.bench.campaign.local import fly_locally
from groundsim.bench.campaign.plan import Plan
from groundsim.bench.campaign.result import Result
from groundsim.bench.campaign.tables import write_plots, write_table
from groundsim.outputs.replay.timeline import printable
from interfaces import __version__


def sweep(plan: Plan, folder: Path, cores: int, scheduler: str | None) -> Counter[str]:
    """Fly each case that has no result yet, or only an error. Returns how many have each status."""
    console = Console(stderr=True)
    numbers = range(1, len(plan) + 1)
    fingerprints = _check_all(plan, console)
    with ExitStack() as stack:
        client = stack.enter_context(connect(scheduler)) if scheduler else None
        store.claim(folder, plan, fingerprints)
        results, add = stack.enter_context(store.journal(folder, len(plan)))
        due = [case for case in numbers if case not in results or results[case].status == "error"]
        _say(console, f"{len(plan)} cases: {len(plan) - len(due)} already done, {len(due)} to fly")
        if others := {str(r.software) for r in results.values() if r.status != "error"} - {__version__}:
            versions = f"Ringkeeper {', '.join(sorted(others))}, and this is {__version__}"
            _say(console, f"note: some were flown by {versions}; the column 'software' tells them apart")
        if client and due and not client.nthreads():
            _say(console, "the cluster has no workers yet; waiting for some")
        cases = ((case, plan.scenario(case)) for case in due)
        flight = fly_on_cluster(cases, client) if client else fly_locally(cases, cores)
        try:
            with closing(flight), _bar(console, "flying", len(due)) as advance:
                for count, result in enumerate(flight, len(plan) - len(due) + 1):
                    add(result)
                    advance()
                    if result.status != "settled" or result.falls_short or not console.is_terminal:
                        _say(console, f"{count}/{len(plan)} {plan.describe(result.case)}: {_outcome(result)}")
        finally:
            known = [results[case] for case in sorted(results)]
            write_table(folder / store.TABLE, plan, known)
    if any(result.status != "error" for result in known):
        write_plots(folder / store.PLOT, plan, known)
    return Counter(result.status for result in known)


def _check_all(plan: Plan, console: Console) -> list[str]:
    """Scenarios are built again when flown, as a large campaign's would not all fit in memory."""
    fingerprints, notes = [], set[str]()
    with _bar(console, "checking", len(plan)) as advance:
        for case in range(1, len(plan) + 1):
            scenario = plan.scenario(case)
            fingerprints.append(fingerprint(scenario))
            notes.update(scenario.notes)
            advance()
    for note in sorted(notes):
        _say(console, f"note: {note}")
    return fingerprints


@contextmanager
def _bar(console: Console, title: str, total: int) -> Iterator[Callable[[], None]]:
    columns = title, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal, speed_estimate_period=3600
    ) as progress:
        task = progress.add_task(title, total=total)
        yield lambda: progress.advance(task)


def _say(console: Console, text: str) -> None:
    console.out(printable(text), highlight=False)


def _outcome(result: Result) -> str:
    if result.status != "settled":
        return f"{result.status}: {result.message}"
    text = f"settled in {result.heal_days:.2f} d on {result.delta_v_m_s:.2f} m/s"
    return f"{text}; {result.outcome}: {result.outcome_reason}" if result.falls_short else text
