"""Keeps Ctrl-C from OSQP, which would swallow the signal and cut its solve short."""

import signal
import threading

_SIGINT = (int(signal.SIGINT),)


class _Uninterrupted(threading.local):
    """SIGINT waits until the block has ended. A thread started in the block never gets it.

    A block within another costs no system call.
    """

    _depth = 0

    def __enter__(self) -> None:
        if not self._depth:
            self._before = signal.pthread_sigmask(signal.SIG_BLOCK, _SIGINT)
        self._depth += 1

    def __exit__(self, *error: object) -> None:
        self._depth -= 1
        if not self._depth:
            signal.pthread_sigmask(signal.SIG_SETMASK, self._before)


uninterrupted = _Uninterrupted()
