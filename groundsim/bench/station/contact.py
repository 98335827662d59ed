"""Keeps in touch with one satellite: asks for its status at intervals, and passes commands on."""

import contextlib
import queue
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from groundsim.bench.boards.console import Console
from groundsim.bench.station.catalogue import CONTACT, RECEIPT, REPORTS, STATUS, Contact, Downlink, Outcome
from groundsim.bench.station.packets import Received
from groundsim.run.hosts.folders import Fleet
from interfaces.codec import DecodeError
from interfaces.errors import InputError
from interfaces.transport import Request

Publish = Callable[[Downlink, int, Any], None]
_WAITING = 16
_EAGER_S = 0.2  # between requests while a command waits for its tick
_REFUSALS = {
    "stale": "other orders kept coming first",
    "busy": "too many orders wait for a tick",
    "status": "its release lacks this command",
}


class Watch(threading.Thread):
    """A thread of its own, so that a silent satellite delays no other."""

    def __init__(
        self, folder: Path, satellite: int, publish: Publish, period_s: float, timeout_s: float
    ) -> None:
        super().__init__(name=f"sat-{satellite}", daemon=True)
        self._folder, self._satellite, self._publish = folder, satellite, publish
        self._period_s, self._timeout_s = period_s, timeout_s
        self._commands: queue.SimpleQueue[Received | None] = queue.SimpleQueue()
        self._sent: list[Received] = []  # whose fate is not yet known
        self._boot, self._last_event = 0, 0
        self._stopping = threading.Event()

    def give(self, command: Received) -> None:
        if self._commands.qsize() < _WAITING:
            self._commands.put(command)
        else:
            self._receipt(command, "refused", "too many commands wait to be sent")

    def stop(self) -> None:
        self._stopping.set()
        self._commands.put(None)

    def run(self) -> None:
        while not self._stopping.is_set():
            try:
                # Connect anew: nothing of the old connection may arrive late, and keys may have changed.
                with contextlib.closing(
                    Console(Fleet(self._folder), self._satellite, self._timeout_s)
                ) as console:
                    self._converse(console)
            except (OSError, DecodeError, InputError) as error:
                self._lose(str(error))
                if not isinstance(error, TimeoutError):
                    self._stopping.wait(self._timeout_s)

    def _converse(self, console: Console) -> None:
        self._status(console)
        while not self._stopping.is_set():
            with contextlib.suppress(queue.Empty):
                wait_s = min(self._period_s, _EAGER_S) if self._sent else self._period_s
                if command := self._commands.get(timeout=wait_s):
                    self._send(console, command)
            self._status(console)

    def _status(self, console: Console) -> None:
        reply = console.ask(Request(after=self._last_event))
        if reply.boot != self._boot:
            self._settle("unknown", "the satellite restarted; check its status")
            missed, self._boot, self._last_event = self._last_event, reply.boot, 0
            if missed:  # its events count from 1 again
                return self._status(console)
        self._publish(CONTACT, self._satellite, Contact(True))
        self._publish(STATUS, self._satellite, reply)
        for name, kind in REPORTS.items():
            content = getattr(reply, name)
            for record in content if type(content) is tuple else filter(None, [content]):
                self._publish(kind, self._satellite, record)
        self._last_event = reply.events[-1].number if reply.events else self._last_event
        if not reply.pending:
            self._settle("applied")

    def _send(self, console: Console, command: Received) -> None:
        assert command.request
        try:
            self._status(console)  # so that its boot is known, and a silent one is sent nothing
        except (OSError, DecodeError) as error:
            self._receipt(command, "unreachable", str(error))
            raise
        self._sent.append(command)
        reply = console.send(command.request)
        if reply.verdict == "accepted":
            self._receipt(command, "accepted")
        else:
            self._sent.pop()
            self._receipt(command, "refused", _REFUSALS.get(reply.verdict, reply.objection))

    def _lose(self, cause: str) -> None:
        """No command is kept for later, when it might no longer be wanted."""
        self._publish(CONTACT, self._satellite, Contact(False))
        self._settle("unknown", cause)
        while not self._commands.empty():
            if command := self._commands.get():
                self._receipt(command, "unreachable", cause)

    def _settle(self, outcome: Outcome, text: str = "") -> None:
        while self._sent:
            self._receipt(self._sent.pop(0), outcome, text)

    def _receipt(self, command: Received, outcome: Outcome, text: str = "") -> None:
        self._publish(RECEIPT, self._satellite, command.receipt(outcome, text))
