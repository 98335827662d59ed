import tarfile

import pytest

from tests.release.stored import FIXTURES


@pytest.fixture
def stored(tmp_path):
    """A fresh copy of all that release 1.0.0 stored."""
    with tarfile.open(FIXTURES / "stored.tar.xz") as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # from Python 3.11.4
        archive.extractall(tmp_path)
    return tmp_path
