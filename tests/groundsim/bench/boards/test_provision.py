import pytest

from groundsim.cli import main
from groundsim.inputs.scenario.load import load_scenario
from groundsim.run.hosts.folders import Fleet
from groundsim.run.loop.commission import flight_configs
from onboard.process.settings import load_deployment, load_keys


def provision(folder, *words, scenario="iridium-like"):
    return main(["provision", str(scenario), "--out", str(folder), *words])


def test_each_folder_holds_its_own_secret_and_everyones_public_key(tmp_path):
    assert provision(tmp_path, scenario="loss-two-spares") == 0
    configs, fleet = flight_configs(load_scenario("loss-two-spares")), Fleet(tmp_path)
    keys = {satellite: load_keys(tmp_path / f"sat-{satellite}/secret.key") for satellite in configs}
    assert len({pair.secret for pair in keys.values()}) == 27
    deployment, home = load_deployment(tmp_path / "sat-26")
    assert (deployment.flight, deployment.fault_injection) == (configs[26], False)
    assert {p.satellite: p.key for p in deployment.network.peers} == {
        s: keys[s].public for s in keys if s != 26
    }
    assert deployment.network.bus_key == fleet.bus_keys().public != fleet.operator_keys().public
    assert sorted(path.name for path in home.iterdir()) == ["onboard.toml", "secret.key"]
    assert {path.stat().st_mode & 0o777 for path in tmp_path.rglob("*.key")} == {0o600}
    public = "".join(path.read_text() for path in tmp_path.rglob("*.toml"))
    assert not any(pair.secret in public for pair in keys.values())
    assert public.count("tcp://") == public.count("tcp://127.0.0.1:")


def test_boards_get_their_own_addresses(tmp_path):
    assert provision(tmp_path, "--ground", "192.0.2.1", "--host", "5=192.0.2.5", "--base-port", "7000") == 0
    network = load_deployment(tmp_path / "sat-5")[0].network
    assert network.bus_address == "tcp://192.0.2.1:7000"
    assert (network.link_address, network.operator_address) == (
        "tcp://192.0.2.5:7001",
        "tcp://192.0.2.5:7002",
    )
    assert [peer.address for peer in network.peers[3:5]] == ["tcp://192.0.2.1:7007", "tcp://192.0.2.1:7009"]


@pytest.mark.parametrize(("words", "allowed"), [((), True), (("--no-fault-injection",), False)])
def test_fault_injection_follows_the_scenario_unless_told(tmp_path, words, allowed):
    scenario = tmp_path / "forge.toml"
    scenario.write_text(
        "[orbit]\naltitude_km = 780\ninclination_deg = 86\n[constellation]\ncount = 11\nfov_deg = 60\n"
        'intensity = 1\n[[stage]]\nevents = [{ kind = "forge", satellite = 1, duration_s = 60 }]\n'
    )
    assert provision(tmp_path / "fleet", *words, scenario=scenario) == 0
    assert load_deployment(tmp_path / "fleet/sat-1")[0].fault_injection is allowed


@pytest.mark.parametrize(
    ("words", "text"),
    [
        ("--host 5", "expected ID=ADDRESS"),
        ("--host 99=192.0.2.5", "no satellite 99"),
        ("--host 5=board", "expected an IPv4 address"),
        ("--host 5=192.0.2.5", "cannot reach a loopback address"),
        ("--host 5=127.0.0.2 5=127.0.0.3", "given twice"),
        ("--ground 0.0.0.0", "cannot be 0.0.0.0"),
        ("--base-port 65530", "must be from 1 to 65513"),
        ("--bus 5=127.0.0.1", "expected ADDRESS:PORT"),
        ("--speed 10", "needs --standalone"),
        ("--standalone --speed nan", "must be from 0.01 to 1000"),
        ("--standalone --bus 5=127.0.0.1:9", "excludes --bus"),
    ],
)
def test_a_mistake_exits_2_and_writes_nothing(tmp_path, capsys, words, text):
    assert provision(tmp_path / "fleet", *words.split()) == 2
    assert text in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_keys_are_never_replaced(tmp_path):
    provision(tmp_path)
    before = (tmp_path / "sat-1/secret.key").read_text()
    assert provision(tmp_path) == 2
    assert (tmp_path / "sat-1/secret.key").read_text() == before
