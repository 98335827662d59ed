"""Writes docs/protocol.json, and the reference at the end of docs/protocol.md, from the declarations."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from interfaces import change, checkpoint, codec, log, records
from interfaces.deployment import Deployment, Ground, KeyFile
from interfaces.dictionary import describe

DOCS = Path(__file__).parents[2] / "docs"
DIVIDER = "<!-- Below this line, tools/generate/protocol.py writes the page. -->\n"
GROUPS = {
    "messages": ("Messages", "Kind", {name: kind for kind, name in codec.KINDS.items()}),
    "stored": ("Log and checkpoint records", "Kind", log.KINDS | checkpoint.KINDS | change.KINDS),
    "files": (
        "Configuration files",
        "File",
        {"onboard.toml": Deployment, "ground.toml": Ground, "*.key": KeyFile},
    ),
}


def dictionary() -> dict[str, Any]:
    return {
        "protocol_version": codec.PROTOCOL_VERSION,
        "storage_format": records.FORMAT,
        "max_message_bytes": codec.MAX_MESSAGE_BYTES,
        **{
            key: {name: kind.__name__ for name, kind in kinds.items()}
            for key, (_, _, kinds) in GROUPS.items()
        },
        "records": describe(kind for _, _, kinds in GROUPS.values() for kind in kinds.values()),
    }


def _link(name: str) -> str:
    return f"[{name}](#{name.lower()})" if name[0].isupper() else name


def _type(shape: dict[str, Any]) -> str:
    if "items" in shape:
        size = shape.get("length") or f"up to {shape['max_length']}"
        text = f"{size} of {_type(shape['items'])}"
    elif "choices" in shape:
        text = ", ".join(f"`{choice}`" for choice in shape["choices"])
    else:
        text = _link(shape["type"])
        if "max" in shape:
            text += f" {_number(shape['min'])} to {_number(shape['max'])}"
        elif "min" in shape:
            text += f" from {_number(shape['min'])}"
        elif "max_length" in shape:
            text += f" up to {shape['max_length']} long"
        elif shape.get("finite") is False:
            text += " (NaN allowed)"
    return f"{text}, or nil" if shape.get("nullable") else text


def _number(value: float) -> str:
    if isinstance(value, int):
        return f"2^{value.bit_length() - 1}" if value > 1 << 20 and value.bit_count() == 1 else str(value)
    return f"{value:.7g}"


def _default(field: dict[str, Any]) -> str:
    if "default" not in field:
        return ""
    value = field["default"]
    if isinstance(value, dict):
        return "its defaults"
    return (
        _number(value) if isinstance(value, float) else "nil" if value is None else f"`{json.dumps(value)}`"
    )


def _reference() -> Iterator[str]:
    shown: set[str] = set()
    for title, column, kinds in GROUPS.values():
        yield f"\n## {title}\n\n| {column} | Record |\n| --- | --- |"
        yield from (f"| `{name}` | {_link(kind.__name__)} |" for name, kind in kinds.items())
        for name, record in describe(kinds.values()).items():
            if name in shown:
                continue
            shown.add(name)
            yield f"\n### {name}\n\n{record['doc']}\n"
            yield "| Field | Type | Unit | Default | Meaning |\n| --- | --- | --- | --- | --- |"
            for field in record["fields"]:
                cells = (
                    f"`{field['name']}`",
                    _type(field),
                    field.get("unit", ""),
                    _default(field),
                    field["doc"],
                )
                yield f"| {' | '.join(cells)} |"


def pages() -> dict[Path, str]:
    preface = (DOCS / "protocol.md").read_text().partition(DIVIDER)[0]
    return {
        DOCS / "protocol.json": json.dumps(dictionary(), indent=1) + "\n",
        DOCS / "protocol.md": preface + DIVIDER + "\n".join(_reference()) + "\n",
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text)
