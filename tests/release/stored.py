"""Where the files of release 1.0.0 are, and how the tests read them."""

import csv
from pathlib import Path

from interfaces.log import Step, read_log

FIXTURES = Path(__file__).parents[1] / "data/release-1.0.0"
DRIFT = FIXTURES / "drift.toml"


def rows(path):
    with path.open(newline="") as stream:
        return list(csv.DictReader(stream))


def steps(path):
    return [record for record in read_log(path) if isinstance(record, Step)]
