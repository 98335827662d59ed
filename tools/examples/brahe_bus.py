"""brahe in place of the ground simulator: a provisioned plane flies on the real Earth.

It imports nothing of Ringkeeper, unless --in-process is given. Fixes are Earth-fixed and in GPS time.
The exit status is 1 if a hole is left, a satellite went into safe mode, or one thrust in a forbidden shadow.
"""

import argparse
import cmath
import math
import sys
from collections import defaultdict, deque
from contextlib import ExitStack
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from brahe_world import DAY_S, World
from wire import Bus, Table, flights_of, named, refuse

BLOCKED_M = 6378137.0 + 80e3  # a link that dips below this radius
HOP_S = 1.0
NOISE = np.repeat([5.0, 0.01], 3)  # of a fix, in m and m/s
THRUST_ERROR, AREA_ERROR = 0.02, 0.1  # one sigma


class InProcess:
    """The same flight software without its sockets and logs."""

    def __init__(self, flights: dict[int, Table]) -> None:
        from interfaces import bus, config, schema
        from onboard.process import node
        from onboard.process.storage import checkpoints

        self._tick = partial(schema.read, bus.Tick)
        self._nodes = {
            key: node.Node(
                schema.read(config.FlightConfig, flight),
                checkpoints.MemoryStore(),
                None,
                partial(self._carry, key),
                fault_injection=False,
            )
            for key, flight in flights.items()
        }

    def exchange(self, ticks: dict[int, Table]) -> dict[int, Table]:
        return {key: self._nodes[key].answer(self._tick(tick))._asdict() for key, tick in ticks.items()}

    def stop(self) -> None:
        self._nodes.clear()

    def _carry(self, source: int, peer: int, ticket: int, data: bytes) -> None:
        if peer in self._nodes:
            self._nodes[peer].mailbox.put(source, ticket, data)


