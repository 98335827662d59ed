"""CCSDS Orbit Ephemeris Messages, as keyword = value text or as XML."""

import math
import re
from typing import NamedTuple

from groundsim.inputs.reading.markup import xml_elements
from groundsim.inputs.reading.table import column_name, number
from groundsim.inputs.reading.text import LineError, shown
from groundsim.inputs.tracks.frames import frame_named
from groundsim.inputs.tracks.model import Reading, Segment, choose
from groundsim.inputs.tracks.times import parse_label, scale_named

KVN_LINE = re.compile(r"^[ \t]*(CCSDS_OEM_VERS[ \t]*=|META_START)", re.MULTILINE | re.IGNORECASE)
_STATE = ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")


class _Block(NamedTuple):
    line: int
    keywords: dict[str, tuple[int, str]]
    states: list[tuple[int, list[str]]]

    def value(self, keyword: str) -> str:
        return self.keywords.get(keyword, (0, ""))[1]

    @property
    def name(self) -> str:
        return self.value("OBJECT_NAME") or self.value("OBJECT_ID")


def read_kvn(text: str, reading: Reading, notes: list[str]) -> list[Segment]:
    blocks: list[_Block] = []
    in_covariance = False
    lines = text.split("\n")
    for line, content in enumerate(lines, 1):
        words = content.split()
        first = words[0].upper() if words else "COMMENT"
        if first == "META_START":
            blocks.append(_Block(line, {}, []))
        if first in ("COVARIANCE_START", "COVARIANCE_STOP", "META_START", "META_STOP"):
            in_covariance = first == "COVARIANCE_START"
        elif first.startswith(("COMMENT", "#")) or in_covariance or not blocks:
            continue
        elif "=" in content:
            keyword, _, value = content.partition("=")
            blocks[-1].keywords.setdefault(column_name(keyword), (line, value.strip()))
        elif len(words) in (7, 10):  # the last three are accelerations
            blocks[-1].states.append((line, words[:7]))
        elif line == len(lines):
            notes.append("its last line is cut off, and left out")
        else:
            raise LineError(line, f"expected a time and 6 or 9 numbers, got {shown(content.strip())}")
    return _segments(blocks, reading)


def read_xml(text: str, reading: Reading, notes: list[str]) -> list[Segment]:
    blocks: list[_Block] = []
    fields: dict[str, tuple[int, str]] = {}
    for line, name, content in xml_elements(text):
        if name in ("<METADATA", "<STATEVECTOR"):
            fields = {}
        elif name == "METADATA":
            blocks.append(_Block(line, dict(fields), []))
        elif name == "STATEVECTOR" and blocks:
            if missing := [keyword for keyword in _STATE if keyword not in fields]:
                raise LineError(line, f"the state vector lacks {', '.join(missing)}")
            blocks[-1].states.append((fields["EPOCH"][0], [fields[keyword][1] for keyword in _STATE]))
        else:
            fields[name] = line, content
    return _segments(blocks, reading)


def _segments(blocks: list[_Block], reading: Reading) -> list[Segment]:
    by_id = {block.value("OBJECT_ID"): block.name for block in blocks}
    wanted = reading.object and by_id.get(reading.object, reading.object)
    name = choose(dict.fromkeys(block.name for block in blocks if block.states), wanted)
    return [_segment(block, reading) for block in blocks if block.name == name]


def _segment(block: _Block, reading: Reading) -> Segment:
    line = block.line

    def given(keyword: str, option: str = "") -> str:
        nonlocal line
        line, value = block.keywords.get(keyword, (block.line, ""))
        if option and not value:
            raise ValueError(f"the segment has no {keyword}; add it, or give {option}")
        return value

    def instant(keyword: str) -> float | None:
        return parse_label(value).gps_s(scale) if (value := given(keyword)) else None

    try:
        if (centre := given("CENTER_NAME")).upper() not in ("EARTH", ""):
            raise ValueError(f"the centre is {shown(centre)}; only orbits of the Earth can be flown")
        frame = reading.frame or frame_named(given("REF_FRAME", "--frame"))
        scale = reading.time_scale or scale_named(given("TIME_SYSTEM", "--time-scale"))
        segment = Segment(block.name, frame, scale, "km", "km/s", instant("REF_FRAME_EPOCH"))
        # States outside the useable span only pad an interpolation, and may ignore a burn.
        first, last = instant("USEABLE_START_TIME") or -math.inf, instant("USEABLE_STOP_TIME") or math.inf
        for line, (epoch, *state) in block.states:  # noqa: B007
            time_s = parse_label(epoch).gps_s(scale)
            if first <= time_s <= last:
                segment.rows.append((time_s, *(number(word, ".") for word in state)))
    except ValueError as error:
        raise LineError(line, str(error)) from None
    return segment
