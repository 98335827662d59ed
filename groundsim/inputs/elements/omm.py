"""The keywords of a CCSDS Orbit Mean-Elements Message, checked and handed to SGP4."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta

from sgp4.alpha5 import from_alpha5
from sgp4.api import WGS72, Satrec

from groundsim.inputs.elements.record import FOREIGN, ElementSet, Entry, LeftOut, Trace
from groundsim.inputs.reading.dates import ANY_ORDER, Orders, parse_stamp, serial_time
from groundsim.inputs.reading.table import is_null, number
from groundsim.inputs.reading.text import shown
from interfaces.earth import DAY_S
from interfaces.link import MAX_ID

_RANGES = {
    "MEAN_MOTION": (1e-3, 20.0),  # revolutions a day
    "ECCENTRICITY": (0.0, 0.9999999),
    "INCLINATION": (0.0, 180.0),
    "RA_OF_ASC_NODE": (-360.0, 360.0),
    "ARG_OF_PERICENTER": (-360.0, 360.0),
    "MEAN_ANOMALY": (-360.0, 360.0),
    "BSTAR": (-1e3, 1e3),
}
# Catalogues often leave these out. Any other value means that the elements are not SGP4's.
_ASSUMED = {
    "CENTER_NAME": ("EARTH",),
    "REF_FRAME": ("TEME",),
    "TIME_SYSTEM": ("UTC",),
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "TLE"),
}
REQUIRED = ("NORAD_CAT_ID", "EPOCH", *_RANGES)
KEYWORDS = frozenset((*REQUIRED, *_ASSUMED, "OBJECT_NAME", "DECAY_DATE", "EPHEMERIS_TYPE", "BTERM", "AGOM"))

_SGP4_EPOCH = datetime(1949, 12, 31, tzinfo=UTC)
# By ephemeris type. Spacetrack Report 3 and CCSDS number some differently.
_THEORIES = {"3": "PPT3 or SDP4", "4": "SGP4-XP", "5": "SDP8", "6": "special perturbations"}
_NO_DATE = re.compile(r"0+([-/.: T]0+)*|false|no|(1899|1900|0001)-.*|1970-01-01.*|1/0/1900.*", re.IGNORECASE)
_SERIAL_DECIMALS = 5  # under a second


class _TheoryError(ValueError):
    pass


def element_set(
    line: int, fields: Mapping[str, str], orders: Orders = ANY_ORDER, fine: bool = False
) -> Entry:
    """The set in one message's `fields`, or what is wrong with them.

    `orders` and `fine` tell of the whole file: how its dates read, and that its serial times have seconds.
    """
    satellite = 0
    try:
        satellite = catalogue_number(_given(fields, "NORAD_CAT_ID"))
        caveats = theory_caveats(fields)
        epoch = _epoch(_given(fields, "EPOCH"), orders, fine)
        motion, eccentricity, inclination, node, perigee, anomaly, drag = (
            _value(fields, key) for key in _RANGES
        )
    except ValueError as error:
        kind = FOREIGN if isinstance(error, _TheoryError) else "damaged"
        who = f"satellite {satellite}" if satellite else "record"
        fault = LeftOut(line, f"{who}: {error}", kind, satellite, trace_of(fields, orders))
        fault.name = fields.get("OBJECT_NAME", "")
        return fault
    if serial_time(fields["EPOCH"]):
        caveats += ("with a number for an epoch, read as a spreadsheet's days from 1899-12-30",)
    angles = map(math.radians, (perigee, inclination, anomaly))
    model = sgp4_model(epoch, drag, eccentricity, *angles, motion * math.tau / 1440, math.radians(node))
    decay, doubts = decay_date(fields, orders)
    return ElementSet(satellite, fields.get("OBJECT_NAME", ""), line, epoch, model, decay, caveats + doubts)


def sgp4_model(epoch: datetime, drag: float, *elements: float) -> Satrec:
    """From eccentricity, perigee, inclination, anomaly, motion and node, in radians and minutes."""
    model = Satrec()
    # sgp4.omm refuses numbers above 339999 and wants keywords that the propagator never uses.
    model.sgp4init(WGS72, "i", 0, (epoch - _SGP4_EPOCH) / timedelta(days=1), drag, 0.0, 0.0, *elements)
    return model


def theory_caveats(fields: Mapping[str, str]) -> tuple[str, ...]:
    """Raises ValueError unless these are SGP4's elements."""
    for keyword, allowed in _ASSUMED.items():
        if _has(fields, keyword) and fields[keyword].upper() not in allowed:
            raise _TheoryError(f"{keyword} is {shown(fields[keyword])}; only {allowed[0]} is read")
    kind = re.sub(r"[.,]0*$", "", fields["EPHEMERIS_TYPE"]) if _has(fields, "EPHEMERIS_TYPE") else "0"
    if kind.upper() not in ("0", "1", "2", "SGP", "SGP4"):
        theory = f"{kind} is {_THEORIES[kind]}" if kind in _THEORIES else f"is {shown(kind)}"
        raise _TheoryError(f"ephemeris type {theory}, whose elements SGP4 would misread; fetch type 0")
    if not _has(fields, "BSTAR") and (_has(fields, "BTERM") or _has(fields, "AGOM")):
        raise _TheoryError("BTERM and AGOM are SGP4-XP's, whose elements SGP4 would misread; fetch type 0")
    doubt = "of ephemeris type 2, read as type 0; if the mean motion is Brouwer's, heights are kilometres off"
    return (doubt,) if kind == "2" else ()


