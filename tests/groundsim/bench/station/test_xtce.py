"""The dictionary and the packets, as an independent XTCE parser reads them."""

from typing import Annotated, Literal, NamedTuple

import pytest
import space_packet_parser as spp

from groundsim.bench.station import catalogue, packets, xtce
from groundsim.bench.station.layout import Layout
from interfaces.change import Change
from interfaces.schema import Doc
from interfaces.step import Choice, Counters, Telemetry
from interfaces.transport import Reported, Request
from interfaces.uplink import Sighting, Uplink
from tests.groundsim.ground_system import Dictionary

COUNTERS = Counters(*range(1, len(Counters._fields) + 1))
BELIEFS = Telemetry("flying", "naïve", -1.25, 3e-9, 0.5, 0.98, True, False, 2**62, 11, COUNTERS)


class Setting(NamedTuple):
    """Of every type that a declaration may have."""

    name: Annotated[str, Doc("Text", most=5)]
    gain: Annotated[float, Doc("Number", "m/s", low=1, high=9)] = 2.0
    axis: Annotated[Literal["x", "y"] | None, Doc("Word")] = None
    where: Annotated[tuple[float, float, float], Doc("Vector", "m")] = (1.0, 2.0, 3.0)
    ids: Annotated[tuple[int, ...], Doc("List", low=-5, high=5, most=3)] = ()
    key: Annotated[bytes, Doc("Binary", most=4)] = b""


class Note(NamedTuple):
    text: Annotated[str | None, Doc("Text", most=5)] = None
    size: Annotated[float | None, Doc("Number")] = None


class News(NamedTuple):
    setting: Annotated[Setting | None, Doc("A record")] = None
    forget: Annotated[int | None, Doc("A number")] = None
    undo: Annotated[bool | None, Doc("A deed")] = None
    notes: Annotated[tuple[Note, ...] | None, Doc("A list")] = None


class LaterRequest(NamedTuple):
    order: Annotated[Literal["hold", "dance"] | None, Doc("Words")] = None
    challenge: Annotated[bytes, Doc("Plumbing")] = b""
    news: Annotated[News | None, Doc("A choice")] = None


class LaterReply(NamedTuple):
    boot: Annotated[int, Doc("Plumbing")]
    settings: Annotated[tuple[Setting, ...], Doc("A list")]


@pytest.fixture
def later(monkeypatch, tmp_path):
    """The dictionary of a release whose declarations have grown."""
    kind = catalogue.reports(LaterReply)["settings"]
    commands = {command.name: command for command in catalogue.telecommands(LaterRequest)}
    monkeypatch.setattr(xtce, "DOWNLINKS", [kind])
    monkeypatch.setattr(xtce, "TELECOMMANDS", commands)
    path = tmp_path / "later.xml"
    path.write_text(xtce.dictionary().dumps())
    assert spp.validate_xtce(path, "schema", print_results=False, allow_schema_download=False).valid
    return Dictionary(path), kind, commands


@pytest.mark.parametrize("satellites", [None, [5, 42958]])
def test_it_is_valid_by_the_schema_of_xtce(satellites, tmp_path):
    (path := tmp_path / "dictionary.xml").write_text(xtce.dictionary(satellites).dumps())
    assert spp.validate_xtce(path, "schema", print_results=False, allow_schema_download=False).valid


def test_every_value_of_the_telemetry_arrives_under_its_own_name(dictionary):
    beliefs = BELIEFS._replace(choice=Choice(True, *range(1, len(Choice._fields))))
    seen = dictionary.parse(
        packets.telemetry_packet(catalogue.REPORTS["telemetry"], 16385, 1.5, 42958, beliefs)
    )
    expected = {"TYPE": 0, "SRC_SEQ_CTR": 1, "received_ms": 1500, "satellite": 42958}
    expected |= {"choice_present": True, "drag_m_s2_present": False}
    for name, value in beliefs._asdict().items():
        if hasattr(value, "_fields"):
            expected |= {f"{name}_{inner}": item for inner, item in value._asdict().items()}
        elif isinstance(value, int | float | str):
            expected[name] = value
    assert {name: seen[name] for name in expected} == expected
    assert (seen["mode"], seen["reason"], seen["counters_malformed"]) == ("flying", "naïve", 2)


