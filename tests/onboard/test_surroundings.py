from interfaces.link import Loss, Stray
from onboard.ring.table import Table, TableState
from onboard.ring.view import surroundings
from tests.bench import ring


def seen_by(satellite, changes):
    config = ring(5)[satellite]
    state = TableState.at_start(config, ())
    for other, fields in changes.items():
        state.records[other] = state.records[other]._replace(version=1, **fields)
    table = Table(config, state)
    return surroundings(table.records, table.survey(), satellite, 0.0, {})


def test_what_the_ring_shares_is_the_median_of_the_live_members_that_state_it():
    assert seen_by(1, {}).shared is None
    changes = {
        1: {"links": (2, 3, 4), "stray": Stray(0.01, 0.3)},
        2: {"links": (1,), "stray": Stray(0.5, 0.2)},
        3: {"links": (1,), "stray": Stray(0.02, 0.1)},
        4: {"links": (1,)},
        5: {"stray": Stray(0.9, 0.9)},
    }
    assert seen_by(1, changes).shared == (0.02, 0.2)


def test_ranks_count_from_the_lowest_id_that_is_not_given_up():
    changes = {1: {}, 2: {"lost": (Loss(1, 1, 0.0),)}}
    assert [seen_by(satellite, changes)[2:4] for satellite in (2, 3, 5)] == [(0, 4), (1, 4), (3, 4)]
