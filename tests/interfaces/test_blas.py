"""Programs that load numpy first, with as many BLAS threads as they like."""

import os
import subprocess
import sys
from pathlib import Path

import numpy  # noqa: F401  (loads BLAS)
from threadpoolctl import threadpool_info, threadpool_limits

from groundsim.run.loop.commission import flight_configs
from onboard.core import FlightCore
from tests.flights import scenario

FLIGHT = """
import hashlib, sys, numpy, threadpoolctl
threadpoolctl.threadpool_limits(int(sys.argv[1]))  # the variable alone gives no more threads than cores
from groundsim.run.loop.runner import fly
from tests.flights import event, scenario
loss = {"events": [event("destroy", 4)], "timeout_days": 0.05}
outcome = fly(scenario(loss, control__horizon_steps=60, spacecraft={"max_accel_m_s2": 1}))
print([satellite.delta_v_m_s.hex() for satellite in outcome.stages[-1].satellites])
"""


def python(*words):
    variables = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
    command, root = [sys.executable, "-c", *words], Path(__file__).parents[2]
    return subprocess.check_output(command, cwd=root, env=variables, text=True, timeout=600)


def test_a_flight_is_the_same_to_the_bit_with_any_number_of_threads():
    alone = python(FLIGHT, "1")
    assert len(set(alone.split())) > 5
    assert python(FLIGHT, "3") == alone


def test_each_new_core_takes_back_threads_that_were_added_since_the_import():
    config = flight_configs(scenario())[1]
    with threadpool_limits(3):
        FlightCore(config)
        assert [pool["num_threads"] for pool in threadpool_info() if "numpy" in pool["filepath"]] == [1]
