"""Spreads the planes of an in-process run over the cores."""

import multiprocessing
import os
import signal
from collections.abc import Sequence
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np

from groundsim.inputs.scenario.model import Scenario
from groundsim.run.hosts.in_process import InProcessHost
from groundsim.run.loop.fleet_meter import Sighting
from groundsim.run.loop.garbage import seldom_collected
from groundsim.run.loop.results import StageResult
from groundsim.run.loop.simulation import Progress, Simulation

_MOST_LEAD = 64  # control steps over the slowest worker; the states between are kept to measure passes


def _serve(
    pipe: Connection, scenario: Scenario, planes: Sequence[int], folder: Path | None, trace: bool
) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent closes the pipe instead
    with seldom_collected():
        _answer(pipe, Simulation(scenario, planes, InProcessHost(folder), folder, trace))


def _answer(pipe: Connection, simulation: Simulation) -> None:
    try:
        while True:
            method, arguments = pipe.recv()
            try:
                pipe.send(getattr(simulation, method)(*arguments))
            except OSError as error:
                pipe.send(error)
    except (EOFError, ConnectionError):
        pass
    finally:
        simulation.close()


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Shards:
    """Stands in for one Simulation of all the planes."""

    def __init__(self, scenario: Scenario, workers: int, folder: Path | None, trace: bool) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipes: list[Connection] = []
        self._processes = []
        self._reached_s, self._lead_s = 0.0, _MOST_LEAD * scenario.control.period_s
        self._under_way = False
        for first in range(workers):
            ours, theirs = context.Pipe()
            planes = range(first, len(scenario.planes), workers)
            process = context.Process(
                target=_serve, args=(theirs, scenario, planes, folder, trace), daemon=True
            )
            process.start()
            theirs.close()
            self._pipes.append(ours)
            self._processes.append(process)

    def _call(self, method: str, *arguments: object) -> list[Any]:
        self._ask(method, *arguments)
        return self._replies()

    def _ask(self, method: str, *arguments: object) -> None:
        for pipe in self._pipes:
            pipe.send((method, arguments))

    def _replies(self) -> list[Any]:
        try:
            replies = [pipe.recv() for pipe in self._pipes]
        except EOFError:
            raise OSError("a simulation worker has died") from None
        for reply in replies:
            if isinstance(reply, OSError):
                raise reply
        return replies

    def begin(self, stage: int, now: float) -> None:
        self._reached_s = now
        self._call("begin", stage, now)

    def proceed(self, until_s: float, stop_when_settled: bool) -> Progress:
        """Until it is done, the workers go on while the caller measures, so it must ask the same again."""
        if not self._under_way:
            self._set_off(until_s, stop_when_settled)
        parts: list[Progress] = self._replies()
        running = [part.time_s for part in parts if not part.done]
        self._reached_s = min(running, default=self._reached_s)
        self._under_way = bool(running)
        if running:
            self._set_off(until_s, stop_when_settled)
        return Progress(
            not running,
            min(running) if running else max(part.time_s for part in parts),
            sum(part.cost for part in parts),
            sum(part.uncovered_deg for part in parts),
            sorted(satellite for part in parts for satellite in part.satellites),
            [happening for part in parts for happening in part.happenings],
            np.concatenate([part.knots for part in parts]),
            min(part.reached_s for part in parts),
        )

    def _set_off(self, until_s: float, stop_when_settled: bool) -> None:
        self._ask("proceed", until_s, stop_when_settled, (self._reached_s, self._reached_s + self._lead_s))

    def sight(self) -> Sighting:
        return Sighting(*map(np.concatenate, zip(*self._call("sight"), strict=True)))

    def finish(self, now: float) -> dict[int, StageResult]:
        return {plane: result for part in self._call("finish", now) for plane, result in part.items()}

    def close(self) -> None:
        for pipe in self._pipes:
            pipe.close()
        for process in self._processes:
            process.join(30)
            process.kill()
