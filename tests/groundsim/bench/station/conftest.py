import pytest

from groundsim.cli import main
from tests.groundsim.ground_system import Dictionary


@pytest.fixture(scope="package")
def dictionary(tmp_path_factory):
    path = tmp_path_factory.mktemp("xtce") / "ringkeeper.xml"
    assert main(["ground", "--dictionary", str(path)]) == 0
    return Dictionary(path)
