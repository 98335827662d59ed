import csv
from pathlib import Path

import pytest

from tests.groundsim.flights import RING


@pytest.fixture(autouse=True)
def ring(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("ring.toml").write_text(RING)


@pytest.fixture
def table():
    return lambda: list(csv.DictReader(Path("c/results.csv").read_text().splitlines()))
