"""A small ring and a bare bus for testing hosts and logs. Its satellites coast whatever they command."""

import math
import os
import socket
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import contextmanager
from pathlib import Path

from interfaces.bus import Delivery, Tick
from interfaces.config import Control, FlightConfig, Frame, OwnPlane, Propulsion, Slot
from interfaces.earth import MU_M3_S2, RADIUS_M
from interfaces.step import Sensors

RADIUS = RADIUS_M + 8000e3  # high enough for four satellites to see their neighbours
RATE = math.sqrt(MU_M3_S2 / RADIUS**3)
INCLINATION = 1.0
HALF_WIDTH = 1.0
PATIENCE_S = 240  # a cold start compiles the kernels, perhaps on a busy machine


def ring(count=4):
    """Evenly spaced but for satellite 1, so that a new plan has something to do."""
    homes = [math.tau * (index or 0.05) / count for index in range(count)]
    roster = tuple(Slot(index + 1, home, HALF_WIDTH * 4 / count, 1.0) for index, home in enumerate(homes))
    frame, plane = Frame(RADIUS, RATE, 0.0, 0.0, 0.0), OwnPlane(INCLINATION, 0.0, 0.0)
    return {
        slot.satellite: FlightConfig(slot.satellite, roster, frame, plane, Propulsion(1.0), control=Control())
        for slot in roster
    }


def sensors(config, time_s, intensity=1.0):
    slot = config.roster[config.satellite - 1]
    angle = slot.home_rad + RATE * time_s

    def along(size, angle):
        across = size * math.sin(angle)
        return size * math.cos(angle), across * math.cos(INCLINATION), across * math.sin(INCLINATION)

    position, velocity = along(RADIUS, angle), along(RADIUS * RATE, angle + math.pi / 2)
    return Sensors(float(time_s), position, velocity, slot.half_width_rad, intensity)


class Bench:
    """Ticks every satellite every 10 s, and delivers each frame at the next tick."""

    def __init__(self, host, configs, wait=True):
        self.host, self.configs, self.wait = host, configs, wait
        self.alive = set()
        self.intensity = dict.fromkeys(configs, 1.0)
        self.history = []
        self.last = {}
        self.restarted = set()
        self.number = 0
        self.arriving = defaultdict(list)
        for satellite in configs:
            self.start(satellite)

    def start(self, satellite):
        self.host.start(self.configs[satellite])
        self.alive.add(satellite)

    def kill(self, satellite, damage_checkpoint=False):
        self.host.kill(satellite, damage_checkpoint)
        self.alive.remove(satellite)
        self._forget(satellite)

    def run(self, steps):
        for _ in range(steps):
            time_s = 10.0 * self.number
            now, self.arriving = self.arriving, defaultdict(list)
            down = tuple(self.configs.keys() - self.alive)
            ticks = {}
            for satellite in sorted(self.alive):
                measured = sensors(self.configs[satellite], time_s, self.intensity[satellite])
                ticks[satellite] = Tick(self.number, measured, tuple(now[satellite]), self.wait, down)
            self.number += 1
            commands, restarted = self.host.exchange(time_s, ticks)
            self.history += commands
            self.last.update(commands)
            for satellite, command in commands:
                for sent in command.sent:
                    if sent.peer in self.alive:
                        self.arriving[sent.peer].append(Delivery(satellite, sent.ticket))
            for satellite in restarted:
                self.restarted.add(satellite)
                self._forget(satellite)

    def run_until(self, condition):
        until(lambda: self.run(1) or condition())

    def counters(self, satellite):
        return self.last[satellite].telemetry.counters

    def _forget(self, satellite):
        self.arriving.pop(satellite, None)
        for entries in self.arriving.values():
            entries[:] = [entry for entry in entries if entry.source != satellite]


def eventful(bench):
    """An attack, a reboot, and a reboot with a damaged checkpoint: 40 ticks."""
    bench.run(5)
    bench.intensity[2] = 0.3
    bench.run(15)
    for satellite, damaged in ((3, False), (4, True)):
        bench.kill(satellite, damaged)
        bench.run(2)
        bench.start(satellite)
        bench.run(8)


def until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)
    return result


def is_running(pid):
    status = Path(f"/proc/{pid}/stat")
    try:
        return status.read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@contextmanager
def reserved_ports(count):
    """The first of `count` consecutive loopback ports that only a listener of this test will bind."""
    for base in range(20000 + os.getpid() % 300 * 32, 32000, count):
        holders = [socket.socket() for _ in range(count)]
        try:
            try:
                for port, holder in enumerate(holders, base):
                    holder.bind(("127.0.0.1", port))
                    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            except OSError:
                continue
            yield base
            return
        finally:
            for holder in holders:
                holder.close()
    raise AssertionError("no free ports")


@contextmanager
def python(*words, **options):
    """A Python process that is gone when the block ends."""
    process = subprocess.Popen([sys.executable, *map(str, words)], cwd=Path(__file__).parents[1], **options)
    with process:
        try:
            yield process
        finally:
            process.kill()
