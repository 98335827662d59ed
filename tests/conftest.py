import signal
from pathlib import Path

import pytest
from hypothesis import settings

from groundsim.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# A background job inherits Ctrl-C ignored, and would pass that on to the processes that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

TESTS = Path(__file__).parent
# What --quick leaves out: long flights, fleets of real processes, a browser, and cold compiles.
SLOW = (
    "groundsim/bench/campaign/test_sweep.py",
    "groundsim/bench/shadow/test_command.py",
    "groundsim/commands/test_operate.py",
    "groundsim/outputs/report/test_browser.py",
    "groundsim/physics/test_real_earth.py",
    "groundsim/physics/test_summary.py",
    "groundsim/run/hosts/test_endings.py",
    "groundsim/run/hosts/test_healing.py",
    "groundsim/run/hosts/test_processes.py",
    "groundsim/run/hosts/test_refusals.py",
    "interfaces/test_blas.py",
    "interfaces/test_kernel_cache.py",
    "onboard/control/burns/test_flying.py",
    "onboard/process/test_satellite.py",
    "onboard/test_changes.py",
    "onboard/test_core.py",
    "onboard/test_kernels.py",
    "release/test_campaign.py",
    "release/test_fleet.py",
    "system",
)


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out the slow tests")


def pytest_ignore_collect(collection_path, config):
    slow = any(collection_path.is_relative_to(TESTS / name) for name in SLOW)
    return True if slow and config.getoption("quick") else None


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "scenarios").is_dir():
        pytest.skip("needs the real element files in ../shared")
    return folder


@pytest.fixture
def ringkeeper(capsys):
    def call(*words):
        status = main(list(map(str, words)))
        return status, "".join(capsys.readouterr())

    return call
