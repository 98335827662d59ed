"""Reads a file of conjunction data messages (CCSDS 508.0), of any encoding."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from groundsim.inputs.conjunctions.forms import OtherFormatError, split_messages
from groundsim.inputs.conjunctions.model import Message, Party
from groundsim.inputs.conjunctions.sections import Section, sections_of
from groundsim.inputs.reading.text import LineError, read_parts, shown
from groundsim.inputs.tracks.frames import earth_fixed, frame_named
from groundsim.physics.jit import Array
from interfaces.earth import RADIUS_M
from interfaces.errors import InputError

MAX_FILE_MB = 50
_STATE = {"X": "km", "Y": "km", "Z": "km", "X_DOT": "km/s", "Y_DOT": "km/s", "Z_DOT": "km/s"}
_AXES = ("R", "T", "N", "RDOT", "TDOT", "NDOT")
_COVARIANCE = {
    f"C{_AXES[row]}_{_AXES[column]}": ("m**2", "m**2/s", "m**2/s**2")[row // 3 + column // 3]
    for row in range(6)
    for column in range(row + 1)
}
_WHOLE_RADII = (
    "COMMENT_HBR",
    "COMMENT_COMBINED_HBR",
    "COMMENT_HARD_BODY_RADIUS",
    "COMMENT_COMBINED_HARD_BODY_RADIUS",
)
_OWN_RADII = {
    "HBR": "HBR",
    **dict.fromkeys(_WHOLE_RADII, "HBR"),
    "COMMENT_OPERATOR_HARD_BODY_RADIUS": "operator's radius",
    "COMMENT_EXCLUSION_VOLUME_RADIUS": "exclusion volume",
}
_FARTHEST_M, _FASTEST_M_S, _GREATEST_VARIANCE = 1e9, 2e4, 1e20


def read_conjunctions(path: Path) -> list[Message]:
    """Every message of a file or an archive, in order. A fault in any refuses all: none is dropped unseen."""
    messages: list[Message] = []
    strangers = []
    for part in read_parts(path, MAX_FILE_MB):
        if isinstance(part, InputError):
            strangers.append(str(part))
            continue
        origin = part.origin
        try:
            found, delimiter = split_messages(part.text)
            for index, fields in enumerate(found, 1):
                origin = f"{part.origin}, message {index}" if len(found) > 1 else origin
                messages.append(_message(origin, *sections_of(fields, delimiter)))
        except OtherFormatError as error:
            strangers.append(error.at(origin))
        except LineError as error:
            raise InputError(error.at(origin)) from None
    if not messages:
        raise InputError(strangers[0] if strangers else f"{path}: no conjunction messages in it")
    notes = (*messages[0].notes, *(f"{stranger}; left out" for stranger in strangers))
    return [replace(messages[0], notes=notes), *messages[1:]]


def _message(origin: str, head: Section, first: Section, second: Section) -> Message:
    if (time_gps_s := head.time("TCA")) is None:
        raise LineError(head.line("TCA"), "the message has no TCA, the time of closest approach")
    if head.get("MIN_RNG") and not first.get("X"):
        cause = "this is Space-Track's public summary, which has no states; the operator's full CDM is needed"
        raise LineError(head.line("MIN_RNG"), cause)
    notes = []
    if re.fullmatch("[1-9][0-9]?([.,]0*)?", fraction := head.text("TCA_FRACTION")):
        notes.append(f"TCA_FRACTION {fraction} is taken as milliseconds")
    objects = _party(first, time_gps_s), _party(second, time_gps_s)
    try:
        radius = _radius(head, first, second)
    except LineError as error:  # comments are free text, and the user can give the radius instead
        radius = None, f"{error} (line {error.line})" if error.line else str(error)
    return Message(
        origin,
        head.text("MESSAGE_ID") or head.text("CDM_ID"),
        head.time("CREATION_DATE"),
        time_gps_s,
        objects,
        *radius,
        head.quantity("MISS_DISTANCE", "m"),
        head.quantity("COLLISION_PROBABILITY"),
        tuple(notes),
    )


def _party(section: Section, time_gps_s: float) -> Party:
    if not section.fields:
        raise LineError(0, f"the message has no {section.title}; is it cut off?")
    designator = section.text("OBJECT_DESIGNATOR")
    designator = designator.lstrip("0") or "0" if designator.isdigit() else designator
    observed = section.time("TIME_LASTOB_START")
    return Party(
        designator,
        section.text("OBJECT_NAME") or designator or section.title,
        _state(section, time_gps_s),
        _covariance(section),
        section.text("COVARIANCE_METHOD").upper() == "DEFAULT",
        section.time("TIME_LASTOB_END") if observed is None else observed,
        section.text("EPHEMERIS_NAME"),
    )


def _values(section: Section, units: dict[str, str]) -> Array:
    values = [section.quantity(keyword, unit) for keyword, unit in units.items()]
    if missing := [keyword for keyword, value in zip(units, values, strict=True) if value is None]:
        more = f" and {len(missing) - 6} more" if len(missing) > 6 else ""
        raise LineError(section.line(missing[0]), f"{section.title} lacks {', '.join(missing[:6])}{more}")
    return np.array(values)


def _state(section: Section, time_gps_s: float) -> Array:
    state = _values(section, _STATE)
    if (centre := section.text("ORBIT_CENTER")).upper() not in ("", "EARTH"):
        raise LineError(section.line("ORBIT_CENTER"), f"the centre is {shown(centre)}, not the Earth")
    distance_m, speed_m_s = math.hypot(*state[:3]), math.hypot(*state[3:])
    if not 0.99 * RADIUS_M < distance_m < _FARTHEST_M:
        cause = f"is {distance_m / 1e3:.6g} km from the Earth's centre; X, Y and Z are in km unless marked"
        raise LineError(section.line("X"), f"{section.title} {cause}")
    if speed_m_s > _FASTEST_M_S:
        cause = f"moves at {speed_m_s / 1e3:.6g} km/s; X_DOT, Y_DOT and Z_DOT are in km/s unless marked"
        raise LineError(section.line("X_DOT"), f"{section.title} {cause}")
    if not section.get("REF_FRAME"):
        raise LineError(section.line("REF_FRAME"), f"{section.title} lacks REF_FRAME")
    try:
        frame = frame_named(section.text("REF_FRAME"))
    except ValueError as error:
        raise LineError(section.line("REF_FRAME"), str(error)) from None
    if frame != "eme2000":
        # The change of frame is linear, so the images of the unit states give its matrix.
        to_fixed = earth_fixed("eme2000", np.full(6, time_gps_s), np.eye(6)).T
        state = np.linalg.solve(to_fixed, earth_fixed(frame, np.array([time_gps_s]), state[None])[0])
    if np.linalg.norm(np.cross(state[:3], state[3:])) < 10 * distance_m:
        cause = "has next to no speed across its radius; X_DOT, Y_DOT and Z_DOT are in km/s unless marked"
        raise LineError(section.line("X_DOT"), f"{section.title} {cause}")
    return state


def _covariance(section: Section) -> Array | None:
    """Originators fill with zeros or nulls what they do not know."""
    terms = list(_COVARIANCE.items())
    known = [index for index, term in enumerate(terms) if section.quantity(*term)]
    if not known:
        if section.get("CX_X") or section.get("CSIG3EIGVEC3"):
            cause = f"the covariance of {section.title} is not in RTN axes; ask for CR_R to CNDOT_NDOT"
            raise LineError(section.line("ALT_COV_TYPE"), cause)
        return None
    size = 3 if known[-1] < 6 else 6
    values = _values(section, dict(terms[: size * (size + 1) // 2]))
    if abs(values).max() > _GREATEST_VARIANCE:
        keyword = terms[int(abs(values).argmax())][0]
        raise LineError(section.line(keyword), f"{keyword} of {section.title} is too large for a covariance")
    lower = np.zeros((size, size))
    lower[np.tril_indices(size)] = values
    return lower + np.tril(lower, -1).T


def _radius(head: Section, first: Section, second: Section) -> tuple[float | None, str]:
    """An HBR that is commented once is of both objects, as NASA writes it. Otherwise each has its own."""
    if (whole := head.quantity("HBR", "m")) is not None:
        return whole, "its HBR"
    for keyword in _WHOLE_RADII:
        given = [r for part in (head, first, second) if (r := part.quantity(keyword, "m")) is not None]
        if given and (len(given) == 1 or head.get(keyword) or "COMBINED" in keyword):
            return given[0], "its HBR comment"
    own = [found for section in (first, second) if (found := _own_radius(section))]
    if len(own) < 2:
        return None, "it gives no hard-body radius or areas"
    return own[0][0] + own[1][0], " + ".join(f"{source} {radius_m:.3g} m" for radius_m, source in own)


def _own_radius(section: Section) -> tuple[float, str] | None:
    for keyword, source in _OWN_RADII.items():
        if (radius_m := section.quantity(keyword, "m") or 0) > 0:
            return radius_m, source
    area_m2 = section.quantity("AREA_PC", "m**2") or 0
    return (math.sqrt(area_m2 / math.pi), "AREA_PC as a disc of") if area_m2 > 0 else None
