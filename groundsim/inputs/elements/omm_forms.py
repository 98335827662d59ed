"""The four encodings of OMM: JSON, CSV, XML and KVN."""

import json
import re
from collections.abc import Iterator
from xml.parsers import expat

from groundsim.inputs.elements.omm import KEYWORDS, REQUIRED, element_set
from groundsim.inputs.elements.record import Entry
from groundsim.inputs.reading.table import Header, by_column, column_name, rows
from groundsim.inputs.reading.text import LineError, shown

KVN_LINE = re.compile(r"^[ \t]*(CCSDS_OMM_VERS|MEAN_MOTION)[ \t]*=", re.MULTILINE | re.IGNORECASE)
_BETWEEN_OBJECTS = re.compile(r"[\s,\[\]]*")
_UNIT = re.compile(r"\[[^\[]*\]$")


def read_json(text: str) -> Iterator[Entry]:
    """An array of objects, one object, or an object per line. Each is decoded alone, to know its line."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=list)
    line, counted, position, depth = 1, 0, 0, 0
    while (gap := _BETWEEN_OBJECTS.match(text, position)) is not None:
        depth += gap[0].count("[") - gap[0].count("]")
        line += text.count("\n", counted, gap.end())
        counted = gap.end()
        if counted == len(text):
            break
        if text[counted] != "{":
            raise LineError(line, f"expected a JSON object, got {shown(text[counted : counted + 41])}")
        try:
            pairs, position = decoder.raw_decode(text, counted)
        except json.JSONDecodeError as error:
            raise LineError(error.lineno, f"not valid JSON at column {error.colno}: {error.msg}") from None
        except RecursionError:
            raise LineError(line, "the JSON is nested too deeply") from None
        fields = {column_name(key): str(value).strip() for key, value in pairs if value is not None}
        yield element_set(line, fields)
    if depth:
        raise LineError(line, "the JSON array is not closed; the file may be cut off")


def read_csv(text: str, header: Header) -> Iterator[Entry]:
    if missing := [name for name in REQUIRED if name not in header.columns]:
        raise LineError(header.line, f"the header lacks {', '.join(missing)}")
    for line, cells in rows(text, header):
        try:
            yield element_set(line, by_column(cells, header))
        except ValueError as error:
            yield LineError(line, f"the row that starts {shown(cells[0])} has {error}")


def read_xml(text: str) -> Iterator[Entry]:
    parser = expat.ParserCreate()
    messages: list[tuple[int, dict[str, str]]] = []
    content: list[str] = []

    def start(tag: str, _attributes: object) -> None:
        content.clear()
        if tag.rpartition(":")[2].lower() == "segment":
            messages.append((parser.CurrentLineNumber, {}))

    def end(tag: str) -> None:
        if messages and (keyword := tag.rpartition(":")[2].upper()) in KEYWORDS:
            messages[-1][1][keyword] = "".join(content).strip()

    def doctype(*_declaration: object) -> None:
        raise LineError(parser.CurrentLineNumber, "OMM has no DOCTYPE; is this a saved web page?")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = content.append, doctype
    # The text is decoded already, and a declaration may not follow blank lines.
    body = re.sub(r"<\?xml\s[^>\n]*\?>", "", text, count=1)
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        raise LineError(error.lineno, f"not valid XML: {expat.ErrorString(error.code)}") from None
    for line, fields in messages:
        yield element_set(line, fields)


def read_kvn(text: str) -> Iterator[Entry]:
    """A message ends where a version line or a repeated keyword starts the next."""
    start = 0
    fields: dict[str, str] = {}
    for line, content in enumerate(text.split("\n"), 1):
        key, equals, value = content.partition("=")
        keyword = column_name(key)
        if fields and equals and (keyword == "CCSDS_OMM_VERS" or keyword in fields):
            yield element_set(start, fields)
            fields = {}
        if equals and keyword in KEYWORDS and not key.lstrip().startswith("#"):
            start = start if fields else line
            value = value.strip()
            fields[keyword] = value if keyword == "OBJECT_NAME" else _UNIT.sub("", value).strip()
    if fields:
        yield element_set(start, fields)
