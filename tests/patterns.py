"""Fleets for the earth planner, and a judge of its plans that shares none of its geometry."""
# mypy: ignore-errors

import math

import numpy as np

from groundsim.inputs.scenario.load import load_scenario
from groundsim.run.loop.commission import plane_configs
from onboard.earth.plan import Member
from onboard.earth.planner import EarthPlanner


class Pattern:
    def __init__(self, source, overrides=None):
        self.scenario = load_scenario(source, overrides)
        self.config = next(iter(plane_configs(self.scenario, 0).values()))
        self.planner = EarthPlanner(self.config)
        self.satellites = {s.id: s for plane in self.scenario.planes for s in plane.satellites}
        self.frames = {s.id: plane.orbit for plane in self.scenario.planes for s in plane.satellites}
        self.radius_m, self.transfer_s = self.config.frame.radius_m, self.config.control.transfer_s

    def members(self, *lost, planes=None, reach=1.5):
        return [
            Member(
                s.id, index, s.home_rad, s.home_rad, s.home_rad - reach, s.home_rad + reach, s.half_width_rad
            )._replace(lost=s.id in lost)
            for index, plane in enumerate(self.scenario.planes)
            for s in plane.satellites
            if planes is None or index in planes
        ]

    def moves(self, members):
        plan = self.planner.propose(members, 0.0)
        return plan.moves if plan else ()

    def later(self, members, moves, time_s):
        """The members at this time after they began these moves."""
        by_id = {member.satellite: member for member in members}
        for satellite, target, duration in moves:
            start = by_id[satellite].phase_rad
            by_id[satellite] = by_id[satellite]._replace(
                phase_rad=start + (target - start) * min(time_s / duration, 1),
                goal_rad=target,
                remaining_s=max(duration - time_s, 0),
            )
        return list(by_id.values())

    def ring_phases(self, members):
        """Where the ring objective leaves each living satellite."""
        phases = self.phases(members)
        for plane in {member.plane for member in members if member.lost}:
            ring = sorted((m.phase_rad, m.satellite) for m in members if m.plane == plane and not m.lost)
            moves = np.arange(len(ring)) * math.tau / len(ring) - [phase for phase, _ in ring]
            for (phase, satellite), move in zip(ring, moves - np.median(moves), strict=True):
                phases[satellite] = phase + move
        return phases

    def phases(self, members, moves=()):
        """Where each living satellite ends."""
        phases = {satellite.id: satellite.home_rad for satellite in self.satellites.values()}
        phases |= {member.satellite: member.goal_rad for member in members}
        phases |= {move.satellite: move.target_rad for move in moves}
        lost = {member.satellite for member in members if member.lost}
        return {satellite: phase for satellite, phase in phases.items() if satellite not in lost}

    def directions(self, phases, turned):
        """Unit vectors by instant and satellite, when the slots have turned by each of these angles."""
        own = [self.satellites[satellite].orbit for satellite in phases]
        node, tilt = np.array([(orbit.raan_rad, orbit.inclination_rad) for orbit in own]).T
        aside = (
            node - [self.frames[satellite].raan_rad for satellite in phases] + math.pi
        ) % math.tau - math.pi
        u = np.array(list(phases.values())) - aside * np.cos(tilt) + np.asarray(turned)[:, None]
        x = np.cos(node) * np.cos(u) - np.sin(node) * np.sin(u) * np.cos(tilt)
        y = np.sin(node) * np.cos(u) + np.cos(node) * np.sin(u) * np.cos(tilt)
        return np.stack([x, y, np.sin(u) * np.sin(tilt)], axis=-1)

    def uncovered(self, phases, instants=60, points=8000):
        """Share of the demand's time, by counting random places at instants round a whole orbit."""
        ground, random = self.scenario.ground, np.random.default_rng(1)
        edges = np.cos([self.satellites[satellite].half_width_rad for satellite in phases]).astype("f4")
        missed = 0
        for sky in self.directions(phases, np.arange(instants) * math.tau / instants):
            if ground.places is None:
                z = random.uniform(*np.sin(ground.latitudes_rad), points)
            else:
                latitudes, _, weights = ground.places.T
                z = np.sin(random.choice(latitudes, points, p=weights / weights.sum()))
            longitude, level = random.uniform(0, math.tau, points), np.sqrt(1 - z * z)
            places = np.array([level * np.cos(longitude), level * np.sin(longitude), z], dtype="f4")
            missed += points - (sky.astype("f4") @ places >= edges[:, None]).any(axis=0).sum()
        return missed / (instants * points)

    def delta_v(self, members, moves):
        phases = {member.satellite: member.phase_rad for member in members}
        return sum(2 * self.radius_m * abs(to - phases[who]) / (3 * duration) for who, to, duration in moves)

    def unsafe_pairs(self, members, moves, steps=1500):
        """Pairs that come within the least separation while their drift heights differ by less than 1 km."""
        start = {member.satellite: member.phase_rad for member in members}
        ends = {m.satellite: (m.phase_rad if m.lost else m.goal_rad, m.remaining_s or 1.0) for m in members}
        ends |= {move.satellite: move[1:] for move in moves}
        ids = list(start)
        end, duration = np.array([ends[satellite] for satellite in ids]).T
        move = end - list(start.values())
        times = np.linspace(0, 1.01 * self.transfer_s, steps)[:, None]
        shift = move * np.minimum(times / duration, 1)
        height = move / duration * (times < duration) * self.radius_m / (1.5 * self.config.frame.rate_rad_s)
        a, b = self.directions(start, [0, math.pi / 2])
        one, other = np.triu_indices(len(ids), 1)

        def dot(first, second):
            return (first[one] * second[other]).sum(axis=1)

        # Round an orbit the cosine of the angle between two is a constant plus a wave of fixed size.
        wave = np.hypot(dot(a, a) - dot(b, b), dot(a, b) + dot(b, a)) / 2
        lag = shift[:, one] - shift[:, other]
        mean = ((dot(a, a) + dot(b, b)) * np.cos(lag) + (dot(b, a) - dot(a, b)) * np.sin(lag)) / 2
        miss = self.radius_m * np.sqrt(np.maximum(2 - 2 * (mean + wave), 0))
        unsafe = (miss < self.config.control.min_separation_m) & (
            abs(height[:, one] - height[:, other]) < 1e3
        )
        touched = (move[one] != 0) | (move[other] != 0)
        return [(ids[one[k]], ids[other[k]]) for k in np.flatnonzero(unsafe.any(axis=0) & touched)]


def real_pattern(folder, elements):
    """Every plane of an element file, with Iridium's payload and thruster."""
    path = folder / "real.toml"
    path.write_text(
        f"[elements]\nfile = '{elements}'\nall_planes = true\n[constellation]\nmin_elevation_deg = 8.2\n"
        "[spacecraft]\nmass_kg = 860\nthrust_n = 1.0\n"
        "[planner]\nobjective = 'earth'\n[world]\ngravity = 'j4'\n"
    )
    return Pattern(path)


def large_pattern():
    """72 planes of 22, with footprints so small that a loss leaves a hole."""
    orbit = {"planes": 72, "altitude_km": 550, "inclination_deg": 53, "phasing": 39}
    others = {
        "constellation.count": 22,
        "constellation.min_elevation_deg": 45,
        "demand.latitudes_deg": [-53, 53],
    }
    return Pattern("delta-8x6", {f"orbit.{key}": value for key, value in orbit.items()} | others)
