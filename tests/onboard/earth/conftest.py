import pytest

from tests.patterns import Pattern


@pytest.fixture(scope="package")
def star():
    return Pattern("star-6x11")


@pytest.fixture(scope="package")
def delta():
    return Pattern("delta-8x6")


@pytest.fixture(scope="package")
def healing(star):
    """The star's members after a loss, and its plan."""
    members = star.members(26)
    return members, star.planner.propose(members, 0.0)
