"""Sends requests to one satellite or to many at once, and finds out what became of each."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import NamedTuple

from groundsim.bench.boards.console import Console
from groundsim.run.hosts.folders import Fleet
from interfaces.codec import DecodeError
from interfaces.transport import Reply, Request

OUTCOMES = {
    "applied": "accepted and applied",
    "queued": "accepted; it takes effect at the satellite's next tick",
    "unknown": "accepted, but the satellite then restarted or fell silent; check its status",
    "stale": "refused, as other orders kept coming first",
    "busy": "refused, as too many orders wait for a tick",
    "refused": "refused",
    "unsupported": "not understood by its release of the flight software",
    "withheld": "not sent, as another satellite would not take it",
    "unreachable": "no reply",
}
_AT_ONCE = 32


class Result(NamedTuple):
    outcome: str  # "status", "sound", or one of OUTCOMES
    reply: Reply | None = None
    error: str = ""  # why there is no reply

    @property
    def ok(self) -> bool:
        return self.outcome in ("status", "sound", "applied", "queued")


Results = dict[int, Result]


class Dispatcher:
    def __init__(self, fleet: Fleet, seconds: float) -> None:
        self.fleet, self.seconds = fleet, seconds

    def everyone(self) -> list[int]:
        return [station.satellite for station in self.fleet.ground.satellites if not station.revoked]

    def send(self, satellite: int, request: Request, key: str | None = None, wait: bool = True) -> Result:
        """`key` is one to expect of the satellite, in place of that in ground.toml."""
        with closing(Console(self.fleet, satellite, self.seconds, key)) as console:
            try:
                return _converse(console, request, wait)
            except (TimeoutError, DecodeError) as error:
                return Result("unreachable", error=str(error))

    def send_each(self, requests: Mapping[int, Request]) -> Results:
        return _together(lambda satellite: self.send(satellite, requests[satellite]), requests)

    def send_all(self, satellites: Iterable[int], request: Request) -> Results:
        return self.send_each(dict.fromkeys(satellites, request))

    def change_each(self, requests: Mapping[int, Request]) -> Results:
        """Nothing is changed unless every satellite that answers finds its change sound."""
        trials = self.send_each({one: request._replace(trial=True) for one, request in requests.items()})
        sound = {satellite: requests[satellite] for satellite, trial in trials.items() if trial.ok}
        if any(trial.outcome in ("refused", "unsupported") for trial in trials.values()):
            return trials | {satellite: Result("withheld", trials[satellite].reply) for satellite in sound}
        return trials | self.send_each(sound)


def _together(work: Callable[[int], Result], satellites: Iterable[int]) -> Results:
    ids = list(satellites)
    if len(ids) < 2:  # a thread would keep Ctrl-C waiting
        return {satellite: work(satellite) for satellite in ids}
    with ThreadPoolExecutor(_AT_ONCE) as pool:
        return dict(zip(ids, pool.map(work, ids), strict=True))


def _converse(console: Console, request: Request, wait: bool) -> Result:
    if not request.acts:
        reply = console.ask(request)
        return Result("unsupported" if request.inventory and not reply.inventory else "status", reply)
    receipt = console.send(request)
    if receipt.verdict != "accepted":
        return Result("unsupported" if receipt.verdict == "status" else receipt.verdict, receipt)
    try:
        reply = console.await_step(receipt) if wait else receipt
    except TimeoutError:
        return Result("unknown", receipt)
    return Result(
        "unknown" if reply.boot != receipt.boot else "queued" if reply.pending else "applied", reply
    )
