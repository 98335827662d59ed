"""Planes agree on a plan for the earth objective. The flights end soon after the moves have begun."""

from itertools import count

import pytest

from groundsim.run.hosts.in_process import InProcessHost
from groundsim.run.hosts.processes import ProcessHost
from groundsim.run.loop.commission import flight_configs
from groundsim.run.runfolder import prepare
from interfaces.codec import decode, is_mesh
from interfaces.log import Step, read_log
from interfaces.mesh import MeshFrame
from onboard.earth.plan import Verdict
from onboard.lies import LyingCore
from onboard.mesh.counsel import Counsel
from tests.flights import event, fly, reports, scenario, total

LOSS = event("destroy", 8)
PER_PLANE = 6


def fleet(*events, hours=1.5, **overrides):
    """Three planes of six, whose footprints barely cover the band."""
    settings = {
        "orbit": {"altitude_km": 2000, "inclination_deg": 55, "planes": 3, "phasing": 1},
        "constellation": {"count": PER_PLANE, "min_elevation_deg": 3},
        "spacecraft": {"max_accel_m_s2": 1e-3},
        "planner": {"objective": "earth"},
        "links": {"cross_plane": True, "grace_s": 300},
        "control": {"mode": "drift"},
        "world": {"gravity": "j2"},
    }
    stage = {"events": list(events), "timeout_days": hours / 24, "duration_days": hours / 24}
    return scenario(stage, **settings | overrides)


def plane(satellite):
    return (satellite - 1) // PER_PLANE


class Flight(InProcessHost):
    """Flies a case, and keeps every mesh frame and each satellite's last target."""

    def __init__(self, case, reconfigure=lambda config: config):
        super().__init__(None)
        self.frames, self.targets, self.first, self.reconfigure = [], {}, {}, reconfigure
        self.outcome = fly(case, host=self)
        (self.stage,) = self.outcome.stages
        assert (total(self.stage, "internal_errors"), self.stage.unsafe_passes) == (0, 0)
        assert not {satellite.mode for satellite in self.stage.satellites} - {"holding", "flying"}

    def start(self, config):
        super().start(self.reconfigure(config))

    def exchange(self, time_s, ticks):
        answers = super().exchange(time_s, ticks)
        self.targets |= {satellite: command.telemetry.target_rad for satellite, command in answers.commands}
        self.first = self.first or dict(self.targets)
        return answers

    def _carry(self, source, peer, ticket, data):
        if is_mesh(data):
            self.frames.append(decode(data, MeshFrame))
        super()._carry(source, peer, ticket, data)

    @property
    def moved(self):
        alive = {satellite.id for satellite in self.stage.satellites}
        return {s: to for s, to in self.targets.items() if s in alive and abs(to - self.first[s]) > 1e-6}

    @property
    def proposals(self):
        """Those with moves, in order."""
        found = {note.proposal for frame in self.frames for note in frame.notes if note.proposal}
        return sorted(proposal for proposal in found if proposal.moves)

    def follows(self, *proposals):
        planned = {move.satellite: move.target_rad for proposal in proposals for move in proposal.moves}
        alive = {satellite.id for satellite in self.stage.satellites}
        return self.moved == pytest.approx({s: to for s, to in planned.items() if s in alive}, abs=1e-9)

    def said(self, kind):
        return [happening.text for happening in reports(self.outcome, kind)]


@pytest.fixture(scope="module")
def clean():
    return Flight(fleet(LOSS))


def test_a_loss_moves_several_planes_on_one_plan(clean):
    (proposal,) = clean.proposals
    assert clean.follows(proposal)
    assert len({plane(satellite) for satellite in clean.moved}) > 1
    assert plane(proposal.call.satellite) == plane(8)


def test_the_mesh_is_silent_without_news(clean):
    given_up_s = reports(clean.outcome, "lost")[0].time_s
    assert given_up_s <= min(frame.time_s for frame in clean.frames)
    assert max(frame.time_s for frame in clean.frames) < clean.stage.end_s / 2


def test_poor_links_and_attacks_change_nothing(clean):
    attacks = [event(kind, satellite, duration_s=3000) for kind, satellite in (("forge", 2), ("replay", 14))]
    flight = Flight(fleet(LOSS, event("links", loss=0.3, jitter_s=5, duplicate=0.1), *attacks))
    assert flight.moved == pytest.approx(clean.moved, abs=2e-3)
    assert min(total(flight.stage, "unauthenticated"), total(flight.stage, "replayed")) > 0


def test_losses_in_two_planes_at_once_give_one_plan():
    flight = Flight(fleet(LOSS, event("destroy", 15), event("links", loss=0.3)))
    (proposal,) = flight.proposals
    assert flight.follows(proposal)


def test_a_second_loss_in_mid_move_gives_a_new_plan():
    flight = Flight(fleet(LOSS, event("destroy", 15, after_s=4000), hours=2.5))
    first, second = flight.proposals
    assert flight.follows(first, second)
    assert not flight.follows(first)


@pytest.mark.parametrize("links", [{"links__cross_plane": False}, {"links__cross_range_km": 10}])
def test_without_links_a_plane_heals_itself_and_gives_up_nobody_else(links):
    flight = Flight(fleet(LOSS, **links))
    assert {plane(satellite) for satellite in flight.moved} == {plane(8)}
    assert set(flight.said("lost")) == {"satellite 8 is given up"}


