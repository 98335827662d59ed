"""Flies cases on this machine's cores, in processes that end with the campaign however it ends."""

import multiprocessing
import signal
from collections.abc import Generator, Iterator
from contextlib import suppress
from multiprocessing.connection import Connection, wait

from groundsim.bench.campaign.result import Result, failure, fly_case
from groundsim.inputs.scenario.model import Scenario

Cases = Iterator[tuple[int, Scenario]]
Results = Generator[Result, None, None]


def _serve(pipe: Connection) -> None:
    def stop_if_orphaned(*progress: object) -> None:
        if pipe.poll():  # nothing is sent during a case, so the pipe has closed
            raise SystemExit

    try:
        while True:
            case, scenario = pipe.recv()
            pipe.send(fly_case(case, scenario, stop_if_orphaned))
    except (EOFError, ConnectionError):
        pass


class _Worker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.case = 0
        self._process = context.Process(target=_serve, args=(theirs,), daemon=True)
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)  # inherited, so Ctrl-C stops only the parent
        try:
            self._process.start()
        finally:
            signal.signal(signal.SIGINT, handler)
            theirs.close()

    def give(self, case: int, scenario: Scenario) -> None:
        self.case = case
        with suppress(ConnectionError):  # its death shows when the result is read
            self.pipe.send((case, scenario))

    def stop(self) -> int | None:
        self._process.kill()
        self._process.join()
        self.pipe.close()
        return self._process.exitcode


def fly_locally(cases: Cases, cores: int) -> Results:
    """Results as they come. A worker that dies fails its own case only, and is replaced."""
    workers: list[_Worker] = []
    try:
        while True:
            while sum(bool(worker.case) for worker in workers) < cores and (job := next(cases, None)):
                if all(worker.case for worker in workers):
                    workers.append(_Worker())
                next(worker for worker in workers if not worker.case).give(*job)
            busy = [worker for worker in workers if worker.case]
            if not busy:
                return
            ready = wait([worker.pipe for worker in busy])
            for worker in (worker for worker in busy if worker.pipe in ready):
                try:
                    result = worker.pipe.recv()
                except (EOFError, ConnectionError):
                    workers.remove(worker)
                    result = failure(worker.case, f"its worker died with status {worker.stop()}")
                worker.case = 0
                yield result
    finally:
        for worker in workers:
            worker.stop()
