"""A run folder of release 1.0.0 gives today what it gave then."""

import json

import numpy as np
import pytest
from mcap.reader import make_reader

from interfaces import __version__
from tests.release.stored import rows, steps


def leaves(value, place=""):
    if not isinstance(value, dict | list):
        yield place, value
        return
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        yield from leaves(item, f"{place}/{key}")


def test_the_report_shows_its_figures_and_changes_none(stored, ringkeeper):
    run = stored / "run"
    kept = {path: path.read_bytes() for path in run.rglob("*") if path.is_file()}
    then = dict(leaves(json.loads(kept.pop(run / "ground.json"))))
    (run / "ground.json").unlink()
    assert ringkeeper("report", run)[0] == 0
    now = dict(leaves(json.loads((run / "ground.json").read_text())))
    for place, value in then.items():
        # Outages are whole samples of 10 s, and a cell on the edge of a footprint may tip.
        assert now[place] == pytest.approx(value, abs=10 if "outage" in place else 1e-4), place
    (stage,) = json.loads((run / "summary.json").read_text())["stages"]
    page = (run / "report.html").read_text()
    for shown in ("Madrid", f"{stage['delta_v_m_s']:.2f}", f"{stage['uncovered_deg_start']:.2f}"):
        assert shown in page
    assert (run / "cost.png").read_bytes().startswith(b"\x89PNG")
    assert {path: path.read_bytes() for path in kept} == kept


def test_the_oem_has_the_same_states(stored, ringkeeper):
    assert ringkeeper("oem", stored / "run")[0] == 0
    assert len(list(stored.glob("run/oem/*.oem"))) == 6
    then, now = (
        np.array([line.split() for line in path.read_text().splitlines() if line.startswith("2026")])
        for path in (stored / "exports/3.oem", stored / "run/oem/3.oem")
    )
    assert len(then) > 250
    assert list(now[:, 0]) == list(then[:, 0])
    assert now[:, 1:].astype(float) == pytest.approx(then[:, 1:].astype(float), abs=2e-6)


def test_the_timeline_is_the_same(stored, ringkeeper):
    assert ringkeeper("log", stored / "run") == (0, (stored / "exports/timeline.txt").read_text())


def test_both_exports_hold_every_value_in_its_old_place(stored, ringkeeper):
    table, bag = stored / "steps.csv", stored / "steps.mcap"
    assert ringkeeper("log", stored / "run", "--csv", table, "--mcap", bag)[0] == 0
    then = rows(stored / "exports/sat-2.csv")
    now = [row for row in rows(table) if row["satellite"] == "2"]
    assert len(then) > 500
    assert [list(row.items())[: len(then[0])] for row in now] == [list(row.items()) for row in then]
    with bag.open("rb") as stream:
        messages = make_reader(stream, validate_crcs=True).iter_messages(["/sat/2/step"])
        found = [json.loads(message.data) for _, _, message in messages]
    for message, row in zip(found, then, strict=True):
        assert {key: str(message.get(key, "")) for key in row} == row


def test_every_log_replays_to_its_end_and_both_versions_are_named(stored, ringkeeper):
    status, text = ringkeeper("replay", stored / "run")
    for log in stored.glob("run/logs/*"):
        assert f"{log.name}: {len(steps(log))} steps, " in text
    assert (status, text.endswith(" steps in 6 logs: 5 differ, 0 damaged\n")) == (1, True)
    assert text.count(f"Ringkeeper 1.0.0 wrote steps that differ, and this is {__version__}.") == 1
    assert '/bin/pip install "git+file://$PWD@e3e1a78" numpy==' in text
    assert f"/bin/ringkeeper replay {stored / 'run'}\n" in text
    assert "internal_errors" not in text
