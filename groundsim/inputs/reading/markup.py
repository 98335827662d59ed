"""The elements of an XML message."""

import re
from xml.parsers import expat

from groundsim.inputs.reading.text import LineError


def xml_elements(text: str) -> list[tuple[int, str, str]]:
    """Line, upper-case name and trimmed text of each element as it closes; with `<` before it as it opens."""
    parser = expat.ParserCreate()
    found: list[tuple[int, str, str]] = []
    content: list[str] = []

    def add(mark: str, tag: str) -> None:
        name = mark + tag.rpartition(":")[2].upper()
        found.append((parser.CurrentLineNumber, name, "" if mark else "".join(content).strip()))
        content.clear()

    def doctype(*_declaration: object) -> None:
        raise LineError(parser.CurrentLineNumber, "a CCSDS message has no DOCTYPE; is this a saved web page?")

    parser.StartElementHandler = lambda tag, _attributes: add("<", tag)
    parser.EndElementHandler = lambda tag: add("", tag)
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = content.append, doctype
    try:
        # The text is decoded already, and a declaration may not follow blank lines.
        parser.Parse(re.sub(r"<\?xml\s[^>\n]*\?>", "", text, count=1), True)
    except expat.ExpatError as error:
        raise LineError(error.lineno, f"not valid XML: {expat.ErrorString(error.code)}") from None
    return found
