"""What each change does to a ring in flight, judged by the simulator's truth."""

from contextlib import closing
from math import cos, degrees, radians, remainder, sin, tau

import numpy as np
import pytest

from groundsim.bench.boards.reference import Correction, corrected
from groundsim.outputs.replay.player import Options, replay
from groundsim.run import runfolder
from groundsim.run.hosts import in_process
from groundsim.run.hosts.in_process import InProcessHost
from groundsim.run.loop.commission import flight_configs
from groundsim.run.loop.runner import fly
from interfaces.change import Amendment, Change, Setting
from interfaces.deployment import Storage
from interfaces.earth import DAY_S, MU_M3_S2
from interfaces.schema import SchemaError
from onboard.process.amend import with_values
from onboard.sensing.arcs import phase_rad
from onboard.sensing.fix import Fix
from tests.bench import Bench, ring
from tests.flights import drifting, event, flown, gaps, member, reports, total

SMALL = {"orbit__altitude_km": 2000, "constellation__count": 7, "constellation__min_elevation_deg": 10}


class Operated(InProcessHost):
    """At `at_s`, each satellite gets what `decide` makes of its configuration."""

    def __init__(self, at_s, decide, folder=None):
        super().__init__(folder)
        self.at_s, self.decide = at_s, decide

    def exchange(self, time_s, ticks):
        if time_s >= self.at_s:
            self.at_s = np.inf
            for node in self.nodes.values():
                if amendment := self.decide(node.config, time_s):
                    node.vet(amendment)
                    node.amendments.append(amendment)
        return super().exchange(time_s, ticks)


def setting(config, **values):
    named = {name.replace("__", "."): value for name, value in values.items()}
    return Amendment(Change(tuple(Setting(name, "0") for name in named)), with_values(config, named.items()))


def test_a_parameter_changes_how_the_next_loss_is_healed():
    case = drifting([event("destroy", 4, after_s=3600)], days=8, **SMALL)
    host = Operated(1800, lambda config, _: setting(config, control__transfer_s=1.5 * DAY_S))
    (stage,) = flown(case, host=host).stages
    assert 1.4 < stage.end_s / DAY_S < 2.5
    assert gaps(stage) == pytest.approx([60] * 6, abs=0.3)


@pytest.mark.parametrize("slot_deg", [-10, 60])  # the second is beyond its neighbour
def test_a_given_slot_is_flown_to_through_a_reboot_and_the_others_make_room(slot_deg):
    case = drifting(
        [event("reboot", 1, after_s=20_000, duration_s=60)],
        days=1.5,
        **SMALL,
        spacecraft__max_accel_m_s2=5e-3,
    )
    slot = Amendment(Change(slot_rad=radians(slot_deg + 720)))
    (stage,) = flown(case, host=Operated(3600, lambda config, _: config.satellite == 1 and slot)).stages
    assert member(stage, 1).mean_phase_deg % 360 == pytest.approx(slot_deg % 360, abs=0.1)
    assert gaps(stage) == pytest.approx([360 / 7] * 7, abs=0.3)
    assert stage.unsafe_passes == 0


def test_a_reset_ends_the_distrust_of_fixes_that_are_sound():
    """It started on false fixes, and would reject the true ones for six hours."""
    spoof = event("nav-spoof", 1, offset_km=50, duration_s=3000)
    case = drifting({"events": [spoof], "duration_days": 0.1}, **SMALL)
    reset = Amendment(Change(reset_navigation=True))
    outcome = flown(case, host=Operated(8000, lambda config, _: config.satellite == 1 and reset))
    assert [happening.time_s < 8000 for happening in reports(outcome, "safe")] == [True]
    assert [happening.text for happening in reports(outcome, "change")] == ["navigation starts afresh"]
    assert reports(outcome, "navigation") == []
    assert member(outcome.stages[0], 1).counters["fixes_rejected"] < (8000 - 3000) / 240 + 2


def test_a_ring_flies_to_a_corrected_altitude_and_stays_even(tmp_path):
    def raise_it(config, now):
        reference = corrected(config, Correction(altitude_km=2001), now)
        return Amendment(Change(reference=reference), config._replace(**reference._asdict()))

    case = drifting({"duration_days": 2.4, "timeout_days": 2.5}, days=0.5, **SMALL)
    runfolder.prepare(tmp_path, overwrite=False)
    (stage,) = fly(case, tmp_path, host=Operated(0.5 * DAY_S, raise_it)).stages
    rows = runfolder.read_history(tmp_path, 0)
    radius, speed = np.linalg.norm(rows["state"].reshape(-1, 2, 3), axis=2).T
    axis_m = 1 / (2 / radius - speed**2 / MU_M3_S2)
    before, after = (axis_m[abs(rows["t_s"] - day * DAY_S) < 15_200].mean() for day in (0.25, 2.2))
    assert after - before == pytest.approx(1000, abs=50)
    assert gaps(stage) == pytest.approx([360 / 7] * 7, abs=0.2)
    assert {one.mode for one in stage.satellites} == {"holding"}
    assert stage.delta_v_m_s < 7 * 2 * 0.41  # twice a Hohmann transfer of 1 km, for each
    assert total(stage, "internal_errors") + total(stage, "implausible") + total(stage, "clock_steps") == 0


def test_no_phase_jumps_however_late_the_reference_is_corrected():
    config = flight_configs(drifting(orbit__inclination_deg=53))[1]
    now, before = 400 * DAY_S, config.frame
    after = corrected(
        config,
        Correction(790, None, degrees(before.node_rad + before.node_rate_rad_s * now) % 360 + 0.1, -4.1),
        now,
    ).frame
    node = before.node_rad + before.node_rate_rad_s * now
    fix = Fix(
        now,
        (7.16e6 * cos(node), 7.16e6 * sin(node), 0.0),
        tuple(7460 * np.array([-sin(node) * 0.6018, cos(node) * 0.6018, 0.7986])),
    )
    assert abs(remainder(phase_rad(fix, after) - phase_rad(fix, before), tau)) < radians(1e-3)
    assert after.node_rate_rad_s == pytest.approx(radians(-4.1) / DAY_S)


def test_every_log_file_replays_alone_across_changes(tmp_path, monkeypatch):
    monkeypatch.setattr(in_process, "Storage", lambda: Storage(log_file_bytes=1 << 16, log_files=99))
    changes = [{"control__gain": 3.0, "control__horizon_steps": 12}, {"control__mode": "drift"}]
    with closing(InProcessHost(tmp_path)) as host:
        bench = Bench(host, ring())
        with pytest.raises(SchemaError, match="no fix yet"):
            host.nodes[1].vet(Amendment(Change(slot_rad=1.0)))
        bench.run(40)
        for values in changes:
            host.nodes[1].amendments.append(setting(host.nodes[1].config, **values))
            bench.run(150)
    files = sorted((tmp_path / "logs").glob("sat-1*"))
    verdicts = [replay(path, Options()) for path in files]
    assert (len(files) > 3, sum(verdict.compared for verdict in verdicts)) == (True, 340)
    assert [verdict.differing for verdict in verdicts] == [0] * len(files)
    assert bench.counters(1).internal_errors == 0
