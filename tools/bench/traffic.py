"""What one satellite sends and stores in a quiet day, beside release 1.0.0.

A ring keeps station against drag. Its first day, with the start and the first plan, is reported apart.
"""

import tempfile
from pathlib import Path

from interfaces.log import Step, read_log
from tools.bench.commands import CHECKOUT, log_bytes, release, run
from tools.bench.mission import low_thrust_loss

DAYS = 10
# The command, with a note of the size of each checkpoint, which an in-process run keeps in memory.
_WATCHED = """
import sys
from groundsim.cli import main
from onboard.process.checkpoints import MemoryStore
write, sizes = MemoryStore.write, open(sys.argv[4] + ".sizes", "w", buffering=1)
MemoryStore.write = lambda store, data: (print(len(data), file=sizes), write(store, data))
sys.exit(main())
"""


def _totals(days: int, out: Path, tree: Path) -> dict[str, float]:
    """For each satellite. Frames are counted as they were received, which is with their signatures."""
    scenario = low_thrust_loss(duration_days=days, events=[])
    scenario["world"]["drag"] = True
    run(scenario, out, tree, ("-c", _WATCHED))
    checkpoints = [int(size) for size in Path(f"{out}.sizes").read_text().split()]
    steps = [item for file in (out / "logs").iterdir() for item in read_log(file) if isinstance(item, Step)]
    totals = {
        "link bytes": sum(len(frame.data) for step in steps for frame in step.input.frames),
        "stored bytes": log_bytes(out) + sum(checkpoints),
        "writes": len(steps) + len(checkpoints),
    }
    return {name: total / scenario["constellation"]["count"] for name, total in totals.items()}


def measure() -> dict[str, float]:
    figures = {}
    with tempfile.TemporaryDirectory() as scratch:
        for number, (who, tree) in enumerate({"1.0.0": release(), "ours": CHECKOUT}.items()):
            first, whole = (_totals(days, Path(scratch) / f"{number}-{days}", tree) for days in (1, 1 + DAYS))
            for name in first:
                figures[f"{who} {name}, first day"] = first[name]
                figures[f"{who} {name}"] = (whole[name] - first[name]) / DAYS
    return figures | {f"{name} ratio": figures[f"ours {name}"] / figures[f"1.0.0 {name}"] for name in first}
