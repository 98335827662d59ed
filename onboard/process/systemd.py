"""Tells systemd that the process is ready, still alive, or stopping. Does nothing without systemd."""

import contextlib
import os
import socket
import time

BEAT_S = 1.0


class Notifier:
    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = f"\0{address[1:]}" if address.startswith("@") else address
        self._next_beat = 0.0

    def tell(self, state: str) -> None:
        if self._address:
            with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
                channel.sendto(state.encode(), socket.MSG_DONTWAIT, self._address)

    def beat(self) -> None:
        if self._address and (now := time.monotonic()) >= self._next_beat:
            self._next_beat = now + BEAT_S
            self.tell("WATCHDOG=1")
