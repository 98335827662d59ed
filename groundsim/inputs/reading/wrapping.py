"""Takes data out of what it was sent in, and knows a server's refusal from data."""

import json
import re
from collections.abc import Iterator

from groundsim.inputs.reading.page import digits, is_page, read_page

_SHORT = 4000  # no refusal is longer, but for a web page
_DIGITS_IN_DATA = 60  # one element set has about a hundred
_HTTP = re.compile(r"HTTP/[\d.]+ (\d{3}).*\n([\w-]+:.*\n)*\n?")
_QUOTE = re.compile(r"^[ \t]*>(?:[ \t]?>)* ?", re.MULTILINE)
_SIGNATURE = re.compile(r"^-- \n(.*\n?){0,10}\Z", re.MULTILINE)
_REFUSAL = re.compile(
    r"\"?(HTTP\W*)?([45]\d\d\W+)?"
    r"(error\b(?![ \t]*[=,;\t])|invalid (query|request|api)|no \w* ?(data|results|tle)\b"
    r"|\w+ data has not updated|forbidden|unauthori[sz]ed|access denied|not found|too many requests"
    r"|rate limit|you(\W+\w+){0,4} (log|violat|exceed)|bad (gateway|request)|service (\w+ )?unavailable"
    r"|internal server error|gateway time)",
    re.IGNORECASE,
)
_ERROR_KEY = re.compile(r"error|^(message|msg|detail|reason|login|fault\w*|exception)$", re.IGNORECASE)
_XML_ERROR = re.compile(r"<(\w+:)?(error|fault|exception)\w*[\s>]", re.IGNORECASE)


class NoDataError(Exception):
    """The text says why there is no data."""


def unwrapped(text: str) -> str:
    """Without HTTP headers, a web page's markup or mail's quoting. Lines keep their numbers."""
    text = _without_headers(text)
    if is_page(text):
        page = read_page(text)
        text = page.text.replace("\xa0", " ")
        if not page.in_blocks and max(map(digits, text.split("\n"))) < 14 and text.count("=") < 5:
            words = text if page.title in text else f"{page.title}: {text}"
            raise NoDataError(f"a web page with no data in it; it says {_quoted(words)}")
    text = _unquoted(text)
    if len(text) < _SHORT and (message := _refusal(text.strip())):
        raise NoDataError(f"a server's reply in place of data: {_quoted(message)}")
    if text.startswith("version https://git-lfs"):
        raise NoDataError("a Git LFS pointer in place of data; fetch the file with `git lfs pull`")
    return text


def _quoted(message: str) -> str:
    words = " ".join(message.split())
    return repr(words if len(words) <= 300 else f"{words[:300]}...")


def _without_headers(text: str) -> str:
    """As `curl -i` saves them, once for each redirection."""
    position, last = 0, None
    while found := _HTTP.match(text, position):
        position, last = found.end(), found
    if last and int(last[1]) >= 300:
        body = read_page(text[position:]).text if is_page(text[position:]) else text[position:]
        status = last[0].partition("\n")[0]
        raise NoDataError(f"a server's reply in place of data: {_quoted(f'{status} {body}')}")
    return "\n" * text.count("\n", 0, position) + text[position:] if position else text


def _unquoted(text: str) -> str:
    """A reply's own words, above and below what it quotes, go too."""
    if ">" not in text or re.match(r"\s*<", text) or len(marks := list(_QUOTE.finditer(text))) < 2:
        return text
    start, end = marks[0].start(), text.find("\n", marks[-1].end()) + 1 or len(text)
    above, below = text[:start], _SIGNATURE.sub("", text[end:])
    above, below = ("\n" * part.count("\n") if _is_prose(part) else part for part in (above, below))
    return above + _QUOTE.sub("", text[start:end]) + below


def _is_prose(text: str) -> bool:
    return not any(
        "=" in line or digits(line) > min(24, sum(map(str.isalpha, line))) or line.count(",") > 3
        for line in text.split("\n")
    )


def _refusal(text: str) -> str:
    if text.startswith(("{", "[")):
        try:
            said = list(_said(json.loads(text), False))
        except (ValueError, RecursionError):
            return ""
        message = "; ".join(said)
        return message if digits(text) - digits(message) < _DIGITS_IN_DATA else ""
    if text.startswith("<"):
        message = re.sub(r"<[^<>]*>", " ", text)
        return message if _XML_ERROR.search(text) and "EPOCH" not in text.upper() else ""
    return text if _REFUSAL.match(text) and digits(text) < _DIGITS_IN_DATA and text.count("\n") < 8 else ""


def _said(value: object, is_error: bool) -> Iterator[str]:
    if isinstance(value, dict):
        for key, inner in value.items():
            found = _said(inner, is_error or bool(_ERROR_KEY.search(key)))
            yield from (f"{key} {words}" if key.lower() == "login" else words for words in found)
    elif isinstance(value, list):
        for inner in value:
            yield from _said(inner, is_error)
    elif isinstance(value, str) and value and (is_error or _REFUSAL.match(value)):
        yield value
