"""A TCP connection that carries lines. It never blocks, and dials again for ever."""

import socket
import time

REDIAL_S = 0.25
_CONNECT_S = 5.0
_LONGEST_LINE = 1 << 16
_MOST_READS = 16  # at a time, so that a flood cannot hold up a step


def split_address(address: str) -> tuple[str, int]:
    host, _, port = address.removeprefix("tcp://").rpartition(":")
    return host, int(port)


class Lines:
    """An open connection. Whatever goes wrong with it closes it."""

    def __init__(self, connection: socket.socket) -> None:
        connection.setblocking(False)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        self._socket, self._unread = connection, b""

    def fileno(self) -> int:
        """Below 0 once it is closed."""
        return self._socket.fileno()

    def read(self) -> list[bytes]:
        """The whole lines that have come."""
        lines: list[bytes] = []
        for _ in range(_MOST_READS):
            try:
                data = self._socket.recv(_LONGEST_LINE)
            except BlockingIOError:
                break
            except OSError:
                data = b""
            *whole, self._unread = (self._unread + data).split(b"\n")
            lines += whole
            if not data or len(self._unread) > _LONGEST_LINE:
                self.close()
            if len(data) < _LONGEST_LINE:
                break
        return [line for line in lines if line.strip()]

    def write(self, data: bytes) -> None:
        """If the other end has stopped reading, it hangs up: old lines are worse than none."""
        try:
            if self._socket.send(data) == len(data):
                return
        except OSError:
            pass
        self.close()

    def close(self) -> None:
        self._socket.close()


class Dialler:
    def __init__(self, address: str) -> None:
        self.lines: Lines | None = None  # while it is connected
        self._address = split_address(address)
        self._trying: socket.socket | None = None
        self._dialled_s = -_CONNECT_S

    def tend(self) -> bool:
        """True at the moment that a connection is made."""
        if self.lines and self.lines.fileno() >= 0:
            return False
        self.lines, waited_s = None, time.monotonic() - self._dialled_s
        try:
            if self._trying is None and waited_s >= REDIAL_S:
                self._dialled_s, waited_s, self._trying = time.monotonic(), 0.0, socket.socket()
                self._trying.setblocking(False)
            if self._trying is None:
                return False
            self._trying.connect(self._address)
        except BlockingIOError:
            if waited_s > _CONNECT_S:
                self.close()
            return False
        except OSError:
            if not _is_connected(self._trying):
                self.close()
                return False
        assert self._trying
        self.lines, self._trying = Lines(self._trying), None
        return True

    def close(self) -> None:
        for end in (self.lines, self._trying):
            if end:
                end.close()
        self.lines = self._trying = None


def _is_connected(attempt: socket.socket | None) -> bool:
    try:
        return attempt is not None and bool(attempt.getpeername())
    except OSError:
        return False