class Craft:
    def __init__(self, world: World, flight: Table, options: argparse.Namespace) -> None:
        self.world, self.frame, self.options = world, flight["frame"], options
        self.slot = next(slot for slot in flight["roster"] if slot["satellite"] == flight["satellite"])
        self.random = np.random.default_rng([options.seed, flight["satellite"]])
        self.scale, spread = 1 + self.random.standard_normal(2) * (THRUST_ERROR, AREA_ERROR)
        mass_kg = flight["propulsion"]["dry_mass_kg"]
        self.area_per_mass = spread * (options.area_m2 / mass_kg if options.area_m2 else 0.01)
        self.forces, airless = (world.forces(mass_kg, mass_kg * self.area_per_mass, d) for d in (True, False))
        self.state = world.commissioned(flight, self.slot["home_rad"], airless)
        self.time_s = self.control_s = self.wake_s = self.expires_s = self.sampled_s = 0.0
        self.thrust: Any = None
        self.delta_v_m_s = self.drag_m_s = self.worst_rad = 0.0
        self.fixes = self.safe_modes = self.burns = 0
        self.needs_sun, self.dark_s = not flight["propulsion"].get("thrust_in_eclipse", True), 0.0
        self.telemetry: Table = {"mode": "holding"}
        orbit_steps = round(math.tau / self.frame["rate_rad_s"] / flight["control"]["period_s"])
        self.phases: deque[complex] = deque(maxlen=orbit_steps)
        self.holding = 0  # control steps in a row

    def advance(self, time_s: float) -> None:
        if self.thrust is not None and self.time_s < self.expires_s < time_s:
            self.advance(self.expires_s)
        if time_s > self.time_s:
            thrust = self.thrust if self.time_s < self.expires_s else None
            before, self.state = (
                self.state,
                self.world.fly(self.state, self.time_s, time_s, self.forces, thrust),
            )
            if thrust is not None and self.needs_sun:
                lit = self.world.sunlit(before, self.time_s) and self.world.sunlit(self.state, time_s)
                self.dark_s += 0.0 if lit else time_s - self.time_s
            self.delta_v_m_s += 0.0 if thrust is None else math.hypot(*thrust) * (time_s - self.time_s)
            self.time_s = time_s

    def sensors(self, time_s: float) -> Table:
        sensors: Table = {"time_s": time_s, "position_m": None, "velocity_m_s": None}
        sensors |= {key: self.slot[key] for key in ("half_width_rad", "intensity")}
        if time_s < self.control_s:
            return sensors
        if self.options.inertial:
            self.advance(time_s)
            fix = self.world.inertial(self.state)
        else:
            self.advance(time_s - self.options.age_s * self.random.random())
            fix = self.world.earth_fixed(self.state, self.time_s)
            sensors["stamp"] = {
                "time_s": self.world.gps_s + self.time_s,
                "scale": "gps",
                "frame": "earth-fixed",
            }
            self.advance(time_s)
        fix = (fix + NOISE * self.random.standard_normal(6)).tolist()
        self._sample()
        return sensors | {"position_m": fix[:3], "velocity_m_s": fix[3:]}

    def obey(self, time_s: float, command: Table) -> None:
        """A timed burn needs no more than this: a tick at `wake_s`, and no thrust after `expires_s`."""
        if command["expires_s"] != self.expires_s:
            self.advance(time_s)
            self.burns += self.thrust is None and any(command["thrust_m_s2"])
            self.thrust = (
                self.scale * np.array(command["thrust_m_s2"]) if any(command["thrust_m_s2"]) else None
            )
        self.expires_s, self.control_s = command["expires_s"], command["control_s"]
        self.wake_s = max(command["wake_s"], time_s + 1e-3)
        before, self.telemetry = self.telemetry["mode"], named("Telemetry", command["telemetry"])
        self.safe_modes += self.telemetry["mode"] == "safe" and before != "safe"

    @property
    def phase_rad(self) -> float:
        """Averaged over the last orbit."""
        return cmath.phase(sum(self.phases))

    def sees(self, other: "Craft") -> bool:
        apart = cmath.phase(self.phases[-1] / other.phases[-1])
        return bool(self.frame["radius_m"] * math.cos(apart / 2) > BLOCKED_M)

    def _sample(self) -> None:
        world, time_s = self.world, self.time_s
        self.fixes += 1
        self.drag_m_s += world.drag_m_s2(self.state, time_s, self.area_per_mass) * (time_s - self.sampled_s)
        self.sampled_s = time_s
        self.phases.append(cmath.rect(1, world.elements(self.state, time_s, self.frame)[5]))
        self.holding = self.holding + 1 if self.telemetry["mode"] == "holding" else 0
        if self.holding > len(self.phases):
            error = math.remainder(
                self.phase_rad - self.telemetry.get("target_rad", self.phase_rad), math.tau
            )
            self.worst_rad = max(self.worst_rad, abs(error))


def report(time_s: float, crafts: list[Craft]) -> float:
    """Print the state of the ring, and return its uncovered arc in degrees."""
    phases = sorted(craft.phase_rad for craft in crafts)
    gaps = np.degrees(np.diff([*phases, phases[0] + math.tau]))
    hole = float(np.maximum(gaps - 2 * math.degrees(crafts[0].slot["half_width_rad"]), 0).sum())
    used, drag = sum(craft.delta_v_m_s for craft in crafts), sum(craft.drag_m_s for craft in crafts)
    ring = f"hole {hole:5.2f} deg, gaps {gaps.min():.3f} to {gaps.max():.3f} deg"
    print(f"day {time_s / DAY_S:5.2f}: {ring}, delta-v {used:.3f} m/s, drag {drag:.3f} m/s", flush=True)
    return hole


