"""Builds one offline HTML page. All text goes through here, so none of it can become markup."""

import json
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

from plotly.offline import get_plotlyjs

from groundsim.outputs.report.findings import Fact
from groundsim.run.draft import drafting
from interfaces import __version__

_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
_SIMULATED = "Figures are the simulator's truth; modes and targets are the satellites' own."
_SHELL = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="generator" content="Ringkeeper {version}">
<title>{title}</title><link rel="icon" href="data:,"><style>{style}</style></head>
<body><main><h1>{title}</h1>
{body}
<footer>Made by Ringkeeper {version}. {source}</footer></main>
<script type="application/json" id="data">{data}</script>
<script>{plotly}</script>
<script>{script}</script>
</body></html>
"""


def _asset(name: str) -> str:
    return files("groundsim.outputs.report").joinpath(name).read_text("utf-8")


class Page:
    def __init__(self, title: str, source: str = _SIMULATED) -> None:
        self._title, self._source = title, source
        self._parts: list[str] = []
        self._data: dict[str, Any] = {"charts": {}}

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str, style: str = "note") -> None:
        self._parts.append(f'<p class="{style}">{escape(text)}</p>')

    def cards(self, facts: Iterable[Fact]) -> None:
        card = "<div><h3>{}</h3><strong>{}</strong><span>{}</span></div>"
        cards = "".join(card.format(*map(escape, fact)) for fact in facts)
        self._parts.append(f'<div class="cards">{cards}</div>')

    def table(self, titles: Sequence[str], rows: Iterable[Sequence[str]], style: str = "figures") -> None:
        def line(tag: str, cells: Sequence[str]) -> str:
            return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

        body = "\n".join(line("td", row) for row in rows)
        table = f"<table><thead>{line('th', titles)}</thead><tbody>{body}</tbody></table>"
        self._parts.append(f'<div class="table {style}">{table}</div>')

    def chart(self, name: str, figure: dict[str, Any]) -> None:
        self._data["charts"][name] = figure
        self._parts.append(f'<div id="{name}" style="height:{figure["layout"]["height"]}px"></div>')

    def explorer(self, data: dict[str, Any]) -> None:
        self._data["explorer"] = data
        self._parts.append(_asset("explorer.html"))

    def save(self, path: Path) -> None:
        data = json.dumps(self._data, separators=(",", ":"), allow_nan=False)
        text = _SHELL.format(
            policy=_POLICY,
            version=__version__,
            title=escape(self._title),
            source=escape(self._source, quote=False),
            style=_asset("page.css"),
            body="\n".join(self._parts),
            data=data.replace("<", "\\u003c"),  # or a name could end the script element
            plotly=get_plotlyjs(),
            script=_asset("page.js") + _asset("explorer.js") * ("explorer" in self._data),
        )
        with drafting(path) as draft:
            draft.write_text(text, "utf-8", errors="replace")
