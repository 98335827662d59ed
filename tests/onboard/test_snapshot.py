"""The stored form of the core's state."""

import dataclasses
import json
import subprocess
import sys
from pathlib import Path
from typing import get_args

import msgpack
import pytest

from groundsim.run.loop.commission import flight_configs
from onboard.core import FlightCore
from onboard.kernels import Array
from onboard.state import CoreState
from onboard.stored import declared, flatten, rebuild
from tests.flights import scenario

LAYOUT = Path(__file__).parents[1] / "data/snapshot-2.json"


def layout(kind):
    """Types by position, with no name in it."""
    if dataclasses.is_dataclass(kind) or hasattr(kind, "_fields"):
        return [layout(hint) for _, hint in declared(kind)]
    if kind == Array or not get_args(kind):
        return "array" if kind == Array else getattr(kind, "__name__", "word")
    return {"of": [layout(item) for item in get_args(kind) if not isinstance(item, str)]}


def extends(new, old):
    if isinstance(old, dict):
        return isinstance(new, dict) and extends(new["of"], old["of"])
    if isinstance(old, list):
        return isinstance(new, list) and len(new) >= len(old) and all(map(extends, new, old))
    return new == old


def test_the_records_of_format_2_have_only_grown_at_their_ends():
    stored = json.loads(LAYOUT.read_text())
    assert extends(layout(CoreState), stored)
    assert not extends(layout(CoreState)[::-1], stored)


def test_a_field_may_be_renamed_or_appended():
    before = dataclasses.make_dataclass("Before", [("count", int), ("heard", dict[int, tuple[float, ...]])])
    after = dataclasses.make_dataclass(
        "After", [("number", int), ("times", dict[int, tuple[float, ...]]), ("new", str, "default")]
    )
    data = msgpack.packb(flatten(before(-(1 << 255), {3: (1.0, float("inf"))}), before))
    assert b"count" not in data
    assert rebuild(msgpack.unpackb(data), after) == after(-(1 << 255), {3: (1.0, float("inf"))})


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ([1, ["part", {"x": 1}]], "claim"),
        ([2, [[[]], "text"]], "out of place"),
        ([2, []], "missing"),
        ([3, []], "format 3, and this release reads formats 1 and 2"),
        (7, "not a snapshot"),
    ],
)
def test_bytes_that_are_no_snapshot_are_refused(content, cause):
    with pytest.raises(ValueError, match=cause):
        FlightCore(flight_configs(scenario())[1]).restore(msgpack.packb(content))


def test_a_satellite_that_forbids_fault_injection_never_loads_the_code_that_lies():
    script = """
import sys
from onboard.process.storage.checkpoints import MemoryStore
from onboard.process.node import Node
from tests.bench import ring
for allowed in (False, True):
    Node(ring()[1], MemoryStore(), None, print, allowed)
    print("onboard.lies" in sys.modules)
"""
    result = subprocess.run(
        [sys.executable, "-c", script], cwd=LAYOUT.parents[2], capture_output=True, text=True
    )
    assert result.stdout.split() == ["False", "True"], result.stderr
