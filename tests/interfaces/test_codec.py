import math
import types
from contextlib import suppress
from typing import Literal, Union, get_args, get_origin

import msgpack
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from interfaces.bus import Delivery, Hello, Stop, Tick
from interfaces.codec import KINDS, MAX_MESSAGE_BYTES, DecodeError, decode, encode
from interfaces.schema import Doc, SchemaError, fields, read, to_mapping
from interfaces.step import Sensors
from interfaces.transport import Parcel

patient = settings(max_examples=150, suppress_health_check=list(HealthCheck))
TICK = Tick(7, Sensors(60.0, (7e6, 0.0, 0.0), None, 0.15, 10.0), (Delivery(2, 5),), True)


def valid(hint, doc=Doc("")):  # noqa: B008
    """Any value that fits a declaration."""
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in (Union, types.UnionType):
        return st.none() | valid(arguments[0], doc)
    if origin is tuple:
        least, most = (0, 3) if arguments[-1] is Ellipsis else (len(arguments),) * 2
        return st.lists(valid(arguments[0], doc), min_size=least, max_size=most).map(tuple)
    if origin is Literal:
        return st.sampled_from(arguments)
    if hint is int:
        return st.integers(int(doc.low), int(doc.high))
    if hint is float:
        return st.floats(doc.low, doc.high) if doc.finite else st.floats(allow_nan=False)
    plain = {bool: st.booleans(), str: st.text(max_size=16), bytes: st.binary(max_size=16)}
    if hint in plain:
        return plain[hint]
    return st.builds(hint, *(valid(inner, inner_doc) for _, inner, inner_doc in fields(hint)))


messages = st.one_of([valid(kind) for kind in KINDS])
scalars = st.none() | st.booleans() | st.integers(-(2**63), 2**64 - 1) | st.floats() | st.text() | st.binary()
anything = st.recursive(
    scalars, lambda inner: st.lists(inner).map(tuple) | st.dictionaries(st.text(), inner), max_leaves=5
)


def spoil(value, data):
    """`value` with one part, at any depth, replaced by anything."""
    if not (isinstance(value, tuple) and value) or data.draw(st.integers(0, 9)) == 9:
        return data.draw(anything)
    index = data.draw(st.integers(0, len(value) - 1))
    return (*value[:index], spoil(value[index], data), *value[index + 1 :])


def as_lists(value):
    return [as_lists(item) for item in value] if isinstance(value, tuple) else value


def outcome(kind, value):
    try:
        return repr(read(kind, value))
    except SchemaError as error:
        return str(error).replace("tuple", "list")


def refusal(body, name="tick", kind=Tick, version=1):
    with pytest.raises(DecodeError) as caught:
        decode(msgpack.packb([version, name, body]), kind)
    return str(caught.value)


@patient
@given(messages)
def test_a_valid_message_comes_back_the_same_by_position_and_by_name(message):
    kind = type(message)
    assert repr(decode(encode(message), *KINDS)) == repr(message)
    assert decode(msgpack.packb([1, KINDS[kind], to_mapping(message)]), kind) == message


@patient
@given(messages, st.data())
def test_the_generated_reader_agrees_with_the_careful_one(message, data):
    spoilt = msgpack.unpackb(msgpack.packb(spoil(message, data)), use_list=False)
    assert outcome(type(message), spoilt) == outcome(type(message), as_lists(spoilt))


@patient
@given(messages, st.data())
def test_damaged_bytes_are_refused_or_give_a_valid_message(message, data):
    raw = bytearray(encode(message))
    with pytest.raises(DecodeError):
        decode(bytes(raw[: data.draw(st.integers(0, len(raw) - 1))]), *KINDS)
    raw[data.draw(st.integers(0, len(raw) - 1))] = data.draw(st.integers(0, 255))
    try:
        accepted = decode(bytes(raw), *KINDS)
    except DecodeError:
        return
    assert repr(read(type(accepted), as_lists(accepted))) == repr(accepted)


@patient
@given(st.binary(max_size=64))
def test_random_bytes_raise_nothing_else(raw):
    with suppress(DecodeError):
        decode(raw, *KINDS)


def test_the_bytes_of_version_1():
    assert encode(Hello(3, 300)) == b"\x93\x01\xa5hello\x92\x03\xcd\x01\x2c"


@pytest.mark.parametrize(
    ("change", "text"),
    [
        ({"number": True}, "number: expected an integer, got True"),
        ({"number": -1}, "number: must be at least 0, got -1"),
        ({"sensors": TICK.sensors._replace(time_s=math.nan)}, "sensors.time_s: must be finite, got nan"),
        ({"sensors": TICK.sensors._replace(position_m=(1.0, 2.0))}, "position_m: expected an array of 3"),
        ({"deliver": ((2, 5), (0, 5))}, "deliver[1].source: must be at least 1, got 0"),
        ({"deliver": ((2, 5),) * 257}, "deliver: expected an array of at most 256 items"),
    ],
)
def test_a_refusal_names_the_field(change, text):
    assert text in refusal(TICK._replace(**change))


def test_a_fix_may_be_nan_and_a_whole_number_stands_for_a_float():
    sensors = decode(encode(TICK._replace(sensors=(60, (math.nan, 0, 0), None, 0.1, 1))), Tick).sensors
    assert repr(sensors) == repr(Sensors(60.0, (math.nan, 0.0, 0.0), None, 0.1, 1.0))


def test_fields_may_be_appended_or_left_to_their_defaults():
    assert decode(msgpack.packb([1, "stop", ["done", "a later field"]]), Stop) == Stop("done")
    assert decode(msgpack.packb([1, "tick", TICK[:2]]), Tick) == Tick(7, TICK.sensors)
    assert refusal([7]) == "tick: sensors: is missing"


def test_version_kind_and_keys_are_checked():
    assert refusal(TICK, version=2) == refusal(TICK, version=True) == "not protocol version 1"
    assert refusal(TICK, name="stop") == "expected tick"
    assert "did you mean 'number'?" in refusal({"numbr": 1})
    assert len(refusal({"x" * 100_000: 1})) < 200
    assert "within the limits" in refusal({1: 2})


def test_size_and_nesting_are_bounded():
    assert len(decode(encode(Parcel(1, bytes(MAX_MESSAGE_BYTES - 20))), Parcel).frame) == 262124
    assert "above the limit" in refusal((1, bytes(MAX_MESSAGE_BYTES)), "parcel", Parcel)
    for raw in (b"\x91" * 100_000, b"\xdd\xff\xff\xff\xff", b"\xdf\xff\xff\xff\xff", b"\xc6\xff\xff\xff\xff"):
        with pytest.raises(DecodeError, match="within the limits"):
            decode(raw, Tick)


def test_an_integer_too_long_to_print_is_still_refused_clearly():
    with pytest.raises(SchemaError, match=r"satellite: must be at most .* got a huge integer"):
        read(Hello, {"satellite": 1 << 20000, "boot": 0})
