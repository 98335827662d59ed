"""The four encodings of OMM, which also carry TLE lines: JSON, CSV, XML and KVN."""

import json
import re
from collections.abc import Iterator
from typing import Any
from xml.parsers import expat

from groundsim.inputs.elements.messages import holds_lines, keyword_of
from groundsim.inputs.elements.omm import KEYWORDS, REQUIRED
from groundsim.inputs.elements.record import Entry, LeftOut, Message
from groundsim.inputs.elements.tle import read_tle
from groundsim.inputs.elements.tle_lines import has_lines
from groundsim.inputs.reading.table import Header, by_column, rows
from groundsim.inputs.reading.text import LineError, shown

KVN_LINE = re.compile(r"^[ \t]*(CCSDS_OMM_VERS|MEAN_MOTION)[ \t]*=", re.MULTILINE | re.IGNORECASE)
_BETWEEN_OBJECTS = re.compile(r"[\s,\[\]]*")
_UNIT = re.compile(r"\[[^\[]*\]$")
_NEXT_KEYWORD = re.compile(r"[ \t]+(?=(?:[A-Z][A-Z_\d]+[ \t]*=|COMMENT\b))")
_DECLARATION = re.compile(r"<\?xml\s[^>\n]*\?>")


def read_json(text: str) -> Iterator[Message | Entry]:
    """An array, one object, or an object per line. Each item is decoded alone, to know its line."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
    line, counted, position, depth = 1, 0, 0, 0
    strings: list[str] = []  # bare ones, each on its own line of the file where it can be
    while (gap := _BETWEEN_OBJECTS.match(text, position)) is not None:
        depth += gap[0].count("[") - gap[0].count("]")
        line += text.count("\n", counted, gap.end())
        counted = gap.end()
        if counted == len(text):
            break
        if text[counted] not in '{"0123456789':
            raise LineError(line, f"expected a JSON object, got {shown(text[counted : counted + 41])}")
        try:
            item, position = decoder.raw_decode(text, counted)
            if isinstance(item, dict):
                yield from [Message(line, fields) for fields in list(_records(item, "")) or [_flat(item)]]
            elif text[counted] == '"':
                strings += [""] * (line - 1 - len(strings)) + item.splitlines()
        except json.JSONDecodeError as error:
            raise LineError(error.lineno, f"not valid JSON at column {error.colno}: {error.msg}") from None
        except RecursionError:
            raise LineError(line, "the JSON is nested too deeply") from None
    if depth:
        raise LineError(line, "the JSON array is not closed; the file may be cut off")
    yield from read_tle("\n".join(strings))


def _records(value: Any, key: str) -> Iterator[dict[str, str]]:
    """Servers wrap their records in envelopes of any shape. `key` may be the satellite's name."""
    key = "" if key.islower() and key.isalpha() else key  # such as "data"
    if isinstance(value, list) and any(isinstance(item, str) and holds_lines(item) for item in value):
        value = "\n".join(item for item in value if isinstance(item, str))
    if isinstance(value, str) and holds_lines(value):
        yield {"TLE": value, "SATELLITE_NAME": key}
    elif isinstance(value, list):
        for item in value:
            yield from _records(item, "")
    elif isinstance(value, dict):
        own = {keyword_of(name) for name in value}
        lines = [item for item in value.values() if isinstance(item, str) and holds_lines(item)]
        if own & {"MEAN_MOTION", "EPOCH"} and (lines or len(own & set(REQUIRED)) > 2):
            yield _flat(value)
        elif 0 < sum(len(re.findall(r"\.\d{8}", line)) for line in lines) <= 3:  # one set has three
            yield {"SATELLITE_NAME": key} | _flat(value)
        elif len(inner := [one for name, item in value.items() for one in _records(item, name)]) == 1:
            # The one record's other keywords may lie beside it.
            yield inner[0] | {name: text for name, text in _flat(value).items() if not holds_lines(text)}
        else:
            yield from inner


