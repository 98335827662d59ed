"""The ringkeeper-onboard command."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from interfaces import __version__
from interfaces.errors import InputError

UNSIGNED = "records are unsigned, as in release 1.0.0, so one member can forge another's"


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="ringkeeper-onboard", description="Fly one satellite.")
    parser.add_argument("config", metavar="CONFIG", type=Path, help="its onboard.toml, or the folder of it")
    parser.add_argument("--check", action="store_true", help="check all that a start needs, then exit")
    parser.add_argument("--quiet", action="store_true", help="print faults only")
    parser.add_argument("--version", action="version", version=f"ringkeeper-onboard {__version__}")
    arguments = parser.parse_args(argv)
    try:
        _run(arguments)
    except ImportError as error:
        print(f"ringkeeper-onboard: the installation is incomplete: {error}{_remedy(error)}", file=sys.stderr)
        return 2
    except (InputError, OSError) as error:
        print(f"ringkeeper-onboard: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


def _run(arguments: argparse.Namespace) -> None:
    from onboard.process.settings import load_deployment
    from onboard.process.storage.ledger import Ledger

    provisioned, folder = load_deployment(arguments.config)
    ledger = Ledger(provisioned, folder)
    deployment = ledger.deployment
    name, alone = f"satellite {deployment.flight.satellite}", deployment.standalone
    bus = f"bus {deployment.network.bus_address}"
    if alone:
        bus = f"gpsd {alone.gpsd_address}, thruster {alone.thruster_address}"
        bus += f", at {alone.time_scale:.6g} times real time" if alone.time_scale != 1 else ""
    signing = "records are signed" if deployment.network.signers else UNSIGNED
    if ledger.changes.number:
        signing += f"; changes made in flight: {ledger.changes.number}"
    prepare()
    from onboard.process.preflight import rehearse
    from onboard.process.satellite import Satellite, warn

    if arguments.check:
        doubts = list(rehearse(deployment, folder))
        print(f"{name}: the configuration is valid: {len(deployment.network.peers)} peers, {bus}")
        for line in filter(None, (signing, ledger.trouble, *doubts)):
            print(f"{name}: {line}")
        return
    satellite = Satellite(ledger, folder)
    if ledger.trouble:
        warn(f"{name}: {ledger.trouble}")
    if not arguments.quiet:
        role = (
            f"stands alone: {bus}" if alone else f"is ready for the bus at {deployment.network.bus_address}"
        )
        warn(f"{name} {role}; {signing}")
    reason = satellite.fly()
    if not arguments.quiet:
        warn(f"{name} has stopped: {reason}")


def _remedy(error: ImportError) -> str:
    compiler = (error.name or "").partition(".")[0] in ("numba", "llvmlite")
    return "; install numba, or name prebuilt kernels in RINGKEEPER_KERNELS" if compiler else ""


def prepare() -> None:
    """Load and compile all that a step needs."""
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = "1"  # read when numpy loads; threads only slow matrices this small
    from onboard.core import warm_up
    from onboard.process import machine, satellite  # noqa: F401
    from onboard.process.storage import recorder

    warm_up()
    machine.this_platform()
    recorder.log_schema()
