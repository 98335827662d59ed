"""A campaign that release 1.0.0 left half finished."""

import json

import pytest

from interfaces import __version__
from tests.release.stored import DRIFT, rows

SWEEP = ("--vary", "control.transfer_days=0.5,0.75", "--seeds", 2, "--workers", 1)


def test_it_resumes_and_says_which_version_flew_each_case(stored, ringkeeper):
    folder = stored / "campaign"
    journal, then = (folder / "results.jsonl").read_text(), rows(folder / "results.csv")
    status, text = ringkeeper("campaign", DRIFT, "--out", folder, *SWEEP)
    assert status == 0
    assert "4 cases: 2 already done, 2 to fly" in text
    assert f"flown by Ringkeeper 1.0.0, and this is {__version__}" in text
    added = (folder / "results.jsonl").read_text().removeprefix(journal)
    assert [json.loads(line)["case"] for line in added.splitlines()] == [3, 4]
    assert (folder / "results.png").read_bytes().startswith(b"\x89PNG")

    assert "4 already done" in ringkeeper("campaign", DRIFT, "--out", folder, *SWEEP)[1]
    now = rows(folder / "results.csv")
    assert [list(row.items())[: len(then[0])] for row in now[:2]] == [list(row.items()) for row in then]
    assert [row["software"] for row in now] == ["1.0.0", "1.0.0", __version__, __version__]


def test_a_finished_case_flies_again_from_the_folder_alone(stored, ringkeeper):
    assert ringkeeper("campaign", stored / "campaign", "--case", 2, "--out", stored / "case")[0] == 0
    (stage,) = json.loads((stored / "case/summary.json").read_text())["stages"]
    row = rows(stored / "campaign/results.csv")[1]
    assert stage["uncovered_deg_start"] == pytest.approx(float(row["hole_start_deg"]), abs=0.05)
    assert stage["cost_end"] == pytest.approx(float(row["cost_end"]), rel=1e-3)


def test_one_that_a_later_version_began_is_left_alone(stored, ringkeeper):
    definition = stored / "campaign/campaign.json"
    definition.write_text(later := definition.read_text().replace('"1.0.0"', '"10.0.0"'))
    status, text = ringkeeper("campaign", DRIFT, "--out", definition.parent, *SWEEP)
    assert (status, "later version 10.0.0" in text, definition.read_text()) == (2, True, later)
