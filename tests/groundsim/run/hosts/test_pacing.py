import pytest

from groundsim.run.hosts.pacing import Clock, Punctuality


def test_deadlines_are_absolute():
    clock = Clock(speed=50, time_s=1000)
    assert clock.due(6000) - clock.due(1000) == pytest.approx(100)
    assert (clock.window_s, Clock(1e6, 0).window_s) == (0.02, 0.005)


def test_percentiles_and_missed_deadlines():
    record = Punctuality()
    for milliseconds in range(1, 101):
        record.ticked(milliseconds, now=0.0)
        assert record.answered(milliseconds, milliseconds / 1000, window_s=0.0955)
    record.ticked(101, now=1.0)
    assert not record.answered(100, 1.0, window_s=0.0955)
    assert (record.stalled(1.05), record.stalled(1.2)) == (False, True)
    expected = {"ticks": 101, "missed": 6, "p50_ms": 50, "p90_ms": 90, "p99_ms": 99, "max_ms": 100}
    assert record.summary() == pytest.approx(expected, rel=0.006)
