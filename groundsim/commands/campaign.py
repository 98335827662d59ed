"""ringkeeper campaign: sweep seeds and parameters, or fly one case of a sweep again."""

import argparse
import signal
from pathlib import Path

from rich.console import Console

from groundsim.bench.campaign import store
from groundsim.bench.campaign.plan import LINK_LOSS, MOST_CASES, Axis, Plan, each_loss, parse_axis
from groundsim.inputs.scenario.load import Document, build_scenario, read_document
from groundsim.outputs.terminal.live import LiveView
from groundsim.outputs.terminal.tables import stage_table
from groundsim.run import runfolder
from groundsim.run.loop.runner import fly
from groundsim.run.loop.shards import usable_cores
from interfaces.errors import InputError

MOST_WORKERS = 256


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "scenario", metavar="SCENARIO", help="a TOML file or a bundled name; with --case, a campaign's folder"
    )
    add("--out", type=Path, required=True, metavar="DIR", help="the campaign's folder; with --case, a run's")
    add("--each-loss", action="store_true", help="lose each satellite in turn")
    add(
        "--vary",
        action="append",
        default=[],
        metavar="KEY=A,B",
        help="values of any scenario key, such as control.transfer_days=3,7,14; may be repeated",
    )
    add("--link-loss", metavar="A,B", help="shares of link messages that are lost, such as 0,0.3")
    add("--seeds", type=int, metavar="N", help="fly N seeds, counting up from the scenario's")
    add("--workers", type=int, metavar="N", help="local processes (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="fly on this Dask cluster, such as tcp://127.0.0.1:8786")
    add("--case", type=int, metavar="N", help="fly this case alone, into a full run folder")
    add("--overwrite", action="store_true", help="with --case: replace an earlier run in DIR")


def run(arguments: argparse.Namespace) -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    return _sweep(arguments) if arguments.case is None else _rerun(arguments)


def _axes(arguments: argparse.Namespace, document: Document) -> list[Axis]:
    first_seed = build_scenario(document).seed
    axes = [each_loss(document)] if arguments.each_loss else []
    for setting in arguments.vary:
        key, equals, values = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--vary {setting}: expected KEY=A,B, such as control.transfer_days=3,7")
        axes.append(parse_axis(f"--vary {key}", key.strip(), values))
    if arguments.link_loss is not None:
        axes.append(parse_axis("--link-loss", LINK_LOSS, arguments.link_loss))
    if arguments.seeds is not None:
        if not 1 <= arguments.seeds <= MOST_CASES:
            raise InputError(f"--seeds: must be from 1 to {MOST_CASES:,}, got {arguments.seeds}")
        axes.append(Axis("seed", [str(first_seed + step) for step in range(arguments.seeds)]))
    if not axes:
        raise InputError("nothing to sweep; give --each-loss, --vary, --link-loss or --seeds")
    return axes


def _sweep(arguments: argparse.Namespace) -> int:
    from groundsim.bench.campaign.sweep import sweep

    if arguments.overwrite:
        raise InputError("--overwrite goes with --case; a campaign resumes, and is never overwritten")
    if arguments.workers is not None and (arguments.scheduler or not 1 <= arguments.workers <= MOST_WORKERS):
        raise InputError(f"--workers takes a number from 1 to {MOST_WORKERS}, and excludes --scheduler")
    document = read_document(arguments.scenario)
    plan = Plan(str(document.origin.absolute()), document.text, _axes(arguments, document))
    plan.check()
    counts = sweep(plan, arguments.out, arguments.workers or usable_cores(), arguments.scheduler)
    print(f"{len(plan)} cases: {', '.join(f'{count} {status}' for status, count in counts.most_common())}")
    for name in (store.TABLE, store.PLOT):
        if (arguments.out / name).exists():
            print(f"Wrote {arguments.out / name}")
    return 0 if counts["settled"] == len(plan) else 1


def _rerun(arguments: argparse.Namespace) -> int:
    from groundsim.outputs.report.single import write_report

    for option in ("each_loss", "vary", "link_loss", "seeds", "workers", "scheduler"):
        if getattr(arguments, option):
            raise InputError(
                f"--case excludes --{option.replace('_', '-')}; write: campaign FOLDER --case N --out DIR"
            )
    scenario = store.stored_case(Path(arguments.scenario), arguments.case)
    runfolder.prepare(arguments.out, arguments.overwrite)
    with LiveView(Console(stderr=True), len(scenario.planes)) as view:
        outcome = fly(scenario, arguments.out, workers=usable_cores(), observe=view.show)
    Console(highlight=False).print(stage_table(outcome.stages))
    print(f"Wrote {write_report(arguments.out)}")
    return 0 if outcome.settled else 1
