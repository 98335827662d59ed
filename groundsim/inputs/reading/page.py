"""The text that a saved web page shows."""

import re
from html.parser import HTMLParser
from typing import NamedTuple

_TAGS = "html|head|body|pre|div|p|br|table|span|meta|title|h[1-6]|font|code|tt|center|textarea|script|style"
_OPENING = re.compile(
    rf"\s*(<\?xml[^>]*>\s*)?(<!--(?:(?!-->).)*-->\s*)*<(!doctype\s+html|({_TAGS})[\s/>])",
    re.IGNORECASE | re.DOTALL,
)
_HIDDEN = {"script", "style", "title", "template", "select", "svg"}
_VERBATIM = {"pre", "textarea", "xmp"}
_BREAKS = {"br", "p", "div", "li", "dt", "dd", "hr", "table", *(f"h{n}" for n in range(1, 7)), *_VERBATIM}
_DIGITS_IN_A_RECORD = 25  # more than a date, a time and a telephone number have


class Page(NamedTuple):
    title: str
    text: str
    in_blocks: bool  # its figures are all in tables and preformatted blocks, and `text` is only those


class _Line(NamedTuple):
    source: int
    text: str
    in_block: bool


def is_page(text: str) -> bool:
    head = text[:5000]
    return bool(_OPENING.match(head) or len(re.findall(r"(?im)<br ?/?>$", head)) > 1)


def digits(text: str) -> int:
    return sum(map(text.count, "0123456789"))


def read_page(text: str) -> Page:
    """Lines keep their numbers as far as they can. A table's row becomes a line of cells between tabs."""
    parser = _Parser()
    parser.feed(text)
    parser.close()
    parser.end_line()
    lines = parser.lines
    loose = [digits(line.text) for line in lines if not line.in_block]
    blocks = sum(digits(line.text) for line in lines if line.in_block)
    in_blocks = blocks > sum(loose) / 4 and max(loose, default=0) < _DIGITS_IN_A_RECORD
    shown: list[str] = []
    for line in lines:
        if line.in_block or not in_blocks:
            shown += [""] * (line.source - 1 - len(shown)) + [line.text]
    return Page(" ".join(parser.title.split()), "\n".join([*shown, ""]), in_blocks)


class _Parser(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.title = ""
        self.lines: list[_Line] = []
        self._pieces: list[str] = []
        self._source = 0
        self._hidden = ""
        self._verbatim = False
        self._cells = 0  # begun in this row

    def end_line(self) -> None:
        text = "".join(self._pieces)
        if text.strip():
            self.lines.append(_Line(self._source, text, self._verbatim or self._cells > 0))
        self._pieces, self._source = [], 0

    def handle_starttag(self, tag: str, attrs: object) -> None:
        if tag in _HIDDEN:
            self._hidden = self._hidden or tag
        elif tag in ("td", "th"):
            self._pieces += ["\t"] * (self._cells > 0)
            self._cells += 1
        else:
            self._boundary(tag)
            self._verbatim = self._verbatim or tag in _VERBATIM

    def handle_endtag(self, tag: str) -> None:
        if tag == self._hidden:
            self._hidden = ""
        self._boundary(tag)
        self._verbatim = self._verbatim and tag not in _VERBATIM

    def _boundary(self, tag: str) -> None:
        within_cell = self._cells and tag in ("p", "div")  # as word processors write every cell
        if tag == "tr" or (tag in _BREAKS and not within_cell):
            self.end_line()
        if tag in ("tr", "table"):
            self._cells = 0

    def handle_data(self, data: str) -> None:
        if self._hidden:
            self.title += data if self._hidden == "title" else ""
            return
        if self._cells and not self._verbatim:
            data = re.sub(r"\s+", " ", data) if "\n" in data or "\t" in data else data
        for index, piece in enumerate(data.split("\n")):
            if index:
                self.end_line()
            self._source = self._source or (self.getpos()[0] + index if piece.strip() else 0)
            self._pieces.append(piece)
