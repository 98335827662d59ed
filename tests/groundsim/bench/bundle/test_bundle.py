"""All of a bundle that needs no download. tools/checks/board_install.sh makes real ones, and flies them."""

import json
import os
import platform
import subprocess
import sys
from importlib.metadata import version

import pytest
from installer.sources import WheelFile

from groundsim.bench.bundle import contents, make


@pytest.fixture
def bundle(tmp_path):
    """Whole but for its libraries, which the tests' own environment supplies, and with no real kernels."""
    folder, machine = tmp_path / "bundle", platform.machine()
    (folder / "wheels").mkdir(parents=True)
    (tmp_path / "library").write_bytes(b"not machine code")
    contents.write_wheel(folder / "wheels", tmp_path / "library", f"linux_{machine}", {"numpy": "2.0"})
    make.seal(folder, machine)
    return folder


def refusal(bundle, target):
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    command = [sys.executable, bundle / "install.py", target]
    result = subprocess.run(command, env=variables, capture_output=True, text=True, timeout=120)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1), result.stderr
    return result.stderr


def test_a_board_gets_the_versions_that_are_here_of_what_it_imports_and_no_compiler():
    names = ("msgpack", "numpy", "osqp", "pynacl", "pyzmq")
    assert contents.requirements() == {name: version(name) for name in names}


def test_the_wheel_is_valid_and_holds_the_flight_software_alone(bundle):
    with WheelFile.open(next(bundle.glob("wheels/*.whl"))) as wheel:
        wheel.validate_record()
        names = {record[0] for record, _, _ in wheel.get_contents()}
    assert {"onboard/core.py", "interfaces/earth.py", "onboard/ringkeeper_kernels.so"} < names
    assert {name.partition("/")[0] for name in names} == {"onboard", "interfaces", wheel.dist_info_dir}


def test_an_install_that_does_not_load_is_taken_back(bundle, tmp_path):
    text = refusal(bundle, tmp_path / "board")
    assert "does not load here" in text
    assert "site-packages/onboard/ringkeeper_kernels.so: cannot be loaded" in text
    assert not (tmp_path / "board").exists()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"machine": "riscv64"}, "on riscv64, and this is Python"),
        ({"python": "3.99"}, "is for Python 3.99"),
        ({"glibc": "2.999"}, "needs Linux with glibc 2.999"),
        ({"format": 2}, "has format 2"),
        ({"sha256": 7}, "bundle.json: is damaged"),
        ({"sha256": {"wheels/lost.whl": ""}}, "lost.whl"),
    ],
)
def test_a_bundle_for_another_board_is_refused(bundle, tmp_path, change, cause):
    manifest = bundle / "bundle.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | change))
    assert cause in refusal(bundle, tmp_path / "board")
    assert not (tmp_path / "board").exists()


def test_a_wheel_that_was_cut_short_is_named(bundle, tmp_path):
    wheel = next(bundle.glob("wheels/*.whl"))
    wheel.write_bytes(wheel.read_bytes()[:-1])
    assert f"{wheel}: is damaged" in refusal(bundle, tmp_path / "board")


def test_neither_step_touches_a_folder_with_content(bundle, ringkeeper):
    before = sorted(bundle.rglob("*"))
    assert "already exists" in refusal(bundle, bundle)
    status, text = ringkeeper("bundle", "--out", bundle)
    assert (status, "already exists" in text, sorted(bundle.rglob("*"))) == (2, True, before)


def test_a_failed_download_says_why_and_leaves_nothing(tmp_path, ringkeeper, monkeypatch):
    for name, value in {"NO_INDEX": "1", "FIND_LINKS": str(tmp_path), "CONFIG_FILE": os.devnull}.items():
        monkeypatch.setenv(f"PIP_{name}", value)
    status, text = ringkeeper("bundle", "--machine", "arm64", "--out", tmp_path / "bundle")
    assert (status, list(tmp_path.iterdir())) == (2, [])
    assert "cannot download the wheels for aarch64" in text
    assert "osqp==" in text
