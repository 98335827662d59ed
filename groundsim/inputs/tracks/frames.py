"""From the frames that files use to the Earth-fixed one, and from there to axes that do not turn."""

import re
from typing import Any

import numpy as np

from groundsim.inputs.reading.text import shown
from groundsim.physics.jit import Array
from groundsim.physics.library import brahe
from interfaces.earth import ROTATION_RAD_S

EARTH_FIXED = "itrf"
_SPELLINGS = {
    EARTH_FIXED: r"itrf.*|itr\d\d|ig[sb]\d\d|ecef|ecf|ecr|earthfixed|wgs84|tdr|grc|efg|pef|gtod",
    "eme2000": r"eme2000|j2000|eme2k",
    "gcrf": r"[gi]crf\d?|gcrs",
    "teme": r"teme(ofdate)?",
    "tod": r"tod(earth)?",
    "mod": r"mod(earth)?",
}
FRAMES = tuple(_SPELLINGS)
_SPIN = np.array([0.0, 0.0, ROTATION_RAD_S])


def frame_named(text: str) -> str:
    word = re.sub(r"[\W_]", "", text).lower()
    for frame, spellings in _SPELLINGS.items():
        if re.fullmatch(spellings, word):
            return frame
    raise ValueError(f"the frame {shown(text)} is not one of {', '.join(FRAMES).upper()}")


def _epochs(gps_s: Array) -> list[Any]:
    """Also selects the Earth orientation data that brahe ships; beyond their end, the last values hold."""
    brahe().set_global_eop_provider(brahe().FileEOPProvider.from_default_standard(True, "Hold"))
    return [brahe().Epoch.from_gps_seconds(time_s) for time_s in gps_s.tolist()]


def about_the_spin_axis(gps_s: Array, states: Array) -> Array:
    """Earth-fixed states with z on the axis that the Earth turns about, some 10 m from the pole."""
    return rotated(np.array([brahe().polar_motion(epoch).T for epoch in _epochs(gps_s)]), states)


def earth_fixed(frame: str, gps_s: Array, states: Array, frame_gps_s: float | None = None) -> Array:
    if frame == EARTH_FIXED or not len(states):
        return states
    epochs = _epochs(gps_s)
    if frame == "eme2000":
        states = rotated(np.asarray(brahe().rotation_eme2000_to_gcrf()), states)
    elif frame != "gcrf":
        dates = epochs if frame_gps_s is None else brahe().Epoch.from_gps_seconds(frame_gps_s)
        states = rotated(np.asarray(getattr(brahe(), f"rotation_{frame}_to_gcrf")(dates)), states)
    return np.asarray(brahe().state_gcrf_to_itrf(epochs, states))


def rotated(matrices: Array, states: Array) -> Array:
    return (states.reshape(-1, 2, 3) @ np.swapaxes(matrices, -1, -2)).reshape(-1, 6)


def turned(vectors: Array, angles: Array) -> Array:
    """Each vector turned about the pole."""
    cosine, sine = np.cos(angles), np.sin(angles)
    x, y, z = vectors.T
    return np.column_stack([x * cosine - y * sine, x * sine + y * cosine, z])


def carried(states: Array) -> Array:
    """What the Earth's turning adds to each state: nothing to the position, and some 500 m/s."""
    return np.hstack([np.zeros((len(states), 3)), np.cross(_SPIN, states[:, :3])])


def inertial(states: Array, angles: Array) -> Array:
    """Earth-fixed states in axes from which Greenwich has turned by `angles`."""
    moving = states + carried(states)
    return np.hstack([turned(moving[:, :3], angles), turned(moving[:, 3:], angles)])


def orbit_axes(states: Array) -> Array:
    """For each inertial state, the radial, transverse and normal directions as rows."""
    radial = states[:, :3] / np.linalg.norm(states[:, :3], axis=1, keepdims=True)
    normal = np.cross(radial, states[:, 3:])
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    return np.stack([radial, np.cross(normal, radial), normal], axis=1)