def fly(bus: Bus | InProcess, crafts: dict[int, Craft], end_s: float) -> float:
    arriving: dict[int, list[Table]] = defaultdict(list)
    time_s, report_s, number = 0.0, 0.0, 0
    while time_s <= end_s:
        number += 1
        ticks = {
            key: {"number": number, "sensors": craft.sensors(time_s), "deliver": arriving.pop(key, [])}
            for key, craft in crafts.items()
            if craft.wake_s <= time_s
        }
        if report_s <= time_s < end_s:
            report(time_s, list(crafts.values()))
            report_s += DAY_S
        commands = bus.exchange({key: tick | {"wait": True} for key, tick in ticks.items()})
        for key, command in commands.items():
            crafts[key].obey(time_s, command)
        for key, command in commands.items():
            for sent in (named("Sent", entry) for entry in command["sent"]):
                if (peer := crafts.get(sent["peer"])) and crafts[key].sees(peer):
                    arriving[sent["peer"]].append({"source": key, "ticket": sent["ticket"]})
                    peer.wake_s = min(peer.wake_s, time_s + HOP_S) if sent["urgent"] else peer.wake_s
        time_s = min(craft.wake_s for craft in crafts.values())
    return report(end_s, list(crafts.values()))


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("folder", type=Path, help="made by ringkeeper provision, for one plane of like satellites")
    add("--lose", type=int, metavar="ID", help="a satellite that never starts")
    add("--days", type=float, default=7.5)
    add("--degree", type=int, default=20, choices=range(2, 121), metavar="N", help="of EGM2008 (default 20)")
    add("--area-m2", type=float, help="for drag and sunlight (default 1 for each 100 kg)")
    add("--age-s", type=float, default=1.0, help="a fix is up to this old (default 1)")
    add("--inertial", action="store_true", help="send unstamped inertial fixes, as a bus for 1.0.0 does")
    add("--epoch", type=datetime.fromisoformat, help="UTC of time 0, for a folder that has none")
    add("--seed", type=int, default=1)
    add("--in-process", action="store_true", help="run the flight software here, which is faster")
    options = parser.parse_args()
    for name in ("days", "area_m2", "age_s", "seed"):
        if not 0 <= (getattr(options, name) or 0) < math.inf:
            parser.error(f"--{name.replace('_', '-')} must be finite, and 0 or more")
    return options


def main() -> int:
    options = parse()
    flights = flights_of(options.folder, options.lose)
    epoch = next(iter(flights.values())).get("epoch")
    if epoch is None and not (options.epoch and options.inertial):
        refuse(f"{options.folder}: it has no epoch, so it needs --epoch and --inertial")
    if epoch and options.epoch:
        refuse(f"--epoch: {options.folder} has its own")
    utc_s = epoch["utc_s"] if epoch else options.epoch.replace(tzinfo=options.epoch.tzinfo or UTC).timestamp()
    world = World(utc_s, options.degree)
    crafts = {key: Craft(world, flight, options) for key, flight in flights.items()}
    with ExitStack() as cleanup:
        bus = InProcess(flights) if options.in_process else Bus(options.folder, flights, cleanup)
        hole = fly(bus, crafts, options.days * DAY_S)
        bus.stop()
    fleet = crafts.values()
    rejected = sum(named("Counters", craft.telemetry["counters"])["fixes_rejected"] for craft in fleet)
    safe_modes, worst_rad = sum(craft.safe_modes for craft in fleet), max(craft.worst_rad for craft in fleet)
    print(f"safe modes {safe_modes}, fixes rejected {rejected} of {sum(craft.fixes for craft in fleet)}")
    print(f"worst slot error while holding {math.degrees(worst_rad):.3f} deg")
    print(f"most delta-v beyond drag {max(c.delta_v_m_s - c.drag_m_s for c in fleet):.3f} m/s a satellite")
    dark_s = sum(craft.dark_s for craft in fleet)
    print(f"burns {sum(craft.burns for craft in fleet)}, thrust in a forbidden shadow {dark_s:.0f} s")
    return int(hole > 0 or safe_modes > 0 or dark_s > 0)


if __name__ == "__main__":
    sys.exit(main())
