"""Turns an annotated NamedTuple into a validating reader.

One declaration gives a message its type, units, limits and documentation.
"""

import math
import types
from collections.abc import Callable
from functools import cache
from typing import Annotated, Any, Literal, NamedTuple, TypeVar, Union, cast, get_args, get_origin

from interfaces.errors import suggest

T = TypeVar("T")
Reader = Callable[[Any], Any]
_SHORT = 2  # integers; a list of links or of acks seldom has more


class Doc(NamedTuple):
    """What a field means. `low` and `high` bound a number; `most` bounds a length."""

    text: str
    unit: str = ""
    low: float = -1e300
    high: float = 1e300
    most: int = 1024
    finite: bool = True


class SchemaError(ValueError):
    """A value that does not fit its declaration."""

    def __init__(self, cause: str, place: str = "") -> None:
        super().__init__(f"{place}: {cause}" if place else cause)
        self.cause = cause
        self.place = place

    def inside(self, name: str) -> "SchemaError":
        return SchemaError(self.cause, f"{name}.{self.place}".replace(".[", "[") if self.place else name)


def read(kind: type[T], value: Any) -> T:
    """Check `value`, an array in field order or a map by field name, and build a `kind` from it."""
    return cast(T, _record_reader(cast(Any, kind))(value))


def to_mapping(value: Any) -> Any:
    """The same data with every record as a dict by field name."""
    if hasattr(value, "_fields"):
        return {name: to_mapping(item) for name, item in zip(value._fields, value, strict=True)}
    return [to_mapping(item) for item in value] if isinstance(value, tuple) else value


def fields(kind: Any) -> list[tuple[str, Any, Doc]]:
    """Name, type and documentation of each field of a record, in wire order."""
    return [(name, *_split(kind.__annotations__[name], Doc(""))) for name in kind._fields]


def _split(hint: Any, inherited: Doc) -> tuple[Any, Doc]:
    if get_origin(hint) is Annotated:
        return get_args(hint)[0], get_args(hint)[-1]
    return hint, inherited


def _shown(value: Any) -> str:
    if isinstance(value, int) and value.bit_length() > 128:  # Python refuses to print some of these
        return "a huge integer"
    return repr(value)[:40] if isinstance(value, int | float | str | None) else type(value).__name__


@cache
def _record_reader(kind: Any) -> Reader:
    readers = {name: _reader(hint, doc) for name, hint, doc in fields(kind)}

    def by_name(value: dict[Any, Any]) -> Any:
        for name in value:
            if name not in readers:
                shown = repr(str(name)[:40])[1:-1]  # a sender chooses it, and comparing is slow
                raise SchemaError(f"unknown key; {suggest(shown, readers)}", shown)
        checked = {}
        for name, reader in readers.items():
            if name in value:
                try:
                    checked[name] = reader(value[name])
                except SchemaError as error:
                    raise error.inside(name) from None
            elif name not in kind._field_defaults:
                raise SchemaError("is missing", name)
        return kind(**checked)

    def record(value: Any) -> Any:
        if isinstance(value, tuple | list):
            # Later releases only append fields, so a longer array is read as far as we know it.
            return by_name(dict(zip(readers, value, strict=False)))
        if isinstance(value, dict):
            return by_name(value)
        raise SchemaError(f"expected the fields of {kind.__name__}, got {_shown(value)}")

    return _speed_up(kind, list(readers.values()), record)


def _speed_up(kind: Any, readers: list[Reader], careful: Reader) -> Reader:
    """`careful`, behind straight-line code for the usual case: a valid array with no unknown field.

    The code is generated, as dataclasses does, because a call for each field would be most of the cost.
    """
    names = [f"v{index}" for index in range(len(readers))]
    items = (
        f"{name} if {_plainly_valid(name, hint, doc)} else readers[{index}]({name})"
        for index, (name, (_, hint, doc)) in enumerate(zip(names, fields(kind), strict=True))
    )
    defaults = tuple(kind._field_defaults.values())
    required = len(names) - len(defaults)
    source = f"""
def record(value):
    if type(value) is tuple and {required} <= len(value) <= {len(names)}:
        {", ".join(names)}, = value + defaults[len(value) - {required} :]
        try:
            return new(kind, ({", ".join(items)},))
        except SchemaError:
            pass  # read it again by name, to say where
    return careful(value)
"""
    scope = {"kind": kind, "readers": readers, "careful": careful, "new": tuple.__new__}
    scope |= {"SchemaError": SchemaError, "inf": math.inf, "defaults": defaults}
    exec(source, scope)
    return cast(Reader, scope["record"])


