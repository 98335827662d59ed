"""What one satellite on the bench is plugged into: gpsd or its likeness, and a thruster's driver."""

import ctypes
import json
import os
import shutil
import signal
import socket
import struct
import subprocess
import tty
from contextlib import suppress

from groundsim.inputs.tracks.times import utc_date
from interfaces.errors import InputError
from interfaces.step import Vector
from interfaces.timescale import GPS_ZERO_UTC_S
from onboard.process.alone import ubx
from onboard.process.alone.gpsd import ECEF
from onboard.process.alone.line import Lines, split_address

_NOBODY = 65534
_PR_SET_PDEATHSIG = 1
_SHARED_MEMORY_KEY = "0x524b4750"  # not that of a gpsd that serves this machine


class Port:
    """Listens for one satellite. A new connection replaces the last."""

    def __init__(self, address: str) -> None:
        try:
            self._listener = socket.create_server(split_address(address))
        except OSError as error:
            raise InputError(f"cannot listen on {address}: {os.strerror(error.errno or 0)}") from None
        self._listener.setblocking(False)
        self.address = address
        self._lines: Lines | None = None

    @property
    def lines(self) -> Lines | None:
        return self._lines if self._lines and self._lines.fileno() >= 0 else None

    def accept(self) -> bool:
        try:
            connection = self._listener.accept()[0]
        except OSError:
            return False
        self.hang_up()
        self._lines = Lines(connection)
        return True

    def hang_up(self) -> None:
        if self._lines:
            self._lines.close()

    def close(self) -> None:
        self.hang_up()
        self._listener.close()


class PlayedGpsd(Port):
    """Reports as gpsd does, with its rounding."""

    def report(self, gps_s: float, position: Vector, velocity: Vector) -> None:
        if lines := self.lines:
            lines.read()
            when = utc_date(gps_s)
            report = {
                "class": "TPV",
                "mode": 3,
                "time": f"{when:%Y-%m-%dT%H:%M:%S.%f}"[:-3] + "Z",
                "leapseconds": _leaps(gps_s),
                **{name: round(value, 2) for name, value in zip(ECEF, (*position, *velocity), strict=True)},
            }
            lines.write(json.dumps(report).encode() + b"\r\n")


class RealGpsd:
    """The daemon itself on a loopback port, reading a u-blox receiver that is played on a terminal."""

    def __init__(self, address: str) -> None:
        program = shutil.which("gpsd", path=f"{os.environ.get('PATH', '')}:/usr/sbin:/usr/local/sbin")
        if program is None:
            raise InputError("--gpsd: gpsd is not installed")
        host, port = split_address(address)
        if not host.startswith("127."):
            raise InputError(
                f"--gpsd: it is started on loopback only, and a satellite expects it at {address}"
            )
        self.address = address
        self._cable, self._device = os.openpty()
        tty.setraw(self._device)
        os.set_blocking(self._cable, False)
        user = _NOBODY if os.geteuid() == 0 else None  # it needs no privilege here
        if user:
            os.fchown(self._device, user, -1)
        prctl = getattr(ctypes.CDLL(None), "prctl", None)
        self._daemon = subprocess.Popen(
            [program, "-N", "-n", "-b", "-S", str(port), os.ttyname(self._device)],
            stderr=subprocess.DEVNULL,
            env={"GPSD_SHM_KEY": _SHARED_MEMORY_KEY},
            user=user,
            start_new_session=True,
            preexec_fn=prctl and (lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)),
        )

    def report(self, gps_s: float, position: Vector, velocity: Vector) -> None:
        self.send(ubx_epoch(gps_s, position, velocity))

    def send(self, packets: bytes) -> None:
        if (status := self._daemon.poll()) is not None:
            raise ChildProcessError(f"gpsd at {self.address} has ended with status {status}")
        with suppress(BlockingIOError):
            os.write(self._cable, packets)

    def close(self) -> None:
        self._daemon.kill()
        self._daemon.wait()
        os.close(self._cable)
        os.close(self._device)


def ubx_epoch(gps_s: float, position: Vector, velocity: Vector) -> bytes:
    """UBX-NAV-SOL, TIMEGPS and EOE: a fix in three dimensions, in centimetres, and the leap seconds."""
    week, time_ms = divmod(round(gps_s * 1000), 1000 * ubx.WEEK_S)
    place, motion = ([round(100 * value) for value in vector] for vector in (position, velocity))
    solution = struct.pack("<IihBB3iI3iIHxB4x", time_ms, 0, week, 3, 0x0D, *place, 500, *motion, 1, 150, 9)
    time = struct.pack("<IihbBI", time_ms, 0, week, _leaps(gps_s), 0x07, 20)
    return (
        nav_packet(ubx.SOL, solution) + nav_packet(0x20, time) + nav_packet(0x61, struct.pack("<I", time_ms))
    )


def nav_packet(kind: int, payload: bytes) -> bytes:
    body = struct.pack("<BBH", ubx.NAV, kind, len(payload)) + payload
    return ubx.SYNC + body + ubx.checksum(body)


def _leaps(gps_s: float) -> int:
    return round(gps_s + GPS_ZERO_UTC_S - utc_date(gps_s).timestamp())
