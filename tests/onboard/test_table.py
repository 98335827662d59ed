"""The table keeps its view and its tallies up to date by shortcuts. They must equal the full count."""

import random

import pytest

from groundsim.inputs.scenario.load import load_scenario
from groundsim.run.loop.commission import flight_configs
from groundsim.run.loop.runner import fly
from interfaces.link import Loss, Shun, Track
from onboard.ring import table as tables
from onboard.ring.survey import ballot, survey
from onboard.ring.table import Table, TableState

COUNT = 9


@pytest.fixture(scope="module")
def config():
    return flight_configs(load_scenario("low-thrust-loss", {"constellation.count": COUNT}))[1]


def changed(record, draw, trouble):
    """Mostly what a starting ring says: more links, a track, a call for a plan, a vote."""
    near = [(record.satellite + step - 1) % COUNT + 1 for step in (-1, 1, 2)]
    track = Track("steering", 0.0, record.phase_rad, 0.0, 0.0, 0.0, (0.0, 0.0))
    usual = [
        *[{"links": tuple(sorted({*record.links, draw.choice(near)}))}] * 4,
        {"track": track, "alarm": record.version + 1, "revision": record.version + 1},
        {"phase_rad": record.phase_rad + draw.uniform(-0.05, 0.05), "revision": record.version + 1},
        {"ballot": draw.randrange(3), "plan": draw.randrange(3)},
        {"moving": draw.random() < 0.2},
        {"silent": tuple(draw.sample(near, draw.random() < 0.2))},
    ]
    rare = [
        {"links": record.links[1:]},
        {"track": draw.choice((None, track._replace(motion="adrift")))},
        {"phase_rad": record.phase_rad + draw.uniform(-1, 1)},
        {"lost": (Loss(near[0], draw.randrange(12), 0.0),)},
        {"shuns": (Shun(4, 1.0, 0.0, 0.0, 0.1, 1.0),)},
        {"lost": (), "shuns": (), "track": track},
    ]
    return record._replace(
        version=record.version + 1, **draw.choice(rare if draw.random() < trouble else usual)
    )


def turned(view):
    """The order is that of a ring, so where it begins means nothing."""
    first = view.order.index(1)
    return view._replace(order=view.order[first:] + view.order[:first], alarms=None)


@pytest.mark.parametrize("trouble", [0, 0.03, 0.3])
def test_a_view_that_is_kept_up_equals_a_fresh_survey(config, trouble):
    for seed in range(60):
        draw, table = random.Random(seed), Table(config, TableState.at_start(config, ()))
        for _ in range(150):
            record = changed(table.records[draw.randint(1, COUNT)], draw, trouble)
            if record.satellite == 1:
                table.amend(0.0, **{k: v for k, v in record._asdict().items() if k != "version"})
            else:
                table.merge(record, 2)
            if draw.random() < 0.5:
                continue
            fresh, records = survey(table.records, 1), table.records.values()
            assert turned(table.survey()) == turned(fresh)
            assert table.ballot() == ballot(table.records, fresh)
            assert table.support(1) == (
                sum(r.ballot == 1 for r in records),
                sum(r.plan == 1 for r in records),
            )


def test_full_surveys_do_not_grow_in_number_with_a_starting_ring(monkeypatch):
    surveys = []
    monkeypatch.setattr(tables, "survey", lambda records, me: surveys.append(me) or survey(records, me))
    quiet = {"constellation.count": 60, "stage[1].events": None}
    (stage,) = fly(load_scenario("low-thrust-loss", quiet)).stages
    assert stage.settled and stage.planning_rounds <= 60
    assert 60 <= len(surveys) <= 4 * 60
