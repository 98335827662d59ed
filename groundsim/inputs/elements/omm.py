"""The keywords of a CCSDS Orbit Mean-Elements Message, checked and handed to SGP4."""

import math
import re
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta

from sgp4.alpha5 import from_alpha5
from sgp4.api import WGS72, Satrec

from groundsim.inputs.elements.record import ElementSet, Entry
from groundsim.inputs.reading.table import number
from groundsim.inputs.reading.text import LineError, shown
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
KEYWORDS = frozenset((*REQUIRED, *_ASSUMED, "OBJECT_NAME", "DECAY_DATE"))

_SGP4_EPOCH = datetime(1949, 12, 31, tzinfo=UTC)
_TIME = re.compile(
    r"(?P<year>\d{4})[-/](?:(?P<day>\d{3})|(?P<date>\d\d[-/]\d\d))[T ]+"
    r"(?P<time>\d\d:\d\d:\d\d(?:[.,]\d+)?) ?(?:Z|UTC|(?P<zone>[+-]\d\d:?\d\d))?"
)


def element_set(line: int, fields: Mapping[str, str]) -> Entry:
    """The set in one message's `fields`, or what is wrong with them."""
    who = "record"
    try:
        satellite = _catalogue_number(_given(fields, "NORAD_CAT_ID"))
        who = f"satellite {satellite}"
        for keyword, allowed in _ASSUMED.items():
            if (fields.get(keyword) or allowed[0]).upper() not in allowed:
                raise ValueError(f"{keyword} is {shown(fields[keyword])}; only {allowed[0]} is read")
        epoch = _epoch(_given(fields, "EPOCH"))
        motion, eccentricity, inclination, node, perigee, anomaly, drag = (
            _value(fields, key) for key in _RANGES
        )
    except ValueError as error:
        return LineError(line, f"{who}: {error}")
    model = Satrec()
    # sgp4.omm refuses numbers above 339999 and wants keywords that the propagator never uses.
    model.sgp4init(
        WGS72, "i", 0, (epoch - _SGP4_EPOCH) / timedelta(days=1), drag, 0.0, 0.0, eccentricity,
        math.radians(perigee), math.radians(inclination), math.radians(anomaly),
        motion * math.tau / 1440, math.radians(node),
    )  # fmt: skip
    return ElementSet(
        satellite, fields.get("OBJECT_NAME", ""), line, epoch, model, fields.get("DECAY_DATE", "")
    )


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


def _catalogue_number(text: str) -> int:
    if re.fullmatch(r"[A-HJ-NP-Z]\d{4}", text):
        return int(from_alpha5(text))
    whole = re.fullmatch(r"\+?(\d{1,3}(?:[., '\u2019]\d{3}){1,3}|\d{1,12})(?:[.,]0+)?", text)
    if not whole or not 1 <= (value := int(re.sub(r"\D", "", whole[1]))) <= MAX_ID:
        raise ValueError(f"NORAD_CAT_ID must be a whole number from 1 to {MAX_ID}, got {shown(text)}")
    return value


def _epoch(text: str) -> datetime:
    """A calendar or day-of-year time. Seconds are required: a minute is over 3 deg of orbit."""
    problem = f"EPOCH must be a date and time like 2026-04-27T10:38:42.298, got {shown(text)}"
    parts = _TIME.fullmatch(text.upper())
    if not parts or not 1957 <= (year := int(parts["year"])) <= 2200:
        raise ValueError(problem)
    date = (parts["date"] or "01-01").replace("/", "-")
    try:
        moment = datetime.fromisoformat(f"{year}-{date}T{parts['time']}{parts['zone'] or 'Z'}")
    except ValueError:
        raise ValueError(problem) from None
    moment += timedelta(days=int(parts["day"] or 1) - 1)
    if moment.year != year:
        raise ValueError(problem)
    return moment.astimezone(UTC)
