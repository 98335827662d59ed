"""Starts and kills satellite processes through the launcher, and learns of their deaths."""

import contextlib
import json
import os
import select
import subprocess
import sys
import time
from pathlib import Path

import onboard


class Children:
    def __init__(self) -> None:
        self.pids: dict[int, int] = {}
        self._running: set[int] = set()
        self._deaths: dict[int, int] = {}
        self._unread = b""
        self._ready = False
        root = str(Path(onboard.__file__).parents[1])
        self._launcher = subprocess.Popen(
            [sys.executable, "-P", "-m", "groundsim.run.hosts.launcher", str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, [os.getenv("PYTHONPATH"), root]))},
            start_new_session=True,  # Ctrl-C goes to the runner alone, which then stops the rest in order
        )
        assert self._launcher.stdin and self._launcher.stdout
        self._requests, self._reports = self._launcher.stdin, self._launcher.stdout

    def start(self, satellite: int, home: Path) -> None:
        while not self._ready:
            self._read(None)
        self._running.add(satellite)
        self._ask("start", satellite, str(home.resolve()))
        while satellite in self._running and satellite not in self.pids:
            self._read(None)

    def kill(self, satellite: int) -> None:
        """SIGKILL it, and wait until it is gone."""
        if satellite in self._running:
            self._ask("kill", satellite)
        while satellite in self._running:
            self._read(None)
        self._deaths.pop(satellite, None)

    def deaths(self) -> dict[int, int]:
        """The exit status of each satellite that has ended by itself since the last call."""
        self._read(0)
        deaths, self._deaths = self._deaths, {}
        return deaths

    def wait(self, satellites: set[int], seconds: float) -> None:
        """Give these satellites time to exit."""
        deadline = time.monotonic() + seconds
        with contextlib.suppress(ChildProcessError):
            while satellites & self._running and (left := deadline - time.monotonic()) > 0:
                self._read(left)

    def stop(self, seconds: float) -> None:
        """SIGTERM them all, and give them time to close their logs."""
        for satellite in self._running:
            self._ask("stop", satellite)
        self.wait(set(self._running), seconds)

    def close(self) -> None:
        """End the launcher, which first kills every satellite that is left."""
        self._launcher.terminate()
        self._launcher.wait()
        self._reports.close()
        with contextlib.suppress(BrokenPipeError):
            self._requests.close()

    def _ask(self, *words: str | int) -> None:
        with contextlib.suppress(BrokenPipeError):  # the next read reports the launcher's end
            self._requests.write(f"{json.dumps(words)}\n".encode())
            self._requests.flush()

    def _read(self, seconds: float | None) -> None:
        poller = select.poll()
        poller.register(self._reports, select.POLLIN)
        if not poller.poll(None if seconds is None else seconds * 1000):
            return
        if not (data := os.read(self._reports.fileno(), 65536)):
            raise ChildProcessError(
                f"the launcher of the satellites ended with status {self._launcher.wait()}"
            )
        *lines, self._unread = (self._unread + data).split(b"\n")
        for line in lines:
            match json.loads(line):
                case ["ready"]:
                    self._ready = True
                case ["started", satellite, pid]:
                    self.pids[satellite] = pid
                case ["exited", satellite, status]:
                    self._running.remove(satellite)
                    del self.pids[satellite]
                    self._deaths[satellite] = status
