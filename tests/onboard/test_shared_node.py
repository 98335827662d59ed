from onboard.journal import Journal
from onboard.ring.ring import Ring
from tests.bench import ring


def test_the_shared_node_is_the_median_of_the_live_members_that_state_one():
    mine = Ring(ring(5)[1], Journal())
    table = mine.table
    assert mine.shared_node_rad() is None
    table.amend(1.0, links=(2, 3, 4), node_rad=0.01)
    for satellite, links, node_rad in ((2, (1,), 0.5), (3, (1,), 0.02), (4, (1,), None), (5, (), 0.9)):
        table.merge(table.records[satellite]._replace(version=1, links=links, node_rad=node_rad), satellite)
    assert mine.shared_node_rad() == 0.02
