"""The exchange shown in docs/protocol.md. Its fixes were made with brahe's frames and time scales."""

import json
import re
from pathlib import Path

import msgpack
import pytest

from groundsim.inputs.scenario.load import load_scenario
from groundsim.run.loop.commission import flight_configs
from interfaces.bus import Tick
from interfaces.codec import decode
from interfaces.schema import to_mapping
from onboard.process.node import Node
from onboard.process.storage.checkpoints import MemoryStore

ROOT = Path(__file__).parents[2]


def part(whole, shown):
    return (
        {key: part(whole[key], value) for key, value in shown.items()} if isinstance(shown, dict) else whole
    )


def test_the_example_exchange_is_what_a_satellite_answers():
    (block,) = re.findall(r"```json\n(.*?)```", (ROOT / "docs/protocol.md").read_text(), re.DOTALL)
    messages = [json.loads(text) for text in re.split(r"\n(?=\[)", block)]
    config = flight_configs(load_scenario(str(ROOT / "tools/examples/iridium-j2.toml")))[1]
    node = Node(config, MemoryStore(), None, lambda *_: None, fault_injection=False)
    assert (len(messages), config.epoch.gps_s) == (6, 1_424_995_218)
    for tick, (_, _, shown) in zip(messages[::2], messages[1::2], strict=True):
        command = node.answer(decode(msgpack.packb(tick), Tick))
        assert part(to_mapping(command), shown) == shown
        assert command.telemetry.phase_rad == pytest.approx(0, abs=3e-4)
