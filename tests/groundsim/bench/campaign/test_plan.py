from pathlib import Path

import pytest

from groundsim.bench.campaign.fingerprint import fingerprint
from groundsim.bench.campaign.plan import LINK_LOSS, LOST, Axis, Plan, parse_axis
from groundsim.bench.campaign.result import fly_case
from groundsim.cli import main
from groundsim.inputs.scenario.load import load_scenario
from tests.groundsim.flights import RING

DESTROY = '[[stage]]\nevents = [{ kind = "destroy", satellite = 2, after_s = 60 }]\n'


def test_values_split_only_at_outer_commas():
    axis = parse_axis("--vary", "key", '1, drift,[1,2],"a,b",{ x = 1, y = [2,3] }')
    assert axis.values == ["1", "drift", "[1,2]", '"a,b"', "{ x = 1, y = [2,3] }"]


@pytest.mark.parametrize("text, after_s", [(RING, 0), (RING + DESTROY, 60)])
def test_a_case_sets_keys_loss_and_links(text, after_s):
    axes = [Axis(LOST, ["3", "4"]), Axis("control.transfer_days", ["1", "2", "3"]), Axis(LINK_LOSS, ["0.3"])]
    plan = Plan("ring.toml", text, axes)
    scenario = plan.scenario(5)
    events = {event.kind: event for stage in scenario.stages for event in stage.events}
    assert (len(plan), scenario.control.transfer_s, len(events)) == (6, 2 * 86400, 2)
    assert (events["destroy"].satellite, events["destroy"].after_s, events["links"].loss) == (4, after_s, 0.3)


def test_a_crash_is_a_row():
    def crash(stage, progress):
        raise ZeroDivisionError("in flight")

    result = fly_case(3, Plan("ring.toml", RING, []).scenario(1), crash)
    assert (result.case, result.status, result.message) == (3, "error", "ZeroDivisionError: in flight")


@pytest.mark.parametrize(
    "options, cause",
    [
        ("", "nothing to sweep"),
        ("--vary control.transfer_days=1,-2", "case 2 (control.transfer_days=-2): "),
        ("--vary control.transfer_day=1", "did you mean 'transfer_days'?"),
        ("--vary seed", "expected KEY=A,B"),
        ("--vary seed=1,,2", "a value is empty"),
        ("--vary seed=1,1", "'1' is given twice"),
        ("--vary seed=[1,2", "not a complete TOML value"),
        ("--vary seed=1 --seeds 2", "seed is varied twice"),
        ("--vary stage=3 --each-loss", "expected a list of tables"),
        ("--link-loss 0,30", "loss: must be at most 1"),
        ("--seeds 0", "must be from 1"),
        ("--seeds 90000 --each-loss", "540,000 cases; the limit is 100,000"),
        ("--seeds 1 --workers 0", "--workers takes"),
        ("--case 1", "is not a campaign's folder"),
    ],
)
def test_mistakes_are_refused_before_anything_starts(capsys, options, cause):
    assert main(["campaign", "ring.toml", "--out", "c", *options.split()]) == 2
    assert cause in capsys.readouterr().err
    assert not Path("c").exists()


def test_each_loss_will_not_guess_between_two_losses(capsys):
    assert main(["campaign", "loss-two-spares", "--out", "c", "--each-loss"]) == 2
    assert "one destroy event or none, and this has 5" in capsys.readouterr().err


def test_fingerprints_are_those_of_the_first_release_until_a_newer_key_is_used():
    prints = [
        fingerprint(load_scenario("ring.toml", overrides))
        for overrides in (
            {"world.gravity": "j4"},
            {"world.gravity": "j4", "world.sun_and_moon": True},
            {"world.gravity": "j4", "orbit.frozen": True},
            {"world.gravity": "egm2008", "world.gravity_degree": 4},
        )
    ]
    assert prints[0] == "e0f03be9759faa7d"  # from release 1.0.0
    assert len(set(prints)) == 4
