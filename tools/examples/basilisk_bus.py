"""Basilisk in place of the ground simulator: one satellite is lost, and the others close the hole.

It imports nothing of Ringkeeper. It reads a provisioned folder, and wire.py starts ringkeeper-onboard
for each satellite and speaks the bus protocol.
"""

import argparse
import math
import sys
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from Basilisk.simulation import (
    extForceTorque,
    gravityEffector,
    spacecraft,
    sphericalHarmonicsGravityModel,
)
from Basilisk.utilities import SimulationBaseClass, macros, orbitalMotion
from wire import Bus, Table, flights_of, named

MU, EARTH_M, CLEARANCE_M = 3.986004418e14, 6378137.0, 80e3
STEP_S = 5.0  # of Basilisk's integrator, and the time that a link frame takes
MASS_KG = 100.0


class Craft:
    def __init__(self, flight: Table, earth: Any, simulation: Any) -> None:
        self.slot = next(slot for slot in flight["roster"] if slot["satellite"] == flight["satellite"])
        self.delta_v_m_s = 0.0
        mean, start = orbitalMotion.ClassicElements(), orbitalMotion.ClassicElements()
        mean.a, mean.e, mean.i = flight["frame"]["radius_m"], 1e-9, flight["plane"]["inclination_rad"]
        mean.Omega, mean.omega, mean.f = flight["plane"]["node_rad"], 0.0, self.slot["home_rad"]
        orbitalMotion.clMeanOscMap(EARTH_M, flight["frame"]["j2"], mean, start, 1)
        self.position, self.velocity = orbitalMotion.elem2rv(MU, start)
        self.body, self.thruster = spacecraft.Spacecraft(), extForceTorque.ExtForceTorque()
        self.body.hub.mHub = MASS_KG
        self.body.hub.r_CN_NInit, self.body.hub.v_CN_NInit = self.position, self.velocity
        self.body.gravField.gravBodies = spacecraft.GravBodyVector([earth])
        self.body.addDynamicEffector(self.thruster)
        simulation.AddModelToTask("step", self.thruster)
        simulation.AddModelToTask("step", self.body)

    def sensors(self, time_s: float) -> Table:
        state = self.body.scStateOutMsg.read()
        self.position, self.velocity = np.array(state.r_BN_N), np.array(state.v_BN_N)
        payload = {key: self.slot[key] for key in ("half_width_rad", "intensity")}
        return {"time_s": time_s, "position_m": state.r_BN_N, "velocity_m_s": state.v_BN_N, **payload}

    def thrust(self, accel: list[float], span_s: float) -> None:
        """Basilisk holds the force in inertial axes, so take the orbit's axes of half a span ahead."""
        force = np.zeros(3)
        if any(accel):
            radial, normal = (
                self.position + self.velocity * span_s / 2,
                np.cross(self.position, self.velocity),
            )
            axes = np.array([radial, np.cross(normal, radial), normal])
            force = MASS_KG * (accel / np.linalg.norm(axes, axis=1)) @ axes
        self.thruster.extForce_N = force.reshape(3, 1).tolist()
        self.delta_v_m_s += math.hypot(*accel) * span_s

    def sees(self, other: "Craft") -> bool:
        return math.hypot(*(self.position + other.position)) / 2 > EARTH_M + CLEARANCE_M


def earth_model(j2: float) -> Any:
    field = sphericalHarmonicsGravityModel.SphericalHarmonicsGravityModel()
    field.muBody, field.radEquator, field.maxDeg = MU, EARTH_M, 2
    field.cBar, field.sBar = [[1.0], [0.0] * 2, [-j2 / math.sqrt(5), 0.0, 0.0]], [[0.0], [0.0] * 2, [0.0] * 3]
    earth = gravityEffector.GravBodyData()
    earth.planetName, earth.mu, earth.radEquator, earth.isCentralBody = "earth", MU, EARTH_M, True
    earth.gravityModel = field
    return earth


def report(time_s: float, crafts: list[Craft]) -> float:
    """Print the state of the ring, and return its uncovered arc in degrees."""
    first = crafts[0].position
    ahead = np.cross(np.cross(first, crafts[0].velocity), first)
    ahead *= np.linalg.norm(first) / np.linalg.norm(ahead)
    angles = sorted(math.atan2(craft.position @ ahead, craft.position @ first) for craft in crafts)
    gaps = np.degrees(np.diff([*angles, angles[0] + math.tau]))
    hole = float(np.maximum(gaps - 2 * math.degrees(crafts[0].slot["half_width_rad"]), 0).sum())
    used = sum(craft.delta_v_m_s for craft in crafts)
    spread = f"gaps {gaps.min():.2f} to {gaps.max():.2f} deg"
    print(f"day {time_s / 86400:5.2f}: hole {hole:5.2f} deg, {spread}, delta-v {used:.2f} m/s", flush=True)
    return hole


def fly(bus: Bus, flights: dict[int, Table], end_s: float) -> float:
    simulation = SimulationBaseClass.SimBaseClass()
    simulation.CreateNewProcess("orbit").addTask(simulation.CreateNewTask("step", macros.sec2nano(STEP_S)))
    earth = earth_model(next(iter(flights.values()))["frame"]["j2"])
    crafts = {satellite: Craft(flight, earth, simulation) for satellite, flight in flights.items()}
    simulation.InitializeSimulation()
    arriving: dict[int, list[Table]] = defaultdict(list)
    time_s, report_s, number = 0.0, 0.0, 0
    while True:
        simulation.ConfigureStopTime(macros.sec2nano(time_s))
        simulation.ExecuteSimulation()
        number += 1
        ticks = {
            key: {"number": number, "sensors": craft.sensors(time_s), "deliver": arriving[key], "wait": True}
            for key, craft in crafts.items()
        }
        if time_s >= min(report_s, end_s):
            hole, report_s = report(time_s, list(crafts.values())), report_s + 86400
            if time_s >= end_s:
                return hole
        commands, arriving = bus.exchange(ticks), defaultdict(list)
        span_s = max(1, math.ceil((min(c["wake_s"] for c in commands.values()) - time_s) / STEP_S)) * STEP_S
        for satellite, command in commands.items():
            for sent in (named("Sent", entry) for entry in command["sent"]):
                if sent["peer"] in crafts and crafts[satellite].sees(crafts[sent["peer"]]):
                    arriving[sent["peer"]].append({"source": satellite, "ticket": sent["ticket"]})
                    span_s = STEP_S if sent["urgent"] else span_s
        for satellite, command in commands.items():
            crafts[satellite].thrust(
                command["thrust_m_s2"] if time_s < command["expires_s"] else [0] * 3, span_s
            )
        time_s += span_s


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder", type=Path, help="made by ringkeeper provision, for one plane of like satellites"
    )
    parser.add_argument("--lose", type=int, default=1, metavar="ID", help="the satellite that never starts")
    parser.add_argument("--days", type=float, default=7.5)
    arguments = parser.parse_args()
    with ExitStack() as cleanup:
        flights = flights_of(arguments.folder, arguments.lose)
        bus = Bus(arguments.folder, flights, cleanup)
        hole = fly(bus, flights, arguments.days * 86400)
        bus.stop()
    return int(hole > 0)


if __name__ == "__main__":
    sys.exit(main())
