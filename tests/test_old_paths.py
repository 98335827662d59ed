"""The module paths and the scripts of release 1.0.0."""

import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MODULES = {
    "groundsim": "cli runfolder",
    "groundsim.campaign": "cluster local plan result store sweep tables",
    "groundsim.deploy": "console folders provision",
    "groundsim.elements": "catalogue omm omm_forms planes record tle",
    "groundsim.export": "frame oem",
    "groundsim.files": "draft table text",
    "groundsim.ground": "earth figures flown grid history",
    "groundsim.hosts": "base bus_server children in_process pacing processes site",
    "groundsim.replay": "changes compare export files options player reader stream timeline",
    "groundsim.report": "charts comparison events explorer findings frames page pictures single",
    "groundsim.scenario": "demand document events fleet hardware keys layout load model settings starter",
    "groundsim.sim": "bus channel commission meter plane recording results runner shards simulation vehicle",
    "groundsim.terminal": "live tables",
    "onboard.process": "bus_client checkpoints desk gate launcher machine mailbox "
    "node radio recorder satellite settings sockets systemd tally",
}
SCRIPTS = {
    "across-namespaces": "checks/across_namespaces.sh",
    "faults.py": "checks/faults.py",
    "fuzz_decoder.py": "checks/fuzz_decoder.py",
    "make_protocol.py": "generate/protocol.py",
    "paper_results.py": "generate/paper_results.py",
    "readme_picture.py": "generate/readme_picture.py",
    "replay-on-arm": "checks/replay_on_arm.sh",
    "rounds.py": "checks/rounds.py",
}


@pytest.mark.parametrize("package", MODULES)
def test_an_old_path_gives_the_module_itself(package):
    for name in MODULES[package].split():
        module = import_module(f"{package}.{name}")
        assert module is import_module(module.__spec__.name) is getattr(import_module(package), name)
        assert Path(module.__file__).is_file()


def test_a_path_that_never_was_is_not_found():
    with pytest.raises(ModuleNotFoundError, match=r"groundsim\.sim\.nothing"):
        import_module("groundsim.sim.nothing")


def test_the_documented_loader_works_in_a_fresh_program():
    script = """
import pickle
from groundsim.scenario.load import build_scenario, load_scenario, read_document
from groundsim.scenario.model import MeanOrbit, Scenario, Spacecraft, World
scenario = load_scenario("iridium-like", {"control.transfer_days": 3})
assert scenario.control.transfer_s == 3 * 86400
assert isinstance(build_scenario(read_document("iridium-like")), Scenario)
assert pickle.loads(b"cgroundsim.scenario.model\\nWorld\\n.") is type(scenario.world)
"""
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)


@pytest.mark.parametrize(("old", "new"), SCRIPTS.items())
def test_an_old_script_hands_on_its_arguments_and_its_status(old, new, tmp_path):
    assert (ROOT / "tools" / new).is_file()
    forwarder, target = tmp_path / old, tmp_path / new
    target.parent.mkdir()
    target.write_text(f"#!{sys.executable}\nimport sys; print(sys.argv[1:]); sys.exit(3)")
    forwarder.write_bytes((ROOT / "tools" / old).read_bytes())
    for path, name in ((forwarder, old), (target, new)):
        path.chmod((ROOT / "tools" / name).stat().st_mode)
    words = [sys.executable, forwarder] if old.endswith(".py") else [forwarder]
    result = subprocess.run([*words, "a b", "--c"], capture_output=True, text=True)
    assert (result.returncode, result.stdout) == (3, "['a b', '--c']\n")
