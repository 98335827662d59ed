import csv
import json
import math
import shutil
from contextlib import closing

import pytest
from mcap.reader import make_reader

from groundsim.inputs.reading.table import inert_cell
from groundsim.outputs.replay.reader import Gap, read_with_gaps
from groundsim.run.compare import ELSEWHERE, first_difference
from groundsim.run.hosts.in_process import InProcessHost
from interfaces.codec import decode, encode
from interfaces.link import LinkFrame
from interfaces.log import KINDS, Head, Step, read_log
from interfaces.records import seal
from tests.bench import Bench, eventful, ring

NAMES = {kind: name for name, kind in KINDS.items()}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    with closing(InProcessHost(folder)) as host:
        eventful(Bench(host, ring()))
    return folder


@pytest.fixture
def log(run, tmp_path):
    """A copy of the log of satellite 3, which reboots after 20 steps and then takes 18 more."""
    return shutil.copy(run / "logs/sat-3.rklog", tmp_path / "sat-3.rklog")


def rewrite(path, change):
    changed = [change(record) for record in read_log(path)]
    path.write_bytes(b"".join(seal(NAMES[type(record)], record) for record in changed if record))


def test_a_run_with_reboots_replays_exactly(run, ringkeeper):
    status, text = ringkeeper("replay", run)
    assert status == 0
    assert "sat-3.rklog: 38 steps, bit-exact, 2 boots\n" in text
    assert text.endswith("156 steps in 4 logs: all match\n")


def test_a_changed_gain_is_a_difference_from_the_first_burn_on(log, ringkeeper):
    burn = next(r for r in read_log(log) if isinstance(r, Step) and any(r.output.thrust_m_s2))
    time_s, thrust = burn.input.sensors.time_s, burn.output.thrust_m_s2
    status, text = ringkeeper("replay", log, "--set", "control.gain=2")
    assert status == 1
    assert f"first at t = {time_s:g} s in thrust_m_s2[0]: logged {thrust[0]!r}, replayed " in text
    assert ringkeeper("replay", log, "--set", "control.gain=2", "--to", time_s - 1)[0] == 0
    assert ringkeeper("replay", log, "--set", "control.gain=1")[0] == 0


def test_a_time_range_still_flies_the_steps_before_it(log, ringkeeper):
    assert ringkeeper("replay", log, "--from", 100, "--to", 150) == (
        0,
        "sat-3.rklog: 6 steps, bit-exact, 2 boots\n6 steps in 1 log: all match\n",
    )


@pytest.mark.parametrize(
    ("words", "text"),
    [
        (["--set", "control.gian=2"], "control.gian: unknown key; did you mean 'gain'?"),
        (["--set", "contol.gain=2"], "did you mean 'control'?"),
        (["--set", "control.gain=fast"], "control.gain: expected a number, got 'fast'"),
        (["--set", "control.gain"], "expected NAME=VALUE"),
        (["--from", "9", "--to", "3"], "expected 0 <= from <= to"),
        (["--from", "1e6"], "no step lies between"),
        (["--tolerance", "nan", "0"], "must be finite"),
    ],
)
def test_bad_options_exit_2(log, ringkeeper, words, text):
    status, said = ringkeeper("replay", log, *words)
    assert (status, text in said) == (2, True)


@pytest.mark.parametrize(
    ("elsewhere", "error", "status"), [(False, 1e-15, 1), (True, 1e-8, 0), (True, 1e-4, 1)]
)
def test_the_tolerance_applies_only_on_another_machine_and_inside_frames(
    log, ringkeeper, elsewhere, error, status
):
    def change(record):
        if isinstance(record, Head) and elsewhere:
            return record._replace(platform=record.platform._replace(machine="Linux riscv64"))
        if not (isinstance(record, Step) and record.input.sensors.time_s == 60):
            return record
        first, *others = record.output.frames
        data = encode(decode(first.data, LinkFrame)._replace(time_s=60 * (1 + error)))
        return record._replace(output=record.output._replace(frames=(first._replace(data=data), *others)))

    rewrite(log, change)
    found, text = ringkeeper("replay", log)
    assert (found, "Linux riscv64" in text) == (status, elsewhere)
    assert (
        "t = 60 s in frames[0].data.time_s" if status else "(relative 1e-06, absolute 1e-08; 1 inexact)"
    ) in text


def test_exact_means_every_bit():
    assert first_difference((0.0,), (-0.0,), None).field == "[0]"
    assert first_difference((0.0,), (-0.0,), ELSEWHERE) is None
    assert first_difference((1.0,), (math.nan,), ELSEWHERE)
    assert first_difference((1,), (1, 2), None, "events") == ("length of events", 1, 2)


