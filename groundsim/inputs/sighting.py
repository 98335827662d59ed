"""Where the ground has seen a satellite: from one state, a track or an element set."""

from pathlib import Path

import numpy as np

from groundsim.inputs.elements.catalogue import Catalogue, read_catalogue
from groundsim.inputs.reading.text import LineError
from groundsim.inputs.tracks.frames import earth_fixed, frame_named, inertial
from groundsim.inputs.tracks.model import Reading, Track, choose
from groundsim.inputs.tracks.read import read_track
from groundsim.inputs.tracks.times import parse_label, utc_text
from groundsim.physics.jit import Array
from interfaces.earth import MU_M3_S2, RADIUS_M, ROTATION_RAD_S
from interfaces.errors import InputError
from interfaces.timescale import Epoch
from interfaces.uplink import Sighting


def gone(satellite: int, now_s: float) -> Sighting:
    return Sighting(satellite, now_s, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), gone=True)


def from_state(satellite: int, words: list[str], frame: str, epoch: Epoch) -> Sighting:
    """`words` are a time in UTC, a position in km and a velocity in km/s, as in a line of an OEM."""
    try:
        gps_s, state = parse_label(words[0]).gps_s("utc"), 1e3 * np.array([float(word) for word in words[1:]])
        named = frame_named(frame)
    except ValueError as error:
        raise InputError(f"--state: {error}") from None
    if not (np.abs(state) < 1e9).all():
        raise InputError("--state: is no orbit of the Earth; give km and km/s")
    return _sighting(
        "--state", satellite, gps_s, earth_fixed(named, np.array([gps_s]), state[None])[0], epoch
    )


def from_file(satellite: int, path: Path, name: str | None, epoch: Epoch, now_s: float) -> Sighting:
    """An element set at its epoch, or a track's last state up to now. `name` chooses among objects."""
    found = _read(path, name)
    if isinstance(found, Track):
        index = max(int(np.searchsorted(found.gps_s, epoch.gps_s + now_s, "right")) - 1, 0)
        return _sighting(path, satellite, float(found.gps_s[index]), found.states[index], epoch)
    ids = [str(number) for number in found.sets]
    try:
        entry = found.sets[int(choose(ids, name or (str(satellite) if str(satellite) in ids else None)))]
    except LineError as error:
        raise InputError(error.at(path)) from None
    failure, position_km, velocity_km_s = entry.model.sgp4_tsince(0.0)
    if failure or entry.decay_date:
        raise InputError(f"{path}, line {entry.line}: satellite {entry.id} has decayed; send --gone")
    gps_s, state = Epoch.at(entry.epoch.timestamp()).gps_s, 1e3 * np.array([[*position_km, *velocity_km_s]])
    return _sighting(path, satellite, gps_s, earth_fixed("teme", np.array([gps_s]), state)[0], epoch)


def _read(path: Path, name: str | None) -> Catalogue | Track:
    try:
        return read_catalogue(path)
    except InputError as first:
        try:
            return read_track(path, Reading(object=name))
        except InputError as second:
            both = f"as a track: {second}\n  as an element file: {first}"
            raise InputError(str(first) if str(first) == str(second) else both) from None


def _sighting(origin: object, satellite: int, gps_s: float, fixed: Array, epoch: Epoch) -> Sighting:
    """From the Earth-fixed state, as the satellite places its own fixes."""
    if (time_s := epoch.since_gps(gps_s)) < 0:
        when = f"{utc_text(gps_s)}, is before the satellite's epoch, {utc_text(epoch.gps_s)}"
        raise InputError(f"{origin}: its time, {when}")
    x, y, z, u, v, w = state = inertial(
        fixed[None], np.array([epoch.greenwich_rad + ROTATION_RAD_S * time_s])
    )[0]
    radius_m, speed_m_s = np.linalg.norm(state.reshape(2, 3), axis=1)
    if not (radius_m > RADIUS_M and 0.5 < radius_m * speed_m_s**2 / MU_M3_S2 < 1.5):
        raise InputError(f"{origin}: {radius_m / 1e3:.6g} km and {speed_m_s / 1e3:.6g} km/s is no low orbit")
    return Sighting(satellite, time_s, (float(x), float(y), float(z)), (float(u), float(v), float(w)))
