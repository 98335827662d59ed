import pytest

from groundsim.inputs.elements.catalogue import read_catalogue


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("elements") / "download"

    def read(text):
        path.write_text(text, encoding="utf-8")
        return read_catalogue(path)

    return read
