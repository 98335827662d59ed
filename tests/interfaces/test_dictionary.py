from interfaces.bus import Tick
from interfaces.dictionary import describe
from tools.generate.protocol import dictionary, pages


def test_the_dictionary_and_the_reference_page_are_current():
    stale = [path.name for path, text in pages().items() if path.read_text() != text]
    assert not stale, "run: python tools/generate/protocol.py"


def test_a_field_is_described_with_its_type_limits_and_unit():
    records = describe([Tick])
    time, position, *_ = records["Sensors"]["fields"]
    assert {"name": "time_s", "type": "float", "min": 0, "max": 1e12, "unit": "s"}.items() <= time.items()
    assert (position["length"], position["nullable"]) == (3, True)
    assert position["items"] == {"type": "float", "finite": False}
    assert [field["name"] for field in records["Tick"]["fields"]] == list(Tick._fields)


def test_every_field_is_documented_and_every_physical_one_has_its_unit():
    suffixes = ("_s", "_m", "_rad", "_kg", "_s2")
    for name, record in dictionary()["records"].items():
        for field in record["fields"]:
            assert field["doc"], (name, field["name"])
            assert "unit" in field or not field["name"].endswith(suffixes), (name, field["name"])