def test_a_missing_record_is_named_and_replay_resumes_at_the_next_head(log, ringkeeper):
    rewrite(log, lambda r: None if isinstance(r, Step) and r.input.sensors.time_s == 50 else r)
    status, text = ringkeeper("replay", log)
    assert status == 1
    assert (
        "23 steps, bit-exact, 2 boots, DAMAGED\n    step 5 is missing after t = 40 s\n    14 intact" in text
    )


def test_a_small_log_cut_or_flipped_at_every_byte_gives_only_true_records(log):
    rewrite(log, lambda r: r._replace(schema="") if isinstance(r, Head) else r)
    records = list(read_log(log))[:3]
    whole = b"".join(seal(NAMES[type(record)], record) for record in records)
    for place in range(len(whole)):
        log.write_bytes(whole[:place])
        kept = [record for record in read_with_gaps(log) if not isinstance(record, Gap)]
        assert kept == records[: len(kept)]
        log.write_bytes(whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :])
        found = list(read_with_gaps(log))
        kept = [record for record in found if not isinstance(record, Gap)]
        assert len(found) > len(kept) == 2
        assert all(record in records for record in kept)


def test_the_commands_exit_1_on_damage_anywhere(log, ringkeeper):
    whole = log.read_bytes()
    for place in (0, 2, 5, 13, *range(100, len(whole), len(whole) // 12), len(whole) - 1):
        flipped = whole[:place] + bytes([whole[place] ^ 0xFF]) + whole[place + 1 :]
        for data in (whole[:place], flipped):
            log.write_bytes(data)
            if any(isinstance(record, Gap) for record in read_with_gaps(log)):
                for command in ("replay", "log"):
                    status, text = ringkeeper(command, log)
                    assert (status, "unreadable" in text) == (1, True)
            else:
                assert data != flipped  # cut between two records, as SIGKILL leaves it
                assert "not closed" in ringkeeper("replay", log)[1]


def test_the_timeline_merges_satellites_by_time(run, ringkeeper):
    status, text = ringkeeper("log", run)
    rows = [line.split(maxsplit=3) for line in text.splitlines()[1:]]
    assert status == 0
    assert [float(row[0]) for row in rows] == sorted(float(row[0]) for row in rows)
    boots = {(row[0], row[1]): row[3] for row in rows if row[2] == "boot"}
    assert len(boots) == 6
    assert "from the checkpoint" in boots["220.0", "3"]
    assert "wrong checksum" in boots["320.0", "4"]


def test_csv_and_mcap_hold_the_logged_values(run, tmp_path, ringkeeper):
    table, bag = tmp_path / "steps.csv", tmp_path / "steps.mcap"
    assert ringkeeper("log", run, "--csv", table, "--mcap", bag)[0] == 0
    steps = [record for record in read_log(run / "logs/sat-3.rklog") if isinstance(record, Step)]
    expected = [
        (s.input.sensors.time_s, s.input.sensors.position_m[2], s.output.thrust_m_s2[1]) for s in steps
    ]
    with table.open() as stream:
        rows = [row for row in csv.DictReader(stream) if row["satellite"] == "3"]
    assert [(float(row["t_s"]), float(row["z_m"]), float(row["at_m_s2"])) for row in rows] == expected
    with bag.open("rb") as stream:
        reader = make_reader(stream, validate_crcs=True)
        found = [(m.log_time / 1e9, json.loads(m.data)) for _, _, m in reader.iter_messages(["/sat/3/step"])]
        kinds = [json.loads(m.data)["kind"] for _, _, m in reader.iter_messages(["/sat/3/event"])]
    assert [(time_s, data["z_m"], data["at_m_s2"]) for time_s, data in found] == expected
    assert kinds.count("boot") == 2
    assert inert_cell("=1+1") == "'=1+1"


def test_an_export_replaces_nothing_unasked(log, tmp_path, ringkeeper):
    (tmp_path / "mine.csv").write_text("mine")
    assert ringkeeper("log", log, "--csv", tmp_path / "mine.csv")[0] == 2
    assert ringkeeper("log", log, "--csv", log, "--force")[0] == 2
    assert ringkeeper("log", tmp_path / "mine.csv", "--csv", tmp_path / "mine.csv", "--force")[0] == 2
    assert (tmp_path / "mine.csv").read_text() == "mine"
    assert ringkeeper("log", log, "--csv", tmp_path / "mine.csv", "--force")[0] == 0
