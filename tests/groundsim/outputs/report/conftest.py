import pytest

from groundsim.outputs.report.single import write_report
from tests.groundsim.flights import LOSS, flown


@pytest.fixture(scope="session")
def markup():
    return "</script><img src=x onerror=alert(1)><b>$\\bad$ &amp; 東"


@pytest.fixture(scope="session")
def healed(tmp_path_factory, markup):
    """Two planes, of which the second loses a satellite. Every name is markup."""
    overrides = {
        "name": markup,
        "orbit.planes": 2,
        "orbit.pattern": "star",
        "demand.peaks": [{"centre_deg": 90, "width_deg": 40}],
        "site": [{"name": markup, "latitude_deg": 60, "longitude_deg": 10}],
        "stage": [{"name": markup, "duration_days": 0.1}, LOSS],
        "stage[2].events[1].satellite": 8,
    }
    folder = flown(tmp_path_factory.mktemp("healed"), overrides)
    write_report(folder)
    return folder
