"""Changes are checked whole, and outlast a reboot, a damaged file and a loss of power."""

import os

import pytest

from groundsim.bench.boards.provision import provision
from interfaces.change import Change, Member, Reference, Setting
from interfaces.errors import InputError
from interfaces.schema import SchemaError
from onboard.cli import main
from onboard.process.settings import Keys, load_deployment, load_keys
from onboard.process.storage.ledger import Ledger
from tests.bench import ring

CONFIG = ring()[1]
KEY = Keys.generate().public
NEW = Member(9, "tcp://127.0.0.1:9", KEY, KEY, mate=2)


@pytest.fixture
def home(tmp_path):
    provision(tmp_path / "fleet", ring(), {})
    return tmp_path / "fleet" / "sat-1"


def boot(home):
    return Ledger(*load_deployment(home))


def make(home, **parts):
    ledger = boot(home)
    ledger.enter(ledger.vet(Change(**parts), 1e6))
    assert (boot(home).deployment, boot(home).keys) == (ledger.deployment, ledger.keys)
    return ledger.deployment


def settings(**values):
    return tuple(Setting(name.replace("__", "."), value) for name, value in values.items())


def test_parameters_are_set_unset_and_undone(home):
    make(home, settings=settings(control__gain="2", control__mode='"drift"'))
    control = make(home, settings=settings(control__gain="3", control__mode=None)).flight.control
    assert (control.gain, control.mode) == (3, "waypoint")
    control = make(home, undo=True).flight.control
    assert (control.gain, control.mode) == (2, "drift")
    assert make(home, undo=True).flight == CONFIG


@pytest.mark.parametrize(
    ("parts", "text"),
    [
        ({"settings": settings(control__gain="2", links__retry_s="0")}, "links.retry_s: must be at least 1"),
        ({"settings": settings(control__gain="NaN")}, "must be finite"),
        ({"settings": settings(control__gain="two")}, "not JSON"),
        ({"settings": settings(contrl__gain="2")}, "did you mean 'control'"),
        ({"settings": settings(control="{}")}, "is no parameter"),
        ({"settings": settings(propulsion__throttle="false")}, 'needs control.mode = "drift"'),
        ({"settings": settings(frame__radius_m="7e6")}, "changes with the reference orbit"),
        ({"settings": settings(control__gain=None)}, "has not been set"),
        ({"undo": True}, "could be undone"),
        ({"revoke": 1}, "cannot shut itself out"),
        ({"admit": (NEW._replace(key="short"),)}, "40 Z85 characters"),
        ({"admit": (NEW._replace(address="tcp://*:9"),)}, "connects to this address"),
        ({"admit": (NEW, NEW._replace(satellite=10))}, "listed twice"),
        ({"admit": (NEW._replace(satellite=1),)}, "holds no such key"),
        ({"operator_keys": (KEY, "")}, "40 Z85 characters"),
        ({"reference": Reference(CONFIG.frame._replace(rate_rad_s=3e-4), CONFIG.plane)}, "move every slot"),
        ({"reference": Reference(CONFIG.frame._replace(radius_m=7e6), CONFIG.plane)}, "go in steps"),
    ],
)
def test_a_bad_change_is_refused_with_its_cause(home, parts, text):
    with pytest.raises(SchemaError, match=text):
        make(home, **parts)
    assert sorted(os.listdir(home)) == ["onboard.toml", "secret.key"]


def test_only_a_plane_mate_becomes_a_member_and_a_revoked_one_needs_a_new_key(home):
    assert make(home, admit=(NEW._replace(satellite=10, mate=77),)) == load_deployment(home)[0]
    flown = make(home, admit=(NEW,))
    assert (flown.flight.spares, flown.network.peers[-1], flown.network.signers[-1]) == (
        (9,),
        NEW[:3],
        (9, KEY),
    )
    assert make(home, revoke=9).network.revoked == (9,)
    with pytest.raises(SchemaError, match="needs a new one"):
        make(home, admit=(NEW,))
    flown = make(home, admit=(NEW._replace(key=Keys.generate().public, mate=0),))
    assert (flown.flight.spares, flown.network.revoked) == ((9,), ())


@pytest.mark.parametrize("power_cut", [False, True])
def test_its_own_key_is_replaced_whenever_the_power_fails(home, monkeypatch, power_cut):
    old = boot(home).keys
    make(home, new_key=True)
    offer = boot(home).inventory()
    make(home, new_key=True)
    assert (boot(home).keys, boot(home).inventory().next_key) == (old, offer.next_key)
    with monkeypatch.context() as patch:
        if power_cut:
            patch.setattr(Ledger, "_finish_renaming", lambda _: None)
        make(home, admit=(Member(1, NEW.address, offer.next_key, offer.next_signing_key),))
    assert (boot(home).keys.public, main(["--check", str(home)])) == (offer.next_key, 0)
    make(home, new_key=True)
    assert load_keys(home / "secret.key").public == offer.next_key != boot(home).inventory().next_key


def test_damage_to_the_file_is_survived_or_else_reported(home, capsys):
    make(home, revoke=3)
    path = home / "changes.rkch"
    data = path.read_bytes()
    for place in range(len(data)):
        path.write_bytes(data[:place] + bytes([data[place] ^ 0x10]) + data[place + 1 :])
        assert boot(home).deployment.network.revoked == (3,)
    path.write_bytes(b"")
    assert main(["--check", str(home)]) == 0
    assert "changes.rkch is unusable, so no change is in force" in capsys.readouterr().out
    (home.parent / "sat-2/changes.rkch").write_bytes(data)
    with pytest.raises(InputError, match="belongs to satellite 1"):
        boot(home.parent / "sat-2")


def test_a_change_that_cannot_be_stored_does_not_take_effect(home):
    ledger = boot(home)
    (home / "changes.rkch.new").mkdir()
    with pytest.raises(IsADirectoryError):
        ledger.enter(ledger.vet(Change(revoke=3), 0.0))
    assert (ledger.deployment.network.revoked, len(ledger.queue)) == ((), 0)
