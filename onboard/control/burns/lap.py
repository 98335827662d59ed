"""A lap is the unit of planning: one orbit, or one cycle of turns with the neighbours, cut into cells."""

from math import cos, radians, sin, tau
from typing import NamedTuple

from interfaces.earth import DAY_S
from onboard.kernels import Array, inner, kernel

CELLS = 96


class Geometry(NamedTuple):
    """The laps ahead. Times count from the start of the first."""

    lap_s: float
    argument_rad: float  # of latitude
    rate_rad_s: float
    inclination_rad: float
    node_rad: float
    node_rate_rad_s: float
    since_2000_s: float
    dark_cosine: float  # of the angle from the Sun, below which it may not thrust; under -1 if it always may
    turn: float  # share of a lap that has passed since its turn began
    turn_share: float  # of a lap; 1 if it need not take turns

    @property
    def orbit_s(self) -> float:
        return tau / self.rate_rad_s


GEOMETRY = "UniTuple(f8, 10)"
Packed = tuple[float, float, float, float, float, float, float, float, float, float]


@inner
def _sun(since_2000_s: float) -> tuple[float, float, float]:
    """Its direction, of date, to 0.01 deg."""
    days = since_2000_s / DAY_S
    anomaly = radians(357.529 + 0.98560028 * days)
    longitude = radians(280.459 + 0.98564736 * days + 1.915 * sin(anomaly) + 0.020 * sin(2 * anomaly))
    tilt = radians(23.439 - 3.6e-7 * days)
    return cos(longitude), cos(tilt) * sin(longitude), sin(tilt) * sin(longitude)


@kernel(f"void({GEOMETRY}, f8[::1], f8[:, ::1])")
def mark_open(geometry: Packed, laps: Array, cells: Array) -> None:
    """For each of these laps, set a row of `cells` to 1 where it may thrust and to 0 elsewhere."""
    lap_s, argument, rate, inclination, node_0, node_rate, since_2000_s, dark, turn, turn_share = geometry
    step = rate * lap_s / CELLS
    step_cos, step_sin = cos(step), sin(step)
    for row in range(len(laps)):
        middle_s = (laps[row] + 0.5) * lap_s
        x, y, z = _sun(since_2000_s + middle_s)
        node = node_0 + node_rate * middle_s
        to_node = x * cos(node) + y * sin(node)
        to_apex = (y * cos(node) - x * sin(node)) * cos(inclination) + z * sin(inclination)
        up = to_node * cos(argument) + to_apex * sin(argument)
        ahead = to_apex * cos(argument) - to_node * sin(argument)
        for cell in range(CELLS):
            lit = up > dark
            up, ahead = up * step_cos + ahead * step_sin, ahead * step_cos - up * step_sin
            ours = turn_share >= 1 or (turn + cell / CELLS) % 1 + 1 / CELLS <= turn_share
            cells[row, cell] = 1.0 if lit and up > dark and ours else 0.0
