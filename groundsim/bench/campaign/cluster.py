"""Flies cases on a Dask cluster. A case travels whole, so workers need Ringkeeper but none of our files."""

import logging
import uuid
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from groundsim.bench.campaign.local import Cases, Results
from groundsim.bench.campaign.result import Result, failure, fly_case
from groundsim.inputs.scenario.model import Scenario
from interfaces import __version__
from interfaces.errors import InputError

CONNECT_S = 10
_QUEUED_PER_THREAD = 2
_LEAST_QUEUED = 16  # so that a cluster that scales itself sees work to scale for


@contextmanager
def connect(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: pip install ".[dask]" in the checkout') from None
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # it logs a lost link as a traceback
    try:
        client = Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"--scheduler {address}: cannot connect: {error}") from None
    with client:
        yield client


def _fly_remotely(case: int, scenario: Scenario, version: str, stop_name: str) -> Result:
    from distributed import Event

    def stop_if_abandoned(*progress: object) -> None:
        if Event(stop_name).is_set():  # Dask cannot itself stop a task that has begun
            raise InterruptedError("the campaign was stopped")

    if version != __version__:
        return failure(case, f"its worker has Ringkeeper {__version__}, not {version}")
    return fly_case(case, scenario, stop_if_abandoned)


def fly_on_cluster(cases: Cases, client: Any) -> Results:
    from distributed import Event, wait

    name = f"ringkeeper-{uuid.uuid4().hex}"
    pending: dict[Any, int] = {}
    try:
        while True:
            room = max(_QUEUED_PER_THREAD * sum(client.nthreads().values()), _LEAST_QUEUED)
            while len(pending) < room and (job := next(cases, None)):
                key = f"{name}-{job[0]}"
                pending[client.submit(_fly_remotely, *job, __version__, name, key=key)] = job[0]
            if not pending:
                return
            with client.as_current():
                done = wait(list(pending), return_when="FIRST_COMPLETED").done
            for future in done:
                case = pending.pop(future)
                yield failure(case, future.exception()) if future.status == "error" else future.result()
    except (OSError, CancelledError):
        pending.clear()
        raise InputError("the Dask scheduler is gone; give the same command again to resume") from None
    finally:
        if pending:
            with suppress(OSError):
                Event(name, client).set()
                client.cancel(list(pending))