def test_a_text_too_long_in_utf8_is_cut_between_characters(dictionary):
    event = Reported(1, 0.0, "k" * 32, "a" + "é" * 299)
    seen = dictionary.parse(packets.telemetry_packet(catalogue.REPORTS["events"], 0, 0, 1, event))
    assert (seen["event_kind"], seen["event_text"]) == ("k" * 32, "a" + "é" * 149)


def test_a_packet_of_another_layout_is_not_misread(dictionary):
    kind = catalogue.REPORTS["telemetry"]
    older = kind._replace(layout=Layout(Telemetry, Telemetry._fields[:-1]))
    with pytest.raises(spp.exceptions.UnrecognizedPacketTypeError):
        dictionary.parse(packets.telemetry_packet(older, 0, 0, 1, BELIEFS))


def test_no_digest_has_the_top_bit_with_which_yamcs_would_drop_the_packet():
    assert all(kind.layout.digest < 2**31 for kind in catalogue.DOWNLINKS)


def test_a_hold_has_the_bytes_that_the_manual_gives(dictionary):
    packet = dictionary.command("hold", 1, to=2)
    assert packet.hex(" ", 2) == "1900 c001 0009 0000 0000 0002 0d4c bb29"
    stream = bytearray(packet + packet[:9])
    command = packets.take_command(stream)
    assert (command.satellite, command.sequence, command.request.order) == (2, 1, "hold")
    assert (packets.take_command(stream), stream) == (None, packet[:9])


def test_news_and_changes_reach_the_satellite_as_the_protocol_declares_them(dictionary):
    def sent(name, /, **arguments):
        return packets.take_command(bytearray(dictionary.command(name, to=1, **arguments))).request

    state = {f"{name}_{axis}": axis + 1 for name in ("position_m", "velocity_m_s") for axis in range(3)}
    seen = Sighting(4, 60.0, (1, 2, 3), (1, 2, 3))
    assert sent("sighting", satellite=4, time_s=60, **state) == Request(uplink=Uplink(sighting=seen))
    assert sent("slot_rad", slot_rad=-0.5) == Request(change=Change(slot_rad=-0.5))
    assert sent("settings", name="control.gain", value="").change.settings == (("control.gain", None),)
    keys = {name for name in Change._fields if "key" in name}
    assert keys and not keys & {command.name for command in catalogue.TELECOMMANDS.values()}


def test_a_field_appended_to_a_reply_becomes_a_packet(later):
    dictionary, kind, _ = later
    seen = dictionary.parse(
        packets.telemetry_packet(kind, 0, 0, 1, Setting("ab", 3.0, "y", ids=(-4, 5), key=b"\0k"))
    )
    assert {name[8:]: value for name, value in seen.items() if name.startswith("setting_")} == {
        **{
            "name": "ab",
            "gain": 3,
            "axis_present": True,
            "axis": "y",
            "where_0": 1,
            "where_1": 2,
            "where_2": 3,
        },
        **{"ids_count": 2, "ids_0": -4, "ids_1": 5, "ids_2": 0, "key_count": 2, "key": b"\0k\0\0"},
    }


def test_a_word_or_a_field_appended_to_a_request_becomes_a_command(later):
    dictionary, _, commands = later

    def sent(command, /, **arguments):
        return commands[command].request(dictionary.command(command, to=1, **arguments)[16:], LaterRequest)

    assert sent("dance") == LaterRequest("dance")
    assert sent("forget", forget=7).news == News(forget=7)
    assert sent("undo").news == News(undo=True)
    assert sent("notes", text="a", size_present=True).news.notes == (Note("a", 0.0),)
    assert sent("notes", text="").news.notes == (Note(None, None),)
    with pytest.raises(ValueError, match="size: has a value, but size_present is false"):
        sent("notes", text="", size=1)
    assert sent("setting", name="é").news == News(Setting("é"))
    given = {"axis_present": True, "axis": "y", "where_1": 0, "ids_count": 1, "ids_0": -5, "key_count": 2}
    assert sent("setting", name="", key="6b00", **given).news.setting == (
        "",
        2,
        "y",
        (1, 0, 3),
        (-5,),
        b"k\0",
    )
    for wrong, cause in [
        ({"gain": 10}, "gain: must be at most 9"),
        ({"ids_count": 4}, "ids: its count must"),
    ]:
        with pytest.raises(ValueError, match=cause):
            sent("setting", name="", **wrong)
