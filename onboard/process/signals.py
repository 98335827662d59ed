"""Keeps Ctrl-C from OSQP, which would swallow the signal and cut its solve short."""

import signal

_SIGINT = (int(signal.SIGINT),)


class Uninterrupted:
    """SIGINT waits until the block has ended. A thread started in the block never gets it."""

    def __enter__(self) -> None:
        self._before = signal.pthread_sigmask(signal.SIG_BLOCK, _SIGINT)

    def __exit__(self, *error: object) -> None:
        signal.pthread_sigmask(signal.SIG_SETMASK, self._before)
