import io
import itertools
import tracemalloc

import pytest

from interfaces import records
from interfaces.checkpoint import pack_checkpoint, unpack_checkpoint
from interfaces.errors import InputError
from interfaces.log import End, read_log
from interfaces.records import MARKER, Damage, scan, seal
from interfaces.step import Checkpoint, Received

KINDS = {"frame": Received}
FORGED = seal("frame", Received(666, b"never logged"))
ORIGINALS = [
    Received(1, b"plain"),
    Received(2, FORGED + b"padding"),
    Received(3, MARKER[:3] + b"\0" + MARKER[:3]),
    Received(4, b""),
]
SEALED = [seal("frame", record) for record in ORIGINALS]
WHOLE = b"".join(SEALED)
ENDS = list(itertools.accumulate(map(len, SEALED)))
CHECKPOINT = Checkpoint(3, 60.0, 1.0, 1.1, 900.0, 5, 0.5, 1.0, False, True, ())


def split(data):
    found = list(scan(io.BytesIO(data), KINDS))
    lost = [item for item in found if isinstance(item, Damage)]
    return [item for item in found if not isinstance(item, Damage)], lost


@pytest.mark.parametrize("block", [1, 3, 7, 65536])
def test_records_come_back_whatever_the_block_size(block, monkeypatch):
    monkeypatch.setattr(records, "_BLOCK_BYTES", block)
    assert split(WHOLE) == (ORIGINALS, [])


def test_a_cut_at_any_byte_keeps_the_whole_records_and_measures_the_rest():
    for size in range(len(WHOLE)):
        intact, lost = split(WHOLE[:size])
        assert intact == ORIGINALS[: len(intact)]
        start = max(end for end in (0, *ENDS) if end <= size)
        assert len(intact) == sum(end <= size for end in ENDS)
        assert [damage[:2] for damage in lost] == ([(start, size - start)] if size > start else [])


@pytest.mark.parametrize("mask", [0x01, 0x10, 0x80, 0xFF])
def test_any_flipped_byte_costs_only_its_own_record_and_is_reported(mask):
    for place in range(len(WHOLE)):
        data = bytearray(WHOLE)
        data[place] ^= mask
        intact, lost = split(bytes(data))
        hit = sum(end <= place for end in ENDS)
        assert intact == ORIGINALS[:hit] + ORIGINALS[hit + 1 :]
        assert lost


def test_a_torn_record_does_not_spoil_what_is_appended():
    assert split(WHOLE[:-3] + SEALED[0])[0] == [*ORIGINALS[:3], ORIGINALS[0]]


def test_memory_does_not_grow_with_records_or_with_rubbish(tmp_path, monkeypatch):
    monkeypatch.setattr(records, "_MAX_RECORD_BYTES", 1 << 17)
    path = tmp_path / "long.rklog"
    path.write_bytes(seal("end", End("x" * 1000)) * 4000 + bytes(4 << 20) + seal("end", End("last")))
    tracemalloc.start()
    try:
        other = [item for item in read_log(path) if item != End("x" * 1000)]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert [item[1] if isinstance(item, Damage) else item for item in other] == [4 << 20, End("last")]
    assert peak < 2 << 20


def test_other_files_and_later_formats_are_refused_by_name(tmp_path, monkeypatch):
    path = tmp_path / "notes.txt"
    path.write_text("hello")
    with pytest.raises(InputError, match=r"notes\.txt: not a Ringkeeper log"):
        list(read_log(path))
    path.write_bytes(pack_checkpoint(CHECKPOINT))
    with pytest.raises(InputError, match="not a log: unexpected 'checkpoint' record"):
        list(read_log(path))
    with monkeypatch.context() as later:
        later.setattr(records, "FORMAT", 2)
        path.write_bytes(seal("end", End("")))
    with pytest.raises(InputError, match="has format 2, and this release reads format 1"):
        list(read_log(path))


def test_a_checkpoint_is_whole_or_refused():
    data = pack_checkpoint(CHECKPOINT)
    assert unpack_checkpoint(data) == CHECKPOINT
    for place in range(len(data)):
        for damaged in (data[:place], data[:place] + bytes([data[place] ^ 4]) + data[place + 1 :]):
            with pytest.raises(ValueError):
                unpack_checkpoint(damaged)
