"""Saves and restores the flight core's whole state, so that a log can start in mid-flight.

The core's parts follow one rule: public attributes are state, and private ones follow from the
configuration or are scratch.
"""

from typing import Any

import msgpack
import numpy as np

from interfaces.link import Guess, Iterate, Loss, Record
from interfaces.step import Checkpoint, Counters, Event, Lie
from onboard.control.drift import Burn
from onboard.navigation.elements import ECCENTRICITY
from onboard.navigation.kalman import MEAN, TESSERAL, ZONAL
from onboard.navigation.navigator import Navigator
from onboard.ring.peer import Peer
from onboard.ring.view import View
from onboard.sensing.arcs import Place
from onboard.sensing.fix import Fix

FORMAT = 1
_OLD_STATES = 5
_VALUES: dict[str, Any] = {
    kind.__name__: kind
    for kind in (Burn, Checkpoint, Counters, Event, Fix, Guess, Iterate, Lie, Loss, Peer, Place, Record, View)
}
_COLLECTIONS: dict[str, Any] = {kind.__name__: kind for kind in (tuple, list, frozenset, dict)}


def _flatten(value: Any) -> Any:
    name = type(value).__name__
    if isinstance(value, int) and value.bit_length() > 63:
        return ["int", hex(value)]
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, np.ndarray):
        return ["array", value.astype("<f8").tobytes()]
    if name in _COLLECTIONS:
        items = value.items() if isinstance(value, dict) else sorted(value) if name == "frozenset" else value
        return [name, [_flatten(item) for item in items]]
    named = value._asdict() if hasattr(value, "_asdict") else vars(value)
    fields = {key: _flatten(item) for key, item in named.items() if not key.startswith("_")}
    return [name if name in _VALUES else "part", fields]


def _rebuild(flat: Any, present: Any = None) -> Any:
    """Parts and arrays are filled in place, because other parts hold references to them."""
    if not isinstance(flat, list):
        return flat
    tag, content = flat
    if tag == "int":
        return int(content, 16)
    if tag == "array":
        if len(content) == present.nbytes:  # a replay with another horizon has other sizes
            present.flat = np.frombuffer(content, "<f8")
        return present
    if tag == "part":
        if isinstance(present, Navigator):
            _upgrade(content, present)
        for key, item in content.items():
            setattr(present, key, _rebuild(item, getattr(present, key)))
        return present
    if tag in _COLLECTIONS:
        return _COLLECTIONS[tag](map(_rebuild, content))
    return _VALUES[tag](**{key: _rebuild(item) for key, item in content.items()})


def _upgrade(saved: dict[str, Any], navigator: Navigator) -> None:
    """Release 1.0.0 had the filter's first five states, and no model of the field."""
    old = np.frombuffer(saved["filter"][1], "<f8")
    if old.size == (_OLD_STATES + 3) * _OLD_STATES:
        old, new = old.reshape(-1, _OLD_STATES), navigator.filter
        new[:_OLD_STATES, :_OLD_STATES], new[MEAN, :_OLD_STATES] = old[:_OLD_STATES], old[_OLD_STATES]
        new[ZONAL, ZONAL] = new[TESSERAL, TESSERAL] = 1.0
        navigator.local[:ECCENTRICITY] = np.frombuffer(saved["local"][1], "<f8")[:ECCENTRICITY]


def save(root: object) -> bytes:
    data: bytes = msgpack.packb([FORMAT, _flatten(root)])
    return data


def load(root: object, data: bytes) -> None:
    try:
        version, flat = msgpack.unpackb(data)
        if version != FORMAT:
            raise ValueError(f"format {version}, not {FORMAT}")
        _rebuild(flat, root)
    except (ValueError, TypeError, KeyError, AttributeError, msgpack.UnpackException) as error:
        raise ValueError(f"not a snapshot of this flight core: {error}") from None
