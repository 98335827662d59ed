import bz2
import gzip
import html
import io
import lzma
import random
import shutil
import subprocess
import tarfile
import zipfile
from email.message import EmailMessage

import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundsim.inputs.reading.text import read_parts, read_text
from interfaces.errors import InputError

TEXT = "time,x <km>\n2026-03-01T12:00:00,7000.125\n2026-03-01T12:01:00,6990.250\n"


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def tarred(data):
    packed, entry = io.BytesIO(), tarfile.TarInfo("./data/a.csv")
    entry.size = len(data)
    with tarfile.open(fileobj=packed, mode="w") as archive:
        archive.addfile(entry, io.BytesIO(data))
    return packed.getvalue()


def mailed(body, attachment=None):
    message = EmailMessage()
    message["Subject"] = "Orbits"
    message.set_content(body, cte="quoted-printable")
    if attachment:
        message.add_attachment(attachment, "application", "gzip", filename="a.gz")
    return bytes(message)


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda data: zipped({"d/": "", "d/a.csv": data, "__MACOSX/d/._a.csv": "\0", "README.txt": "Hi"}),
    "tar.gz": lambda data: gzip.compress(tarred(data)),
    "gz in zip": lambda data: zipped({"a.gz": gzip.compress(data)}),
    "attachment": lambda data: mailed("See the file.", gzip.compress(data)),
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("wrapped") / "f"

    def read(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_text(path, 1)

    return read


@pytest.mark.parametrize("kind", PACKERS)
def test_an_archive_is_unpacked_up_to_the_limit(read, kind):
    assert read(PACKERS[kind](TEXT.encode("utf-16"))) == TEXT
    with pytest.raises(InputError, match="limit of 1 MB once unpacked"):
        read(PACKERS[kind](b"1" * (2**20 + 1)))


@pytest.mark.parametrize("kind", PACKERS)
@given(position=st.integers(0, 10_000), value=st.integers(0, 255), cut=st.booleans())
def test_a_damaged_archive_never_crashes(read, kind, position, value, cut):
    data = bytearray(PACKERS[kind](TEXT.encode()) if kind != "xz" else lzma.compress(b"1,2", preset=0))
    data[position % len(data)] = value
    try:
        assert read(bytes(data[: position % len(data)] if cut else data)).strip()
    except InputError as error:
        assert "/f" in str(error)


def test_unix_compress(read):
    assert read(bytes.fromhex("1f9d9061c4041c2806")) == "abababab"  # codes 97, 98, 257, 259, 98


@pytest.mark.skipif(not shutil.which("compress"), reason="needs the compress program")
@pytest.mark.parametrize("bits", [10, 16])
def test_unix_compress_as_the_program_writes_it(read, bits):
    draw = random.Random(1)
    text = "".join(f"{draw.random()}\n" for _ in range(20_000)) + "".join(draw.choices("abcdefgh", k=200_000))

    def packed(text):
        return subprocess.run(["compress", f"-b{bits}"], input=text.encode(), capture_output=True).stdout

    assert read(packed(text)) == text
    with pytest.raises(InputError, match="once unpacked"):
        read(packed(text * 2))


def test_one_of_several_files_is_named_by_its_path(tmp_path):
    path = tmp_path / "two.zip"
    path.write_bytes(zipped({"a.csv": "1,2\n", "d/b.csv": "3,4\n"}))
    with pytest.raises(
        InputError, match=r"holds 2 files \('a.csv', 'd/b.csv'\); name one, as in .*zip/a.csv"
    ):
        read_text(path, 1)
    assert read_text(path / "d/b.csv", 1) == "3,4\n"
    assert read_parts(path, 1) == [(f"{path}/a.csv", "1,2\n"), (f"{path}/d/b.csv", "3,4\n")]
    with pytest.raises(InputError, match="no such file in"):
        read_text(path / "c.csv", 1)
    path.write_bytes(zipped(dict.fromkeys("ab", "1" * 600_000)))
    with pytest.raises(InputError, match="once unpacked"):
        read_parts(path, 1)


ESCAPED = html.escape(TEXT)
QUOTED = "".join(f"> > {line}\n" for line in TEXT.splitlines())


@pytest.mark.parametrize(
    ("content", "first_line"),
    [
        (f"<!DOCTYPE html>\n<title>Data</title><h1>Day 60</h1>\n<PRE>\n{ESCAPED}</PRE>(c) 2026", 4),
        ("<html><script>a = 1 < 2</script><p>" + ESCAPED.replace("\n", "<br>").replace(" ", "&nbsp;"), 1),
        (
            f"Here.\n\nOn 1 March 2026 at 12:30, Operations wrote:\n{QUOTED}\nThanks\n-- \n555 0100\n",
            4,
        ),
        ("HTTP/1.1 302 Found\r\nLocation: /a\r\n\r\nHTTP/2 200\r\nServer: x\r\n\r\n" + TEXT, 7),
        (mailed(TEXT), 1),
        (f'<meta charset="windows-1252">Tromsø<pre>{ESCAPED}</pre>'.encode("cp1252"), 1),
    ],
    ids=["pre", "br", "reply", "curl", "mail", "charset"],
)
def test_wrapping_goes_and_lines_keep_their_numbers(read, content, first_line):
    assert read(content).rstrip() == "\n" * (first_line - 1) + TEXT.rstrip()


def test_a_table_in_a_page_becomes_rows(read):
    page = "<body>Map<table><tr>\n<th>lat</th>\n<th>lon</th></tr><tr><td><p>10.5</p><td>20</table>Home</body>"
    rows = [[cell.strip() for cell in row.split("\t")] for row in read(page).strip().split("\n")]
    assert rows == [["lat", "lon"], ["10.5", "20"]]


def test_data_below_a_quotation_is_kept(read):
    assert read("> lat,lon\n> 1,2\n3,4\n") == "lat,lon\n1,2\n3,4\n"


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ('{"error": "Log in first"}', "server's reply in place of data: 'Log in first'"),
        ('[{"error": "Over 30 queries a minute"}]', "'Over 30 queries a minute'"),
        ('{"Login": "Failed"}', "'Login Failed'"),
        ('{"status": 429, "errors": [{"title": "Slow down"}]}', "'Slow down'"),
        ("<Error><Code>AccessDenied</Code><Message>Expired</Message></Error>", "'AccessDenied Expired'"),
        ("<html><title>403 Forbidden</title><h1>403 Forbidden</h1>nginx/1.18.0", "'403 Forbidden nginx"),
        ("<html><title>Sign in</title><form>Password</form></html>", "no data in it; it says 'Sign in: Pass"),
        ('Invalid query: "GROUP=x" (GROUP=x not found)', "reply in place of data: 'Invalid query"),
        ('error\n"Log in first"\n', "reply in place of data: .*Log in first"),
        ("HTTP/1.1 503 Service Unavailable\nServer: x\n\nBack soon", "503 Service Unavailable Back soon"),
        ("version https://git-lfs.github.com/spec/v1\nsize 12\n", "Git LFS pointer"),
        (zipped({"[Content_Types].xml": "<a/>", "xl/workbook.xml": "<a/>"}), "workbook.* save it as CSV"),
        (zipped({}), "holds no data file"),
    ],
    ids=lambda value: str(value)[:16],
)
def test_what_stands_in_place_of_data_is_quoted(read, content, said):
    with pytest.raises(InputError, match=said):
        read(content)


@pytest.mark.parametrize(
    "text",
    ["# Error budget\nseed = 1\n", "[world]\nthrust_error = 0.1\n", "<a\n>1</a\n>", "error,lat\n1,2\n"],
)
def test_data_that_looks_like_wrapping_is_left_alone(read, text):
    assert read(text) == text
