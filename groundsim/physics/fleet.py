"""The true state of one plane's satellites."""

import math
from collections import deque
from collections.abc import Sequence
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from groundsim.physics.burns import BurnLog
from groundsim.physics.coasting import Cloud
from groundsim.physics.flight import (
    AIR_AREA,
    CAPACITY,
    COLUMNS,
    DELTA_V,
    DRAG_AREA,
    DRAG_LOSS,
    DRY_MASS,
    EXHAUST,
    PROPELLANT,
    SUN_AREA,
    Flight,
    any_fallen,
    has_fallen,
    mass_after,
)
from groundsim.physics.jit import Array
from groundsim.physics.model import Spacecraft, World
from groundsim.physics.orbits import mean_circle
from groundsim.physics.receiver import Receiver
from groundsim.physics.secular import secular_rates
from groundsim.physics.shadow import sunlit_s
from groundsim.physics.sky import Sky
from groundsim.physics.thruster import Thruster
from interfaces.step import NO_THRUST, Vector

_REMEMBERED_S = 60.0  # of past thrust, for fixes that are older than their tick


class _Purpose(IntEnum):
    THRUST_SCALE = 1
    POINTING = 2
    DRAG_AREA = 3
    FIXES = 4


class Fleet:
    """Rows follow `ids`. The arrays change in place, and `add` and `remove` replace them."""

    def __init__(self, world: World, seed: int) -> None:
        self.time_s = 0.0
        self.ids: list[int] = []
        self.states: Array = np.empty((0, 6))  # inertial position (m) and velocity (m/s)
        self.applied: Array = np.empty((0, 3))  # radial, transverse, normal (m/s^2)
        self._crafts: Array = np.empty((0, len(COLUMNS)))
        self.world = world
        self.burns = BurnLog()
        self._dry_s: dict[int, float] = {}  # when the present thrust empties the tank
        self._seed = seed
        self._rows: dict[int, int] = {}
        self._thrusters: dict[int, Thruster] = {}
        self._receivers: dict[int, Receiver] = {}
        self._flight = Flight(world)
        self._past: deque[tuple[float, dict[int, int], Array]] = deque()  # from when, the rows, their thrust

    @cached_property
    def sky(self) -> Sky:
        return Sky(self.world.epoch_utc_s)

    @property
    def delta_v(self) -> Array:
        """Spent since each satellite was added, in m/s."""
        return self._crafts[:, DELTA_V]

    @property
    def drag_loss(self) -> Array:
        """Delta-v that drag has taken since each satellite was added, in m/s."""
        return self._crafts[:, DRAG_LOSS]

    @property
    def propellant(self) -> Array:
        """In kg; NaN without a tank."""
        return self._crafts[:, PROPELLANT]

    def row(self, satellite: int) -> int:
        return self._rows[satellite]

    def add(self, satellite: int, state: ArrayLike, craft: Spacecraft) -> None:
        start = np.asarray(state, dtype=np.float64)
        if satellite in self._rows:
            raise ValueError(f"satellite {satellite} is already in the fleet")
        if start.shape != (6,) or not np.isfinite(start).all():
            raise ValueError(f"the state of satellite {satellite} is not six finite numbers")
        world = self.world
        self._thrusters[satellite] = Thruster(
            craft,
            self._factor(satellite, _Purpose.THRUST_SCALE, world.thrust_error),
            self._random(satellite, _Purpose.POINTING).standard_normal(3) * world.pointing_error_rad,
        )
        self._receivers[satellite] = Receiver(world, self._random(satellite, _Purpose.FIXES))
        self._rows = self._rows | {satellite: len(self.ids)}
        self.ids.append(satellite)
        self.states = np.vstack([self.states, start])
        self.applied = np.vstack([self.applied, NO_THRUST])
        self._crafts = np.vstack([self._crafts, self._craft_row(satellite, craft)])

    def remove(self, satellite: int) -> None:
        row = self._rows[satellite]
        self.burns.note(satellite, self.time_s, NO_THRUST, self._dry_s.pop(satellite, math.inf))
        del self.ids[row], self._thrusters[satellite], self._receivers[satellite]
        self._rows = {other: index for index, other in enumerate(self.ids)}
        self.states = np.delete(self.states, row, axis=0)
        self.applied = np.delete(self.applied, row, axis=0)
        self._crafts = np.delete(self._crafts, row, axis=0)

    def advance(self, time_s: float) -> None:
        """Fly every satellite on to this time."""
        if not self.time_s <= time_s < math.inf:
            raise ValueError(f"cannot advance from {self.time_s} s to {time_s} s")
        past = self._past
        past.append((self.time_s, self._rows, self.applied.copy()))
        while len(past) > 1 and past[1][0] < time_s - _REMEMBERED_S:
            past.popleft()
        self._flight.fly(self.states, self.applied, self._crafts, self.time_s, float(time_s))
        self.time_s = float(time_s)

    def command(self, satellite: int, thrust_rtn: Sequence[float], duration_s: float) -> bool:
        """Hold this thrust until the next command, due in `duration_s`. True if the applied one changed."""
        thruster = self._thrusters[satellite]
        if thruster.idle and not any(thrust_rtn):
            return False
        thruster.request(thrust_rtn, self.time_s, duration_s)
        return self._apply(satellite)

    def set_thruster(self, satellite: int, scale: float) -> bool:
        """Leave this share of the healthy thrust, at once. True if the applied thrust changed."""
        self._thrusters[satellite].scale = scale
        return self._apply(satellite)

    def stick_thruster(self, satellite: int, way: float) -> bool:
        """On, forward (1) or backward (-1); 0 frees it. True if the applied thrust changed."""
        self._thrusters[satellite].stuck = way
        return self._apply(satellite)

    def cloud(self, satellites: list[int]) -> Cloud:
        return Cloud(self.time_s, self.states, self._crafts).rows(*(self._rows[one] for one in satellites))

    def fix(self, satellite: int, age_s: float = 0.0) -> tuple[Vector, Vector]:
        """Position and velocity of `age_s` ago, as the satellite's receiver reports them."""
        state = self._earlier(satellite, age_s) if age_s else self.states[self._rows[satellite]]
        x, y, z, vx, vy, vz = self._receivers[satellite].measure(state, self.time_s - age_s).tolist()
        return (x, y, z), (vx, vy, vz)

    def _earlier(self, satellite: int, age_s: float) -> Array:
        """Flown backward through the thrust that it had then, and coasting before it was added."""
        row, then_s = self._rows[satellite], self.time_s - age_s
        state, craft, time_s = self.states[row], self._crafts[row], self.time_s
        for since_s, rows, applied in reversed(self._past):
            if time_s <= then_s or satellite not in rows:
                break
            since_s = max(since_s, then_s)
            state = self._flight.rewind(state, applied[rows[satellite]], craft, time_s, time_s - since_s)
            time_s = since_s
        return self._flight.rewind(state, np.zeros(3), craft, time_s, time_s - then_s)

    def fallen(self) -> list[int]:
        """The satellites below 100 km. They stay where they were first found there."""
        if not any_fallen(self.states):
            return []
        return [satellite for row, satellite in enumerate(self.ids) if has_fallen(self.states, row)]

    def _apply(self, satellite: int) -> bool:
        row, thruster = self._rows[satellite], self._thrusters[satellite]
        left_m_s = self._crafts.item(row, CAPACITY) - self._crafts.item(row, DELTA_V)
        if has_fallen(self.states, row):
            output = NO_THRUST
        else:
            output = thruster.deliver(self.time_s, mass_after(self._crafts, row, 0.0), left_m_s)
        # Not compared with `applied`: a tank that emptied since the last command must count as a change.
        changed = output != thruster.output
        self.applied[row] = thruster.output = output
        if changed:
            self.burns.note(satellite, self.time_s, output, self._dry_s.pop(satellite, math.inf))
            if left_m_s < math.inf and (accel := math.hypot(*output)):
                self._dry_s[satellite] = self.time_s + left_m_s / accel
        return changed

    def _craft_row(self, satellite: int, craft: Spacecraft) -> Array:
        propulsion, row = craft.propulsion, np.zeros(len(COLUMNS))
        row[DRY_MASS], row[EXHAUST] = propulsion.dry_mass_kg, propulsion.exhaust_m_s
        if craft.propellant_kg is None:
            row[PROPELLANT], row[CAPACITY] = math.nan, math.inf
        else:
            row[PROPELLANT] = craft.propellant_kg
            row[CAPACITY] = propulsion.exhaust_m_s * math.log1p(craft.propellant_kg / propulsion.dry_mass_kg)
        if self.world.drag:
            spread = self._factor(satellite, _Purpose.DRAG_AREA, self.world.drag_spread)
            row[AIR_AREA if self.world.thermosphere else DRAG_AREA] = craft.drag_area_m2 * spread
        row[SUN_AREA] = craft.sunlit_area_m2
        return row

    def _factor(self, satellite: int, purpose: _Purpose, sigma: float) -> float:
        return max(1 + sigma * self._random(satellite, purpose).standard_normal(), 0.0)

    def _random(self, satellite: int, purpose: _Purpose) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=(satellite, purpose)))


class TrueOrbit(NamedTuple):
    """One satellite's, as its interlock asks about it."""

    fleet: Fleet
    satellite: int

    def period_s(self) -> float:
        """From node to node."""
        fleet, degree = self.fleet, self.fleet.world.zonal_degree
        axis_m, tilt_rad = mean_circle(fleet.states[fleet.row(self.satellite)], degree)
        return math.tau / secular_rates(round(axis_m, -2), round(tilt_rad, 2), degree)[1]

    def sunlit_s(self, thrust_rtn: Vector, span_s: float) -> float:
        fleet = self.fleet
        suns = np.array([fleet.sky.sun(fleet.time_s), fleet.sky.sun(fleet.time_s + span_s)])
        state = fleet.states[fleet.row(self.satellite)]
        return sunlit_s(state, np.array(thrust_rtn, np.float64), suns, fleet.world.zonal_degree, span_s)
