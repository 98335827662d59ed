"""Loads the flight software once, then forks a process for each satellite that it is asked to start.

Forked satellites start in milliseconds and share the compiled code. It reads JSON lines
["start", id, folder], ["stop", id] and ["kill", id], and writes ["ready"], ["started", id, pid] and
["exited", id, status]. When its input closes, or its parent dies, every satellite ends.
It imports nothing of the simulator, so a satellite holds only what it would hold on a board.
"""

import ctypes
import gc
import json
import os
import select
import signal
import sys
import traceback
from typing import NoReturn

from onboard import cli

_PR_SET_PDEATHSIG = 1
_PR_SET_NAME = 15


def _follow(parent: int, death_signal: int, name: str) -> None:
    """Have Linux signal this process when `parent` dies, and show it as `name`."""
    if sys.platform == "linux":
        prctl = ctypes.CDLL(None).prctl
        prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(death_signal))
        prctl(_PR_SET_NAME, name.encode())
    if os.getppid() != parent:
        os._exit(1)


class Launcher:
    def __init__(self, reports: int) -> None:
        self._reports = reports
        self._satellites: dict[int, int] = {}  # by process id
        self._woken, self._waker = os.pipe()
        os.set_blocking(self._waker, False)
        signal.set_wakeup_fd(self._waker)
        for number in (signal.SIGCHLD, signal.SIGTERM):
            signal.signal(number, lambda *_: None)

    def serve(self) -> None:
        unread = b""
        try:
            self._report("ready")
            while True:
                ready, _, _ = select.select([0, self._woken], [], [])
                if self._woken in ready and signal.SIGTERM in os.read(self._woken, 4096):
                    return
                self._reap()
                if 0 in ready:
                    if not (data := os.read(0, 65536)):
                        return
                    *lines, unread = (unread + data).split(b"\n")
                    for line in lines:
                        self._obey(*json.loads(line))
        except BrokenPipeError:
            return
        finally:
            for pid in self._satellites:
                os.kill(pid, signal.SIGKILL)
            for pid in self._satellites:
                os.waitpid(pid, 0)

    def _obey(self, verb: str, satellite: int, folder: str = "") -> None:
        if verb == "start":
            parent = os.getpid()
            if (pid := os.fork()) == 0:
                self._become(parent, satellite, folder)
            self._satellites[pid] = satellite
            self._report("started", satellite, pid)
        else:
            for pid, other in self._satellites.items():
                if other == satellite:
                    os.kill(pid, signal.SIGTERM if verb == "stop" else signal.SIGKILL)

    def _become(self, parent: int, satellite: int, folder: str) -> NoReturn:
        status = 1
        try:
            _follow(parent, signal.SIGKILL, f"rk-sat-{satellite}")
            signal.set_wakeup_fd(-1)
            for number in (signal.SIGCHLD, signal.SIGTERM):
                signal.signal(number, signal.SIG_DFL)
            for descriptor in (self._reports, self._woken, self._waker):
                os.close(descriptor)
            status = cli.main(["--quiet", folder])
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(status)

    def _reap(self) -> None:
        while self._satellites:
            pid, status = os.waitpid(-1, os.WNOHANG)
            if not pid:
                return
            self._report("exited", self._satellites.pop(pid), os.waitstatus_to_exitcode(status))

    def _report(self, *words: str | int) -> None:
        os.write(self._reports, f"{json.dumps(words)}\n".encode())


def main() -> None:
    _follow(int(sys.argv[1]), signal.SIGTERM, "rk-launcher")
    reports = os.dup(1)
    os.dup2(2, 1)  # so that what a library prints cannot be taken for a report
    os.environ.pop("NOTIFY_SOCKET", None)
    cli.prepare()
    gc.freeze()  # a collection would write to every object, and so unshare its page
    Launcher(reports).serve()
    os._exit(0)


if __name__ == "__main__":
    main()
