"""Tracks written in the formats of other tools, with astropy for their time scales and frames."""

from functools import cache

import numpy as np
from astropy import units
from astropy.coordinates import GCRS, ITRS, TEME, TETE, CartesianDifferential, CartesianRepresentation
from astropy.time import Time
from astropy.utils import iers

from groundsim.inputs.tracks.columns import STANDARD
from tools.checks.made_tracks import made_track

iers.conf.auto_download = False
iers.conf.auto_max_age = None


@cache
def hour(step_s=60):
    return made_track(hours=1, step_s=step_s, degree=4)


def labels(gps_s, scale):
    if scale == "gps":
        return labels(gps_s - 19, "tai")
    return getattr(Time(gps_s, format="gps", precision=6), scale).isot.tolist()


def in_frame(track, frame):
    if frame.startswith("ITRF"):
        return track.states
    times = Time(track.gps_s, format="gps")
    speed = CartesianDifferential(track.states[:, 3:].T * units.m / units.s)
    fixed = ITRS(CartesianRepresentation(track.states[:, :3].T * units.m, differentials=speed), obstime=times)
    seen = fixed.transform_to({"TEME": TEME, "TOD": TETE}.get(frame, GCRS)(obstime=times))
    return np.hstack([seen.cartesian.xyz.to_value("m").T, seen.velocity.d_xyz.to_value("m/s").T])


def csv_text(track, times=None, header=STANDARD, states=None):
    times = track.gps_s.tolist() if times is None else times
    states = track.states if states is None else states
    rows = (",".join(map(str, [time, *state])) for time, state in zip(times, states.tolist(), strict=True))
    return "\n".join([header, *rows, ""])


def oem_text(track, frame="ITRF2014", scale="utc", name="PROBE", head=True):
    times = labels(track.gps_s, scale)
    lines = ["CCSDS_OEM_VERS = 2.0", "CREATION_DATE = 2025-01-01T00:00:00", "ORIGINATOR = TEST"] * head
    lines += ["META_START", f"OBJECT_NAME = {name}", f"OBJECT_ID = 2020-001{name[0]}", "CENTER_NAME = EARTH"]
    lines += [f"REF_FRAME = {frame}", f"TIME_SYSTEM = {scale.upper()}"]
    lines += [f"START_TIME = {times[0]}", f"STOP_TIME = {times[-1]}", "META_STOP"]
    for time, state in zip(times, in_frame(track, frame) / 1e3, strict=True):
        lines.append(" ".join([time, *(f"{value:.9f}" for value in state)]))
    return "\n".join([*lines, ""])


def sp3_text(tracks, scale="gps", version="c", velocities=True):
    """`tracks` by their three-character ids."""
    first = next(iter(tracks.values()))
    times = Time(labels(first.gps_s, scale), scale="tai").ymdhms
    epochs = ["{:4} {:2} {:2} {:2} {:2} {:11.8f}".format(*time) for time in times.tolist()]
    lines = [f"#{version}{'PV'[velocities]}{epochs[0]} {len(epochs):7} ORBIT IGS14 FIT TEST"]
    lines += ["## 2314 492800.00000000    60.00000000 60447 0.7037037037037"]
    lines += [f"+   {len(tracks):2}   {''.join(tracks)}"]
    lines += [
        f"%c L  cc {scale.upper() if version > 'b' else 'ccc'} ccc cccc",
        "%c cc cc ccc ccc cccc",
        "/* made",
    ]
    for index, epoch in enumerate(epochs):
        lines.append(f"*  {epoch}")
        for name, track in tracks.items():
            state = track.states[index]
            for kind, vector in [("P", state[:3] / 1e3), ("V", state[3:] * 10)][: 1 + velocities]:
                lines.append(
                    f"{kind}{name}" + "".join(f"{value:14.6f}" for value in [*vector, 999999.999999])
                )
    return "\n".join([*lines, "EOF", ""])
