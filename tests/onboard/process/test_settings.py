import os
import re
import socket
import subprocess

import pytest

from groundsim.bench.boards.provision import provision
from onboard.cli import main
from onboard.process.settings import load_deployment, load_keys
from tests.bench import PATIENCE_S, python, reserved_ports, ring


@pytest.fixture
def home(tmp_path):
    provision(tmp_path / "fleet", ring(), {})
    return tmp_path / "fleet" / "sat-1"


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-be", "\r")]
)
def test_the_configuration_reads_back_exactly_however_it_was_saved(home, encoding, newline):
    path = home / "onboard.toml"
    path.write_bytes(path.read_text().replace("\n", newline).encode(encoding))
    deployment, folder = load_deployment(path)
    assert (deployment.flight, folder) == (ring()[1], home)
    assert deployment.network.link_address == "tcp://127.0.0.1:24601"


@pytest.mark.parametrize(
    ("pattern", "replacement", "text"),
    [
        ("gain =", "gian =", "flight.control.gian: unknown key; did you mean 'gain'?"),
        ("gain = 1.0", "gain = nan", "flight.control.gain: must be finite"),
        ("gain = 1.0", "gain = 1,5", "not valid TOML"),
        ("intensity = 1.0", "intensity = -1", "flight.roster[0].intensity: must be at least 0"),
        ("format = 1", "format = 2\nnew = 1", "this release reads format 1, and the file has format 2"),
        ("format = 1\n", "", "format: is missing"),
        (":24600", ":99999", "network.bus_address: expected tcp://HOST:PORT"),
        ('bus_key = ".', 'bus_key = "', "network.bus_key: expected a key of 40 Z85 characters"),
        (r'\bkey = ".', 'key = "~', "network.peers[0].key: expected a key"),
        (
            r"satellite = 2(?=,? ?\n?address)",
            "satellite = 9",
            "network.peers: satellite 2 is a member but is not listed",
        ),
        ("(?m)^satellite = 1$", "satellite = 9", "flight.satellite: 9 is in neither the roster"),
        ('"checkpoint.rkcp"', '""', "storage.checkpoint: must name a file"),
    ],
)
def test_a_mistake_exits_2_naming_file_place_and_cause(home, capsys, pattern, replacement, text):
    path = home / "onboard.toml"
    path.write_text(re.sub(pattern, replacement, path.read_text(), count=1))
    assert main([str(home)]) == 2
    assert re.match(
        f"ringkeeper-onboard: {re.escape(str(path))}: .*{re.escape(text)}", capsys.readouterr().err
    )


def test_a_key_that_others_can_read_is_refused(home, capsys):
    assert main(["--check", str(home)]) == 0
    keys = load_keys(home / "secret.key")
    assert keys.secret not in repr(keys)
    (home / "secret.key").chmod(0o644)
    assert main([str(home)]) == 2
    assert f"chmod 600 {home / 'secret.key'}" in capsys.readouterr().err


def test_missing_and_binary_files_are_named(tmp_path, capsys):
    assert main([str(tmp_path)]) == 2
    assert "onboard.toml: No such file" in capsys.readouterr().err
    (tmp_path / "onboard.toml").write_bytes(b"format = 1\n# caf\xe9\n")
    assert main([str(tmp_path)]) == 2
    assert "line 2: not Unicode text" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("old", "new", "text"),
    [
        ("127.0.0.1:24603", "*:24603", "network.peers[0].address: the satellite connects to this address"),
        ("127.0.0.1:24600", "-x:24600", "network.bus_address: the satellite connects to this address"),
        ("127.0.0.1:24602", "*:24601", "network.operator_address: has the same port as link_address"),
        ("127.0.0.1:24601", "192.0.2.1:24601", "network.link_address: this machine cannot listen on"),
    ],
)
def test_the_check_refuses_addresses_that_cannot_work(home, capsys, old, new, text):
    path = home / "onboard.toml"
    path.write_text(path.read_text().replace(old, new))
    assert main(["--check", str(home)]) == 2
    assert text in capsys.readouterr().err


def test_the_check_refuses_another_satellites_key(home, capsys):
    (home.parent / "sat-2/secret.key").replace(home / "secret.key")
    assert main(["--check", str(home)]) == 2
    assert "secret.key: not the key of satellite 1" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("absent", "library", "text"),
    [
        ("numba", "", "install numba, or name prebuilt kernels"),
        ("zmq", "", "the installation is incomplete"),
        ("nothing", "absent.so", "absent.so: cannot be loaded"),
    ],
)
def test_the_check_refuses_an_installation_that_cannot_fly(home, absent, library, text):
    script = f"import sys; sys.modules['{absent}'] = None; from onboard.cli import main; sys.exit(main())"
    options = {"env": {**os.environ, "RINGKEEPER_KERNELS": library}, "stderr": subprocess.PIPE, "text": True}
    with python("-c", script, "--check", home, **options) as process:
        said = process.communicate(timeout=PATIENCE_S)[1]
    assert (process.returncode, text in said, "Traceback" in said) == (2, True, False)


def test_the_check_mentions_a_port_in_use_and_unusable_storage(tmp_path, capsys):
    with reserved_ports(9) as port, socket.create_server(("127.0.0.1", port + 2)):
        provision(tmp_path, ring(), {}, base_port=port)
        (tmp_path / "sat-1/logs").touch()
        assert main(["--check", str(tmp_path / "sat-1")]) == 0
    _, signed, busy, storage = capsys.readouterr().out.splitlines()
    assert signed == "satellite 1: records are signed"
    assert f"{port + 2}: Address already in use" in busy
    assert "cannot write its log" in storage
