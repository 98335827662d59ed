"""A scenario file as raw TOML, and the places in it that errors point to."""

import copy
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from groundsim.inputs.reading.text import place, read_text, shown
from interfaces import schema
from interfaces.errors import InputError, suggest

MAX_FILE_MB = 4
BUNDLED = Path(__file__).with_name("bundled")

T = TypeVar("T")
KeyPath = tuple[str | int, ...]

_TOML_HINTS = (
    (r"[\u2018\u2019\u201c\u201d]", "use straight quotation marks"),
    (r"=\s*-?\d+,\d+\s*(#|$)", "write numbers with a decimal point and no commas"),
    (r'"[^"]*\\', "write a path with forward slashes, or in 'single quotes'"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
    (r"=\s*[A-Za-z][\w./-]*\s*(#|$)", "put text in quotation marks"),
)


@dataclass(frozen=True)
class Document:
    """Unchecked content. `data` may be edited; errors then give a line only for what is still as written."""

    data: dict[str, Any]
    origin: Path  # names the scenario, and anchors the paths in it
    text: str = ""

    def with_overrides(self, overrides: Mapping[str, object]) -> "Document":
        """A copy with dotted keys set, like `stage[2].events[1].loss`. Items count from 1; None removes."""
        data = copy.deepcopy(self.data)
        for dotted, value in overrides.items():
            *parents, last = re.split(r"[.\[]", dotted.replace("]", ""))
            node = data
            for word in parents:
                slot = self._slot(node, word, dotted)
                node = node.setdefault(slot, {}) if isinstance(node, dict) else node[slot]
            slot = self._slot(node, last, dotted)
            node[slot] = copy.deepcopy(value)
            if value is None:
                del node[slot]
        return replace(self, data=data)

    def _slot(self, node: object, word: str, dotted: str) -> Any:
        if isinstance(node, dict):
            return word
        if not isinstance(node, list):
            raise InputError(f"{self.origin}: cannot set {dotted}: '{word}' is inside a plain value")
        if not word.isdecimal() or not 1 <= int(word) <= len(node):
            raise InputError(
                f"{self.origin}: cannot set {dotted}: expected an item from 1 to {len(node)}, got '{word}'"
            )
        return int(word) - 1

    def line_of(self, path: KeyPath) -> int:
        """Where `path`, or else the table that lacks it, is written; 0 if nowhere."""
        value = _lookup(self.data, path)
        if not path or value is None:
            return self.line_of(path[:-1]) if path else 0
        key = path[-1]
        if isinstance(key, int):
            return self.line_of(
                (*path, next(iter(value))) if value and isinstance(value, dict) else path[:-1]
            )
        # tomllib keeps no positions, so tag each use of the key with its line and parse again.
        use = re.compile(rf"(?<![\w-]){re.escape(key)}(?=[\"']?[ \t]*[=\]])")
        lines = enumerate(self.text.split("\n"), 1)
        try:
            tagged = tomllib.loads("\n".join(use.sub(rf"\g<0>--{number}", line) for number, line in lines))
        except tomllib.TOMLDecodeError:
            return 0
        parent = _lookup(tagged, path[:-1])
        for name, written in parent.items() if isinstance(parent, dict) else ():
            stem, _, number = name.rpartition("--")
            if (
                stem == key
                and number.isdecimal()
                and (isinstance(value, dict | list) or repr(written) == repr(value))
            ):
                return int(number)
        return 0


@dataclass(frozen=True)
class Table:
    """One table of a document, which knows where it is."""

    document: Document
    path: KeyPath
    data: dict[str, Any]

    def fail(self, key: str | None, cause: str) -> NoReturn:
        path = self.path if key is None else (*self.path, key)
        dotted = "".join(
            f"[{part + 1}]" if isinstance(part, int) else f".{_printable(part)}" for part in path
        )
        where = place(self.document.origin, self.document.line_of(path))
        raise InputError(f"{where}: {dotted[1:]}: {cause}" if path else f"{where}: {cause}")

    def allow(self, *kinds: Any) -> None:
        """Refuse any key that is neither one of these names nor a field of one of these records."""
        valid = [name for kind in kinds for name in ([kind] if isinstance(kind, str) else kind._fields)]
        for key in self.data:
            if key not in valid:
                self.fail(key, f"unknown key; {suggest(key.lower(), valid)}")

    def pick(self, kind: type[T]) -> T:
        """Check the keys that `kind` declares, whatever else is here."""
        try:
            return schema.read(
                kind, {key: self.data[key] for key, _, _ in schema.fields(kind) if key in self.data}
            )
        except schema.SchemaError as error:
            self.fail(error.place, error.cause)

    def read(self, kind: type[T], *others: Any) -> T:
        self.allow(kind, *others)
        return self.pick(kind)

    def one_of(self, *keys: str, required: bool = False) -> None:
        given = [key for key in keys if key in self.data]
        if len(given) > 1:
            self.fail(given[1], f"conflicts with {given[0]}; give only one")
        if required:
            self.any_of(*keys)

    def any_of(self, *keys: str) -> None:
        if not any(key in self.data for key in keys):
            self.fail(None, f"needs {' or '.join(keys)}")

    def table(self, key: str) -> "Table":
        value = self.data.get(key, {})
        if not isinstance(value, dict):
            self.fail(key, f"expected a table, written [{key}]")
        return Table(self.document, (*self.path, key), value)

    def tables(self, key: str, most: int) -> list["Table"]:
        items = self.data.get(key, [])
        if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
            self.fail(key, f"expected a list of tables, written {'[{ ... }]' if self.path else f'[[{key}]]'}")
        if len(items) > most:
            self.fail(key, f"{len(items):,} entries; the limit is {most:,}")
        return [Table(self.document, (*self.path, key, index), item) for index, item in enumerate(items)]

    def file(self, name: str) -> Path:
        """A path that this table names. A scenario written on Windows reads anywhere."""
        return self.document.origin.parent / name.replace("\\", "/")


def bundled_names() -> list[str]:
    return sorted(path.stem for path in BUNDLED.glob("*.toml"))


def read_document(source: str | Path) -> Document:
    """Parse a TOML file or, if there is no such file, the bundled scenario of that name."""
    path = Path(source)
    if not path.exists() or path.is_dir():
        name = str(source).removesuffix(".toml")
        if name in bundled_names():
            path = BUNDLED / f"{name}.toml"
        elif str(source) == path.stem and not path.is_dir():
            raise InputError(f"{source}: no such file or bundled scenario; {suggest(name, bundled_names())}")
    text = read_text(path, MAX_FILE_MB)
    try:
        return Document(tomllib.loads(text), path, text)
    except RecursionError:
        raise InputError(f"{path}: not valid TOML: nested too deeply") from None
    except ValueError as error:
        raise InputError(_syntax_error(path, text, str(error))) from None


def _syntax_error(path: Path, text: str, message: str) -> str:
    lines = text.rstrip().split("\n")
    cause, _, position = message.rpartition(" (at ")
    found = re.match(r"line (\d+)", position)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].strip()
    hint = next((f"; {hint}" for pattern, hint in _TOML_HINTS if re.search(pattern, line[:200])), "")
    if not cause:
        return f"{path}: not valid TOML: {message}"
    return f"{place(path, number)}: not valid TOML: {cause}, in {shown(line)}{hint}"


def _printable(key: str) -> str:
    return key if key.isprintable() and 0 < len(key) <= 40 else shown(key)


def _lookup(node: Any, path: KeyPath) -> Any:
    try:
        for part in path:
            node = node[part]
    except (LookupError, TypeError):
        return None
    return node
