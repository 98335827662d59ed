import gzip

import pytest

from groundsim.inputs.reading.text import read_text
from interfaces.errors import InputError

TEXT = "name,value\nTromsø,1\n"


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_every_encoding_and_line_end_gives_the_same_text(tmp_path, encoding, end):
    (tmp_path / "f").write_bytes(TEXT.replace("\n", end).encode(encoding))
    assert read_text(tmp_path / "f", 1) == TEXT


def test_leftovers_of_joining_and_pasting_go_and_lines_keep_their_numbers(tmp_path):
    (tmp_path / "f").write_bytes("```csv\na\xa0b\n\ufeffc\n```\n\x1a".encode())
    assert read_text(tmp_path / "f", 1) == "\na b\nc\n\n"


@pytest.mark.parametrize(("encoding", "name"), [("ISO-8859-1", "Tromsø"), ("Shift_JIS", "衛星")])
def test_xml_may_declare_its_encoding(tmp_path, encoding, name):
    text = f'<?xml version="1.0" encoding="{encoding}"?><a>{name}</a>'
    (tmp_path / "f").write_bytes(text.encode(encoding))
    assert read_text(tmp_path / "f", 1) == text


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (TEXT.encode("cp1252"), "line 2: byte 0xf8 is not valid UTF-8"),
        (TEXT.encode("utf-16")[:-1], "line 2: .* not valid UTF-16"),
        (b"one\ntwo\0three", "line 2: a NUL byte"),
        (gzip.compress(b"text", mtime=0)[:-4], "gzip archive is damaged or cut off"),
        (b'<?xml version="1.0" encoding="base64"?>', "unknown encoding"),
        (b" \n", "empty"),
        (b"x" * (2**20 + 1), "limit of 1 MB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(tmp_path, data, message):
    (tmp_path / "f").write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "f", 1)


def test_a_missing_file_is_bad_input(tmp_path):
    with pytest.raises(InputError, match="absent: no such file"):
        read_text(tmp_path / "absent", 1)