def test_planes_that_were_out_of_touch_are_asked_again():
    jams = [event("jam", s, duration_s=4000) for s in range(1, 19) if plane(s) != plane(8)]
    flight = Flight(fleet(LOSS, *jams, hours=8, planner__fuel_price_ppm=1))
    alone, *later = flight.proposals
    assert ({plane(voter) for voter in alone.voters}, alone.partial) == ({plane(8)}, True)
    assert later and flight.follows(alone, *later)
    assert len({plane(satellite) for satellite in flight.moved}) > 1


@pytest.mark.parametrize(
    ("falsify", "objection"),
    [
        (lambda move, home: move._replace(target_rad=2 * home - move.target_rad), "gains too little"),
        (lambda move, home: move._replace(target_rad=home + 3), "beyond the limits"),
        (lambda move, home: move._replace(arrival_s=0.0), "malformed"),
    ],
)
def test_a_false_proposal_is_refused_and_the_next_member_proposes(clean, monkeypatch, falsify, objection):
    liar, real = clean.proposals[0].call.satellite, Counsel.propose

    def propose(counsel, call, *rest):
        honest = real(counsel, call, *rest)
        moves = tuple(falsify(move, clean.first[move.satellite]) for move in honest.moves)
        return honest._replace(moves=moves) if call.satellite == liar else honest

    real_check = Counsel.check
    monkeypatch.setattr(Counsel, "propose", propose)
    monkeypatch.setattr(Counsel, "check", lambda c, p: Verdict(None) if c._me == liar else real_check(c, p))
    flight = Flight(fleet(LOSS))
    false, honest = flight.proposals
    assert (false.call.satellite == liar, honest.call.satellite == liar) == (True, False)
    assert flight.follows(honest)
    assert any(objection in text for text in flight.said("refusal"))


def test_a_plane_that_refuses_is_fixed_in_the_next_proposal(clean, monkeypatch):
    stubborn, real = next(s for s in clean.moved if plane(s) != plane(8)), Counsel.check
    monkeypatch.setattr(Counsel, "check", lambda c, p: Verdict("gain") if c._me == stubborn else real(c, p))
    flight = Flight(fleet(LOSS))
    _, second = flight.proposals
    assert flight.follows(second)
    assert plane(stubborn) not in {plane(satellite) for satellite in flight.moved}


@pytest.mark.parametrize("offset_deg", [1, 20])
def test_a_liar_in_another_plane_is_not_moved_and_does_not_mislead(clean, offset_deg):
    liar = next(satellite for satellite in clean.moved if plane(satellite) != plane(8))
    flight = Flight(
        fleet(LOSS, event("lie", liar, after_s=300, duration_s=3000, offset_deg=offset_deg), hours=2)
    )
    assert {text.split()[1] for text in flight.said("doubt")} == {str(liar)}
    first = flight.proposals[0]
    assert liar not in {move.satellite for move in first.moves}
    assert max(abs(m.target_rad - clean.targets[m.satellite]) for m in first.moves) < 0.2


def test_a_ring_with_a_member_that_knows_only_the_ring_objective_heals_by_that():
    def older(config):
        planner = config.planner._replace(objective="ring")
        return config._replace(planner=planner, fleet=None) if config.satellite == 10 else config

    flight = Flight(fleet(LOSS), older)
    ring = Flight(fleet(LOSS, planner__objective="ring"))
    own = {satellite: to for satellite, to in flight.moved.items() if plane(satellite) == plane(8)}
    assert own and own == pytest.approx(ring.moved, abs=2e-3)
    assert {happening.satellite for happening in reports(flight.outcome, "ring-only")} >= {7, 9, 11, 12}


def test_in_a_large_fleet_only_the_neighbourhood_hears_and_moves():
    case = fleet(event("destroy", 44), hours=0.6, orbit__planes=16, constellation__min_elevation_deg=25)
    flight = Flight(case)
    (proposal,) = flight.proposals
    assert flight.follows(proposal)
    assert {plane(44)} < {plane(voter) for voter in proposal.voters} <= set(range(5, 10))
    assert {plane(frame.receiver) for frame in flight.frames} <= set(range(1, 14))


def test_a_snapshot_holds_the_whole_state(monkeypatch):
    case = fleet(LOSS, event("links", loss=0.3), event("lie", 14, duration_s=3000, offset_deg=1))
    real, configs, compared, steps = LyingCore.step, flight_configs(case), [], count()

    def step(core, given):
        if core._config.satellite not in (9, 13) or next(steps) % 5:
            return real(core, given)
        twin = LyingCore(configs[core._config.satellite])
        twin.restore(core.snapshot())
        decided = real(core, given)
        compared.append(real(twin, given) == decided)
        return decided

    monkeypatch.setattr(LyingCore, "step", step)
    assert Flight(case).moved
    assert len(compared) > 40 and all(compared)


def test_real_processes_take_the_same_steps(tmp_path):
    case = fleet(LOSS, event("links", loss=0.2), hours=0.5, orbit__planes=2, orbit__raan_step_deg=60)
    logs = []
    for name in ("inside", "apart"):
        folder = tmp_path / name
        prepare(folder, False)
        host = ProcessHost(folder, flight_configs(case), say=print) if name == "apart" else None
        assert reports(fly(case, folder, host=host), "proposal")
        paths = [folder / f"logs/sat-{satellite}.rklog" for satellite in (1, 9)]
        logs.append([record for path in paths for record in read_log(path) if isinstance(record, Step)])
    assert logs[0] == logs[1]
    assert any(frame.source > PER_PLANE for step in logs[1][:100] for frame in step.input.frames)