def _plainly_valid(name: str, hint: Any, doc: Doc) -> str:
    """An expression that holds only if the reader would return the value `name` unchanged."""
    hint, doc = _split(hint, doc)
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in (Union, types.UnionType):
        return f"({name} is None or {_plainly_valid(name, arguments[0], doc)})"
    if origin is tuple and arguments[-1] is Ellipsis:
        sizes = range(min(_SHORT, doc.most) + 1 if arguments[0] is int else 1)
        return f"({' or '.join(_array_valid(name, arguments[0], doc, size) for size in sizes)})"
    if origin is tuple:
        return _array_valid(name, arguments[0], doc, len(arguments))
    if origin is Literal:
        return f"{name} in {arguments!r}"
    if hint in (int, float):
        return f"type({name}) is {hint.__name__} and {doc.low} <= {name} <= {doc.high}"
    if hint in (str, bytes):
        return f"type({name}) is {hint.__name__} and len({name}) <= {doc.most}"
    return f"type({name}) is bool" if hint is bool else "False"


def _array_valid(name: str, element: Any, doc: Doc, size: int) -> str:
    items = (_plainly_valid(f"{name}[{index}]", element, doc) for index in range(size))
    return " and ".join((f"type({name}) is tuple and len({name}) == {size}", *items))


def _reader(hint: Any, doc: Doc) -> Reader:
    hint, doc = _split(hint, doc)
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in (Union, types.UnionType):
        present = _reader(arguments[0], doc)
        return lambda value: None if value is None else present(value)
    if origin is tuple:
        return _array_reader(arguments, doc)
    if origin is Literal:
        return _choice_reader(arguments)
    if hint in (int, float):
        return _number_reader(hint, doc)
    if hint in (bool, str, bytes):
        return _plain_reader(hint, doc)
    return _record_reader(hint)


def _array_reader(arguments: tuple[Any, ...], doc: Doc) -> Reader:
    element = _reader(arguments[0], doc)
    least, most = (0, doc.most) if arguments[-1] is Ellipsis else (len(arguments), len(arguments))

    def array(value: Any) -> Any:
        if not isinstance(value, tuple | list) or not least <= len(value) <= most:
            raise SchemaError(f"expected an array of {'' if least else 'at most '}{most} items")
        items: list[Any] = []
        try:
            for item in value:
                items.append(element(item))
        except SchemaError as error:
            raise error.inside(f"[{len(items)}]") from None
        return tuple(items)

    return array


def _choice_reader(choices: tuple[str, ...]) -> Reader:
    def choice(value: Any) -> Any:
        if value not in choices:
            advice = suggest(_shown(value) if isinstance(value, str) else "", choices)
            raise SchemaError(f"{_shown(value)} is not valid; {advice}")
        return value

    return choice


def _number_reader(kind: Any, doc: Doc) -> Reader:
    low, high = doc.low, doc.high

    def number(value: Any) -> Any:
        if type(value) is kind and low <= value <= high:
            return value
        if type(value) is not int and not (kind is float and isinstance(value, float)):
            raise SchemaError(f"expected {'an integer' if kind is int else 'a number'}, got {_shown(value)}")
        if low <= value <= high or not doc.finite:
            return kind(value)
        if isinstance(value, float) and not math.isfinite(value):
            raise SchemaError(f"must be finite, got {value}")
        bound = f"at least {low:g}" if value < low else f"at most {high:g}"
        raise SchemaError(f"must be {bound}, got {_shown(value)}")

    return number


def _plain_reader(kind: Any, doc: Doc) -> Reader:
    def plain(value: Any) -> Any:
        if type(value) is not kind:
            raise SchemaError(f"expected {kind.__name__}, got {_shown(value)}")
        if kind is not bool and len(value) > doc.most:
            raise SchemaError(f"is longer than {doc.most}")
        return value

    return plain