def _flat(value: Any) -> dict[str, str]:
    fields: dict[str, str] = {}
    if isinstance(value, list):
        for item in value:
            fields |= _flat(item)
    elif isinstance(value, dict):
        plain = {keyword_of(k): str(v).strip() for k, v in value.items() if isinstance(v, str | bool)}
        if "PARAMETER" in plain:  # a user-defined one
            return {keyword_of(plain["PARAMETER"]): plain.get("VALUE") or plain.get("TEXT", "")}
        fields = _flat([item for item in value.values() if isinstance(item, dict | list)]) | plain
    return fields


def read_csv(text: str, header: Header) -> Iterator[Message | Entry]:
    missing = [name for name in REQUIRED if name not in header.columns]
    if missing and "BTERM" not in header.columns and not has_lines(text):
        raise LineError(header.line, f"the header lacks {', '.join(missing)}")
    keywords = {column: keyword_of(column) for column in header.columns}
    for line, cells in rows(text, header):
        try:
            yield Message(line, {keywords[name]: cell for name, cell in by_column(cells, header).items()})
        except ValueError as error:
            yield LeftOut(line, f"the row that starts {shown(cells[0])} has {error}", "damaged")


def read_xml(text: str) -> Iterator[Message | Entry]:
    """A message starts with its segment, or else where a keyword comes again."""
    parser = expat.ParserCreate()
    messages: list[Message] = []
    content: list[str] = []
    words: list[str] = []  # in case it holds nothing but TLE lines
    parameter = ""

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal parameter
        content.clear()
        parameter = "USER_DEFINED_" + attributes.get("parameter", "")
        if tag.rpartition(":")[2].lower() == "segment":
            messages.append(Message(parser.CurrentLineNumber, {}))

    def end(tag: str) -> None:
        name, value = tag.rpartition(":")[2].upper(), "".join(content).strip()
        content.clear()
        keyword = keyword_of(parameter if name == "USER_DEFINED" else name)
        if keyword in KEYWORDS and (value or name != "USER_DEFINED"):
            if not messages or (name != "USER_DEFINED" and keyword in messages[-1].fields):
                messages.append(Message(parser.CurrentLineNumber, {}))
            messages[-1].fields[keyword] = value
        if name.endswith(("NAME", "LINE0")) or holds_lines(value):
            words.extend([""] * (parser.CurrentLineNumber - 1 - len(words)) + value.split("\n"))

    def doctype(*_declaration: object) -> None:
        raise LineError(parser.CurrentLineNumber, "OMM has no DOCTYPE")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = content.append, doctype
    # The text is decoded already, and a declaration may not follow blank lines. Files may have been joined.
    body, declarations = _DECLARATION.subn("", text)
    try:
        parser.Parse(f"<files>{body}</files>" if declarations > 1 else body, True)
    except expat.ExpatError as error:
        raise LineError(error.lineno, f"not valid XML: {expat.ErrorString(error.code)}") from None
    if not any("MEAN_MOTION" in message.fields for message in messages) and has_lines("\n".join(words)):
        return read_tle("\n".join(words))
    return iter(messages)


def read_kvn(text: str) -> Iterator[Message | Entry]:
    """A message ends where a version line or a repeated keyword starts the next."""
    start = 0
    fields: dict[str, str] = {}
    for line, content in _assignments(text):
        key, equals, value = content.partition("=")
        keyword, again = keyword_of(key), "USER" not in key.upper()
        if fields and equals and (keyword == "CCSDS_OMM_VERS" or (again and keyword in fields)):
            yield Message(start, fields)
            fields = {}
        if equals and keyword in KEYWORDS and not key.lstrip().startswith("#"):
            start = start if fields else line
            value = value.strip() if keyword == "OBJECT_NAME" else _UNIT.sub("", value.strip()).strip()
            fields[keyword] = value or fields.get(keyword, "")
    if fields:
        yield Message(start, fields)


def _assignments(text: str) -> Iterator[tuple[int, str]]:
    """One to a line, or many where the line breaks were lost."""
    for line, content in enumerate(text.split("\n"), 1):
        joined = content.count("=") > 1 and not re.match(r"\s*(COMMENT|#)", content)
        for piece in _NEXT_KEYWORD.split(content) if joined else [content]:
            yield line, piece
