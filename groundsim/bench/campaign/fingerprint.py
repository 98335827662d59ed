"""A short name for all that a scenario flies, which stays the same as later releases add keys."""

import hashlib
from dataclasses import fields, is_dataclass, replace
from typing import Any

from groundsim.inputs.scenario.model import Plane, Scenario

# How many fields each record had in release 1.0.0. Later ones count only where they are not at their default.
_FIRST_FIELDS = {
    "Scenario": 15, "Plane": 2, "Satellite": 9, "Spacecraft": 3, "Stage": 4, "Event": 16, "World": 8,
    "Site": 3, "MeanOrbit": 6, "Propulsion": 5, "Planner": 3, "Control": 10, "Navigation": 4, "Links": 4,
}  # fmt: skip


def fingerprint(scenario: Scenario) -> str:
    """Changes with anything that is flown, in the scenario or in the files that it names."""
    given = replace(scenario, notes=(), planes=tuple(map(_as_listed, scenario.planes)))
    return hashlib.sha256(_text(given).encode() + scenario.demand.tobytes()).hexdigest()[:16]


def _as_listed(plane: Plane) -> Plane:
    """A real plane as its element file gives it; the rest follows from that."""
    if not any(satellite.listed for satellite in plane.satellites):
        return plane
    return Plane(
        plane.orbit, tuple(replace(s, orbit=s.listed or s.orbit, listed=None) for s in plane.satellites)
    )


def _text(value: Any) -> str:
    name = type(value).__name__
    if type(value) is tuple:
        return f"({', '.join(map(_text, value))}{',' * (len(value) == 1)})"
    if name not in _FIRST_FIELDS:
        return repr(value)
    if is_dataclass(value):
        defaults = {
            field.name: field.default_factory() if callable(field.default_factory) else field.default
            for field in fields(value)
        }
    else:
        defaults = {key: value._field_defaults.get(key) for key in value._fields}
    kept = (
        f"{key}={_text(getattr(value, key))}"
        for place, (key, default) in enumerate(defaults.items())
        if place < _FIRST_FIELDS[name] or getattr(value, key) != default
    )
    return f"{name}({', '.join(kept)})"