def decay_date(fields: Mapping[str, str], orders: Orders) -> tuple[date | None, tuple[str, ...]]:
    """The date if there is one, and a caveat if it cannot be read."""
    if not _has(fields, "DECAY_DATE") or _NO_DATE.fullmatch(text := fields["DECAY_DATE"]):
        return None, ()
    try:
        return serial.date() if (serial := serial_time(text)) else parse_stamp(text, orders).day, ()
    except ValueError:
        return None, ("with a DECAY_DATE that is no certain date, taken to be in orbit",)


def trace_of(fields: Mapping[str, str], orders: Orders = ANY_ORDER) -> Trace | None:
    latitude = motion = epoch = None
    with suppress(ValueError):
        latitude = math.radians(_value(fields, "ARG_OF_PERICENTER") + _value(fields, "MEAN_ANOMALY"))
    with suppress(ValueError):
        motion = _value(fields, "MEAN_MOTION") * math.tau / DAY_S
    with suppress(ValueError):
        epoch = _epoch(_given(fields, "EPOCH"), orders, True)
    with suppress(ValueError):
        inclination, node = (math.radians(_value(fields, key)) for key in ("INCLINATION", "RA_OF_ASC_NODE"))
        return Trace(inclination, node, latitude, motion, epoch)
    return None


def is_fine(epoch: str) -> bool:
    """Whether a serial time has kept its seconds."""
    return len(epoch) > 5 + _SERIAL_DECIMALS and serial_time(epoch) is not None


def _has(fields: Mapping[str, str], keyword: str) -> bool:
    return not is_null(fields.get(keyword, ""))


def _given(fields: Mapping[str, str], keyword: str) -> str:
    if not fields.get(keyword):
        raise ValueError(f"{keyword} is missing")
    return fields[keyword]


def _value(fields: Mapping[str, str], keyword: str) -> float:
    text = _given(fields, keyword)
    try:
        # No element reaches a thousand, so a comma can only be a decimal mark.
        value = number(text, "," if "," in text else ".")
    except ValueError as error:
        raise ValueError(f"{keyword}: {error}") from None
    low, high = _RANGES[keyword]
    if not low <= value <= high:
        raise ValueError(f"{keyword} must be from {low:g} to {high:.7g}, got {shown(text)}")
    return value


def catalogue_number(text: str) -> int:
    if re.fullmatch(r"[A-HJ-NP-Z]\d{4}", text):
        return int(from_alpha5(text))
    whole = re.fullmatch(r"\+?(\d{1,3}(?:[., '\u2019]\d{3}){1,3}|\d{1,12})(?:[.,]0+)?", text)
    if not whole or not 1 <= (value := int(re.sub(r"\D", "", whole[1]))) <= MAX_ID:
        raise ValueError(f"NORAD_CAT_ID must be a whole number from 1 to {MAX_ID}, got {shown(text)}")
    return value


def _epoch(text: str, orders: Orders, fine: bool) -> datetime:
    """Seconds are required: a minute is over 3 deg of orbit."""
    rounded = f"{shown(text)} has no seconds; export it again, or format the cells as yyyy-mm-dd hh:mm:ss.000"
    try:
        if (serial := serial_time(text)) and fine:
            return serial
        if serial or re.fullmatch(r"\d\d:\d\d[.,]\d", text):
            raise ValueError(rounded if serial else rounded.replace("no seconds", "lost its date and hour"))
        stamp = parse_stamp(text, orders)
        if stamp.second is None:
            raise ValueError(rounded)
        if not 1957 <= stamp.day.year <= 2200:
            raise ValueError(f"{shown(text)} is not from 1957 to 2200")
    except ValueError as error:
        raise ValueError(f"EPOCH must be a date and time: {error}") from None
    return stamp.utc()
