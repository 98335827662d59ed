"""The encodings of a conjunction message (KVN, XML, JSON and CSV), each brought to a list of fields."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.parsers import expat

from groundsim.inputs.reading.table import Header, by_column, column_name, find_header, rows
from groundsim.inputs.reading.text import LineError, shown

_KVN_LINE = re.compile(r"^[ \t]*(CCSDS_CDM_VERS|TCA)[ \t]*=", re.MULTILINE | re.IGNORECASE)
_OTHER_MESSAGE = re.compile(r"CCSDS_(?!CDM)([A-Z]{3})_VERS")
_COLUMNS = ("TCA", "SAT1_X", "SAT2_X", "CDM_ID", "MISS_DISTANCE", "MESSAGE_ID")
_MESSAGE_TAGS = ("CDM", "ITEM", "ROW")
_OBJECT_KEYS = {"OBJECT1": "SAT1_", "OBJECT2": "SAT2_"}
_SPACE = re.compile(r"[\s,]*")


class OtherFormatError(LineError):
    """The text is of something else altogether."""


class Field(NamedTuple):
    line: int  # 0 in JSON
    keyword: str  # after SAT1_ or SAT2_ where the encoding says so whose it is
    text: str  # a unit may follow the value, in brackets


def split_messages(text: str) -> tuple[list[list[Field]], str]:
    """The fields of each message, in whichever encoding this is, and the separator if it is a table."""
    if re.match(r"\s*(\{|\[\s*[\[{\]])", text):
        return _json(text), ""
    if re.match(r"\s*<", text):
        found = _xml(text)
    elif _KVN_LINE.search(text):
        found = _kvn(text)
    elif header := find_header(text, _COLUMNS):
        return list(_table(text, header)), header.delimiter
    else:
        found = []
    if not found:
        other, first = _OTHER_MESSAGE.search(text), shown(text.lstrip().partition("\n")[0])
        cause = f"it is a CCSDS {other[1]}" if other else f"it starts {first}"
        raise OtherFormatError(0, f"not a conjunction data message (KVN, XML, JSON or CSV); {cause}")
    return found, ""


def _kvn(text: str) -> list[list[Field]]:
    """Lines without a keyword, such as those of an email about the message, are passed over."""
    messages: list[list[Field]] = [[]]
    lines = text.split("\n")
    for line, content in enumerate(lines, 1):
        key, equals, value = content.strip().partition("=")
        if key.upper().startswith("COMMENT"):
            messages[-1].append(Field(line, "COMMENT", content.strip()[len("COMMENT") :].lstrip(" \t=")))
        elif equals and not key.startswith("#"):
            if column_name(key) == "CCSDS_CDM_VERS":
                messages.append([])
            messages[-1].append(Field(line, column_name(key), value.strip()))
    if not any(field.keyword == "TCA" for field in messages[0]) and len(messages) > 1:
        messages[:2] = [[field for field in messages[0] if field.keyword == "COMMENT"] + messages[1]]
    *before, last = messages[-1] or [Field(0, "", "")]
    had_unit = any(field.keyword == last.keyword != "COMMENT" and "[" in field.text for field in before)
    if last.line == len(lines) and had_unit and "]" not in last.text:
        raise LineError(last.line, f"the file is cut off within {last.keyword}")
    return messages


def _xml(text: str) -> list[list[Field]]:
    if doctype := re.search("<!DOCTYPE", text, re.IGNORECASE):
        line = text.count("\n", 0, doctype.start()) + 1
        raise LineError(line, "a CCSDS message has no DOCTYPE; is this a saved web page?")
    parser = expat.ParserCreate()
    messages: list[list[Field]] = []
    within: list[tuple[str, str, list[str]]] = []  # name, unit and text of each open element

    def start(tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(":")[2].upper()
        units = [value for key, value in attributes.items() if key.rpartition(":")[2].lower() == "units"]
        within.append((name, f" [{units[0]}]" if units else "", []))
        if name in _MESSAGE_TAGS:
            messages.append([])

    def end(_tag: str) -> None:
        name, unit, content = within.pop()
        if any(outer in _MESSAGE_TAGS for outer, _, _ in within[-8:]) and (value := "".join(content).strip()):
            messages[-1].append(Field(parser.CurrentLineNumber, name, value + unit))

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda piece: within[-1][2].append(piece)
    # A root of our own admits several documents joined into one file. The text is decoded already.
    body = re.sub(r"<\?xml\s[^>]{0,200}\?>", lambda found: "\n" * found[0].count("\n"), text)
    try:
        parser.Parse(f"<file>{body}", False)
        if len(within) > 1:
            raise LineError(text.rstrip().count("\n") + 1, f"the file is cut off within {within[-1][0]}")
        parser.Parse("</file>", True)
    except expat.ExpatError as error:
        raise LineError(error.lineno, f"not valid XML: {expat.ErrorString(error.code)}") from None
    return [fields for fields in messages if fields]


def _table(text: str, header: Header) -> Iterator[list[Field]]:
    for line, cells in rows(text, header):
        try:
            yield [Field(line, column, cell) for column, cell in by_column(cells, header).items()]
        except ValueError as error:
            raise LineError(line, f"the row has {error}") from None


def _json(text: str) -> list[list[Field]]:
    """One value, or several in a row. An object is a tuple of pairs, so that a repeated key is seen."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=tuple)
    messages: list[list[Field]] = []
    position = 0
    try:
        while (gap := _SPACE.match(text, position)) and gap.end() < len(text):
            value, position = decoder.raw_decode(text, gap.end())
            messages += _json_messages(value)
    except json.JSONDecodeError as error:
        raise LineError(error.lineno, f"not valid JSON at column {error.colno}: {error.msg}") from None
    except RecursionError:
        raise LineError(0, "the JSON is nested too deeply") from None
    return messages


def _json_messages(value: Any) -> list[list[Field]]:
    """Looks through arrays, and through objects that only wrap several messages."""
    if isinstance(value, list):
        return [fields for item in value for fields in _json_messages(item)]
    fields = list(_json_fields("", "", value))
    if sum(field.keyword == "TCA" for field in fields) > 1:
        inner = [found for _, item in value for found in _json_messages(item)]
        return [found for found in inner if any(field.keyword == "TCA" for field in found)] or [fields]
    return [fields] if isinstance(value, tuple) else []


def _json_fields(owner: str, key: str, value: Any) -> Iterator[Field]:
    if isinstance(value, tuple):
        named = {name.lower(): item for name, item in value}
        if "value" in named and set(named) <= {"value", "unit", "units"}:
            unit = named.get("units") or named.get("unit")
            yield Field(0, owner + key, f"{named['value']} [{unit}]" if unit else str(named["value"]))
            return
        for name, item in value:
            yield from _json_fields(_OBJECT_KEYS.get(column_name(name), owner), column_name(name), item)
    elif isinstance(value, list):
        for item in value:
            if isinstance(item, list) and len(item) == 2 and isinstance(item[0], str):  # keyword and value
                yield from _json_fields(owner, column_name(item[0]), item[1])
            else:
                yield from _json_fields(owner, key, item)
    elif value is not None:
        yield Field(0, owner + key, str(value).strip())
