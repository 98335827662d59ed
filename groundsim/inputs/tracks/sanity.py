"""Whether states can be a low orbit of the Earth, and what was probably meant if they cannot."""

import numpy as np

from groundsim.inputs.reading.text import LineError
from groundsim.inputs.tracks.frames import EARTH_FIXED, carried, inertial
from groundsim.inputs.tracks.model import LENGTHS_M, SPEEDS_M_S
from groundsim.inputs.tracks.motion import OBLATE, coast
from groundsim.physics.jit import Array
from interfaces.earth import RADIUS_M, ROTATION_RAD_S

LOWEST_M, HIGHEST_M = RADIUS_M + 120e3, RADIUS_M + 2500e3
_PAIRS = 200
_APART_S = 120.0  # a wrong frame shows as kilometres in this time, and noise as metres


def misses_m(before: Array, after: Array, spans_s: Array) -> Array:
    """How far each Earth-fixed state `after` is from where the one `before` would coast to."""
    start, end = inertial(before, 0 * spans_s), inertial(after, ROTATION_RAD_S * spans_s)
    with np.errstate(all="ignore"):
        miss = np.linalg.norm(coast(start, 0 * spans_s, spans_s, OBLATE)[:, :3] - end[:, :3], axis=1)
    return np.asarray(np.nan_to_num(miss, nan=np.inf))


def check_height(positions: Array, unit: str) -> None:
    radius = float(np.median(np.linalg.norm(positions, axis=1)))
    if LOWEST_M < radius < HIGHEST_M:
        return
    cause = f"read in {unit}, the positions are {radius / 1e3:.6g} km from the Earth's centre"
    for other, size in LENGTHS_M.items():
        # A navigation satellite's orbit in metres is a low one in feet.
        if LOWEST_M < radius / LENGTHS_M[unit] * size < HIGHEST_M:
            either = "this is no low orbit, or else " if other == "ft" else ""
            raise LineError(0, f"{cause}; {either}try --position-unit {other}")
    if radius > HIGHEST_M:
        raise LineError(0, f"{cause}; only low orbits, up to 2500 km high, can be flown")
    raise LineError(0, f"{cause}, which is no orbit; are these the columns of x, y and z?")


def check_motion(gps_s: Array, states: Array, frame: str, unit: str | None) -> None:
    """Each state must lead to a later one. `unit` is that of the velocities; None if the file has none."""
    first = np.unique(np.linspace(0, len(gps_s) - 2, _PAIRS).astype(int))
    second = np.searchsorted(gps_s, gps_s[first] + _APART_S).clip(max=len(gps_s) - 1)
    spans_s = gps_s[second] - gps_s[first]
    near = spans_s <= np.median(spans_s)
    first, second, spans_s = first[near], second[near], spans_s[near]
    allowed_m = 300 + np.minimum(0.03 * spans_s**2, 5 * spans_s)

    def fits(guess: Array) -> bool:
        return bool(np.median(misses_m(guess[first], guess[second], spans_s) / allowed_m) < 1)

    if fits(states):
        return
    miss_km = np.median(misses_m(states[first], states[second], spans_s)) / 1e3
    cause = f"read as {frame.upper()}, the states do not follow an orbit"
    cause += f" (they stray {miss_km:.3g} km in {np.median(spans_s):.3g} s)"
    fixed = frame == EARTH_FIXED
    turning = 0 * states if fixed else carried(states)  # what reading them took from the velocities
    for other, size in SPEEDS_M_S.items() if unit else ():
        scaled = (states + turning) * np.repeat([1, size / SPEEDS_M_S[unit or other]], 3)
        if fits(scaled - turning):
            raise LineError(0, f"{cause}; try --velocity-unit {other}")
    angles = ROTATION_RAD_S * (gps_s - gps_s[0])
    if fixed and fits(inertial(states - 2 * carried(states), -angles)):
        raise LineError(0, f"{cause}; they are inertial, so give --frame eme2000, gcrf, teme or tod")
    if not fixed and fits(inertial(states, angles)):
        raise LineError(0, f"{cause}; they are Earth-fixed, so try --frame itrf")
    if unit and (fits(states - carried(states)) or fits(states + carried(states))):
        raise LineError(0, f"{cause}; the velocities are in another frame, so try --velocity none")
    raise LineError(0, f"{cause}; check the unit of time, the order of the columns, --frame and the units")
