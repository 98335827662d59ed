"""Finds the first field in which two outputs of the flight core differ."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from interfaces.codec import DecodeError, decode
from interfaces.link import LinkFrame


class Tolerance(NamedTuple):
    relative: float
    absolute: float  # in the field's own SI unit


ELSEWHERE = Tolerance(relative=1e-6, absolute=1e-8)
Lengths = Mapping[str, int]  # by the name of a record: how many of its fields to compare


class Difference(NamedTuple):
    field: str
    logged: Any
    replayed: Any


def first_difference(
    logged: Any, replayed: Any, tolerance: Tolerance | None, place: str = "", lengths: Lengths | None = None
) -> Difference | None:
    """With no tolerance every bit must match. Link frames are compared by their fields."""
    if isinstance(logged, tuple) and isinstance(replayed, tuple):
        names = getattr(logged, "_fields", None)
        known = logged[: lengths.get(type(logged).__name__)] if names and lengths else logged
        for index, (one, other) in enumerate(zip(known, replayed, strict=False)):
            inner = f"{place}.{names[index]}".lstrip(".") if names else f"{place}[{index}]"
            if found := first_difference(one, other, tolerance, inner, lengths):
                return found
        if len(logged) != len(replayed):
            return Difference(f"length of {place}", len(logged), len(replayed))
        return None
    if isinstance(logged, bytes) and isinstance(replayed, bytes) and logged != replayed:
        try:
            one, other = decode(logged, LinkFrame), decode(replayed, LinkFrame)
        except DecodeError:
            return Difference(place, logged[:32], replayed[:32])
        return first_difference(one, other, tolerance, place, lengths)
    if isinstance(logged, float) and isinstance(replayed, float):
        if tolerance is None:
            same = logged.hex() == replayed.hex()
        else:
            same = math.isclose(logged, replayed, rel_tol=tolerance.relative, abs_tol=tolerance.absolute)
        return None if same else Difference(place, logged, float(replayed))
    return None if logged == replayed else Difference(place, logged, replayed)
