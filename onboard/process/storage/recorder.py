"""Writes the telemetry log. No failure of the disk reaches the caller."""

import contextlib
import json
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path

from interfaces.config import FlightConfig
from interfaces.deployment import Storage
from interfaces.dictionary import describe
from interfaces.link import LinkFrame
from interfaces.log import KINDS, Cause, End, Head, compact, rotated_files, rotated_name
from interfaces.records import seal
from interfaces.step import Checkpoint, StepInput, StepOutput
from onboard.process.machine import this_platform

RETRY_STEPS = 16  # after a failure; each attempt costs a snapshot


@cache
def log_schema() -> str:
    return json.dumps(describe([*KINDS.values(), LinkFrame]), separators=(",", ":"))


class Recorder:
    """One satellite's log.

    With `batch_bytes` 0, each step is with the operating system before its command leaves, so SIGKILL
    loses nothing. Otherwise steps are gathered, and the file is open only while a batch is written.
    """

    def __init__(self, path: Path, storage: Storage, batch_bytes: int = 0) -> None:
        self._path = path
        self._file_bytes = storage.log_file_bytes
        self._files = storage.log_files
        self._batch_bytes = batch_bytes
        self._descriptor: int | None = None
        self._batch = bytearray()
        self._batch_steps = 0
        self._number = 0
        self._due: Cause | None = None  # the head that must come before another step
        self._retry_at = 0
        self._gap = 0
        self._dropped = 0
        try:
            self._size = path.stat().st_size
        except OSError:
            self._size = 0

    def boot(self, config: FlightConfig, checkpoint: Checkpoint | None, note: str) -> None:
        """A new core takes the steps from here on."""
        self._head = Head("boot", 0, 0, note, this_platform(), config, checkpoint, None, log_schema())
        self._batch += seal("head", self._head._replace(dropped=self._gap))
        self._due, self._number, self._retry_at = None, 0, 0
        self._flush()

    def reconfigure(self, config: FlightConfig) -> None:
        """The present step changes the configuration, so later heads must have the new one."""
        self._head = self._head._replace(config=config)

    def before_step(self, snapshot: Callable[[], bytes]) -> None:
        if self._size + len(self._batch) >= self._file_bytes and self._number >= self._retry_at:
            self._rotate()
        if self._due and self._number >= self._retry_at:
            head = self._head._replace(cause=self._due, number=self._number, dropped=self._gap)
            if self._number:  # else the boot itself has filled the file, and its head serves again
                head = head._replace(note="", checkpoint=None, snapshot=snapshot())
            self._batch += seal("head", head)
            self._due = None

    def after_step(self, given: StepInput, decided: StepOutput) -> int:
        """Record a step. Returns how many steps have been dropped since the last call."""
        self._number += 1
        self._batch_steps += 1
        if self._due:
            self._drop_batch()
        else:
            self._batch += seal("step", compact(self._number - 1, given, decided))
            if len(self._batch) > self._batch_bytes:
                self._flush()
        dropped, self._dropped = self._dropped, 0
        return dropped

    def close(self, reason: str | None) -> None:
        """Finish the file. With no reason it is left as a killed process would leave it."""
        if reason is not None and not self._due:
            self._batch += seal("end", End(reason))
        self._flush()
        self._release()

    def _flush(self) -> None:
        if not self._batch:
            return
        try:
            if self._descriptor is None:
                if not self._size:
                    self._path.parent.mkdir(parents=True, exist_ok=True)
                self._descriptor = os.open(self._path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o644)
                self._size = os.fstat(self._descriptor).st_size
            if os.write(self._descriptor, self._batch) < len(self._batch):
                os.ftruncate(self._descriptor, self._size)  # leave no torn record
                raise OSError("the disk is full")
        except OSError:
            self._fail()
            return
        self._size += len(self._batch)
        self._batch.clear()
        self._batch_steps = self._gap = 0
        if self._batch_bytes:
            self._release()

    def _rotate(self) -> None:
        self.close("continued in the next file")
        try:
            earlier = rotated_files(self._path)
            with contextlib.suppress(FileNotFoundError):  # someone has taken the file away
                self._path.rename(rotated_name(self._path, earlier[-1][0] + 1 if earlier else 1))
            self._size = 0
            for _, old in earlier[: max(0, len(earlier) + 2 - self._files)]:
                old.unlink()
        except OSError:
            self._fail()
        else:
            self._due, self._retry_at = self._due or "rotation", 0

    def _fail(self) -> None:
        self._release()
        self._drop_batch()
        self._due, self._retry_at = "gap", self._number + RETRY_STEPS

    def _drop_batch(self) -> None:
        self._gap += self._batch_steps
        self._dropped += self._batch_steps
        self._batch.clear()
        self._batch_steps = 0

    def _release(self) -> None:
        if self._descriptor is not None:
            with contextlib.suppress(OSError):
                os.close(self._descriptor)
            self._descriptor = None
