"""Fuzzes the wire decoder and the log reader with atheris. Arguments go to libFuzzer.

Example: python tools/checks/fuzz_decoder.py -max_total_time=60
"""

import contextlib
import io
import sys
import tempfile
from pathlib import Path
from typing import Any

import atheris

with atheris.instrument_imports(include=["interfaces"]):
    from interfaces import bus, codec, log, records, transport

FIXTURE = Path(__file__).parents[2] / "tests/data/release-1.0.0/bench/sat-3.rklog"


def try_input(data: bytes) -> None:
    try:
        message: Any = codec.decode(data, *codec.KINDS)
    except codec.DecodeError:
        pass
    else:
        again: Any = codec.decode(codec.encode(message), *codec.KINDS)
        assert repr(again) == repr(message)
    with contextlib.suppress(records.FormatError):
        list(records.scan(io.BytesIO(data), log.KINDS))


def seeds() -> set[bytes]:
    found = {codec.encode(message) for message in (bus.Hello(1, 2), bus.Stop(), transport.Request("hold"))}
    for step in log.read_log(FIXTURE):
        if isinstance(step, log.Step):
            out, faults = step.output, bus.Faults((b"forged",), 1)
            messages = (
                bus.Tick(1, step.input.sensors, (bus.Delivery(2, 3),), True, (4,), faults),
                bus.Command(1, *out[:4], (bus.Sent(2, 3, True),), out.telemetry, out.events),
                transport.Reply(3, 1, "status", bytes(16), 0, 0.0, out.telemetry),
                *(transport.Parcel(1, frame.data) for frame in out.frames),
            )
            found |= {*map(codec.encode, messages), *(frame.data for frame in out.frames)}
            found.add(records.seal("step", step))
    return found


def main() -> None:
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(seeds()):
            Path(corpus, str(number)).write_bytes(seed)
        atheris.Setup([*sys.argv, corpus], try_input)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
