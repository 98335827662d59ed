"""Remakes the log and checkpoint in tests/data/format-1.

Once format 1 is released, leave them alone: they show that old files still open.
"""

import importlib
import shutil
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from groundsim.run.hosts.in_process import InProcessHost
from interfaces.checkpoint import pack_checkpoint
from interfaces.log import Head, log_name, read_log

CHECKOUT = Path(__file__).parents[2]
FIXTURES = CHECKOUT / "tests/data/format-1"


def main() -> None:
    sys.path.insert(0, str(CHECKOUT))
    bench = importlib.import_module("tests.bench")
    FIXTURES.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        with closing(InProcessHost(Path(scratch))) as host:
            ring = bench.Bench(host, bench.ring())
            ring.intensity[3] = 0.5
            ring.run(9)
            host.nodes[3].orders.append("anchor")
            ring.run(1)
            ring.kill(3)
            ring.start(3)
            ring.run(2)
        log = Path(shutil.copy(Path(scratch, "logs", log_name(3)), FIXTURES))
    *_, reboot = (record for record in read_log(log) if isinstance(record, Head))
    assert reboot.checkpoint
    (FIXTURES / "checkpoint.rkcp").write_bytes(pack_checkpoint(reboot.checkpoint))


if __name__ == "__main__":
    main()
