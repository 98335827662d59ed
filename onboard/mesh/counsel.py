"""Puts what the notes say to the earth planner: to make a proposal, or to check one."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from interfaces.config import FlightConfig
from interfaces.mesh import Absent, Call, Move, Note, Proposal
from onboard.earth import plan
from onboard.earth.plan import Member, Verdict
from onboard.mesh.chart import Chart, phase_at

_ATTEMPTS = 6  # at a proposal that is also safe as it will be flown, and whichever claims are true
_ROUNDING_S = 1e-3  # so that no duration comes back shorter than was planned
_UNSAFE = ("order", "crossing", "sweep")


class Counsel:
    """Holds only workspace."""

    def __init__(self, config: FlightConfig, chart: Chart, notes: Mapping[int, Note]) -> None:
        from onboard.earth.planner import SHORTEST_SHARE, EarthPlanner  # loads its kernels

        self._me, self._chart, self._notes = config.satellite, chart, notes
        self._planner = EarthPlanner(config)
        self._shortest_s = SHORTEST_SHARE * config.control.transfer_s

    def absent(self) -> dict[int, Absent]:
        """Testimony counts if fewer speak against its author than against the one that it names."""
        plane_of = self._chart.plane_of
        said = [
            (author, entry)
            for author, note in sorted(self._notes.items())
            for entry in {entry.satellite: entry for entry in note.absent}.values()
            if plane_of.get(entry.satellite) == plane_of[author]
        ]
        against = Counter(entry.satellite for _, entry in said)
        said.sort(key=lambda pair: (pair[0] == self._me, self._notes[pair[0]].version))
        return {
            entry.satellite: entry for author, entry in said if against[author] < against[entry.satellite]
        }

    def unanswered(self, call: Call) -> list[int]:
        planes, absent = self._chart.helpers(call.satellite), self.absent()
        return [
            satellite
            for satellite, plane in self._chart.plane_of.items()
            if plane in planes
            and satellite not in absent
            and (
                note.call != call if (note := self._notes.get(satellite)) else satellite in self._chart.berths
            )
        ]

    def _rings(self, call: Call, planes: Collection[int], shunned: Collection[int]) -> list[list[int]]:
        """The rings, or parts of one, whose every member has answered, and which can take up a plan."""
        parts: dict[tuple[int, int, int], list[int]] = {}
        for satellite, note in sorted(self._notes.items()):
            plane = self._chart.plane_of[satellite]
            if note.call == call and plane in planes and satellite not in shunned:
                parts.setdefault((plane, note.ring, note.size), []).append(satellite)
        return [members for (_, _, size), members in parts.items() if len(members) == size]

    def propose(self, call: Call, planes: Collection[int], shunned: Collection[int], now: float) -> Proposal:
        rings = self._rings(call, planes, shunned)
        free = {satellite for ring in rings for satellite in ring}
        for left in reversed(range(_ATTEMPTS)):
            members = self._members(free, now, as_claimed=False)
            if (found := self._planner.propose(members, now)) is None:
                break
            flown = as_flown(members, found.moves)
            verdict = self._judge(free, flown, now)
            if not verdict.accepted:
                free -= {verdict.satellite, *(m.satellite for m in flown if m.duration_s < self._shortest_s)}
                if left == 1:  # the last attempt leaves every move under way as it is
                    free -= {member.satellite for member in members if member.remaining_s}
                continue
            moved = {move.satellite for move in flown}
            voters = [satellite for ring in rings if moved.intersection(ring) for satellite in ring]
            moves = [Move(who, target, now + duration + _ROUNDING_S) for who, target, duration in flown]
            return Proposal(call, now, tuple(moves), tuple(voters))
        return Proposal(call, now)

    def check(self, proposal: Proposal) -> Verdict:
        start_s = proposal.time_s
        moves = [plan.Move(satellite, target, due_s - start_s) for satellite, target, due_s in proposal.moves]
        return self._judge(set(proposal.voters), moves, start_s)

    def _judge(self, free: set[int], moves: Sequence[plan.Move], now: float) -> Verdict:
        """A plan must also be safe if the absent are where they said that they would be."""
        believed, claimed = (self._members(free, now, as_claimed) for as_claimed in (False, True))
        moves = as_flown(believed, moves)
        verdict = self._planner.check(believed, moves, now)
        if verdict.accepted and claimed != believed:
            second = self._planner.check(claimed, moves, now)
            return second if second.objection in _UNSAFE else verdict
        return verdict

    def _members(self, free: Collection[int], now: float, as_claimed: bool) -> list[Member]:
        members, absent = [], self.absent()
        for satellite, plane in self._chart.plane_of.items():
            note, berth, entry = (
                self._notes.get(satellite),
                self._chart.berths.get(satellite),
                absent.get(satellite),
            )
            if note:
                member = Member(
                    satellite,
                    plane,
                    phase_at(note, now),
                    note.goal_rad,
                    note.lower_rad,
                    note.upper_rad,
                    note.half_width_rad,
                    fixed=satellite not in free,
                    remaining_s=max(note.arrival_s - now, 0.0),
                    accel_m_s2=note.accel_m_s2,
                )
            elif known := berth or entry:
                place, width = (entry.goal_rad if entry else known[1]), berth.half_width_rad if berth else 0.0
                member = Member(satellite, plane, place, place, place, place, width, fixed=True)
            else:
                continue  # a spare that has yet to join
            if entry is None:
                members.append(member)
            elif not entry.cleared:
                members.append(_in_absence(member, entry, as_claimed))
        return members


def as_flown(members: Sequence[Member], moves: Sequence[plan.Move]) -> list[plan.Move]:
    """Guidance never burns to be later: one that already drifts fast enough the right way arrives early."""
    rates = {
        m.satellite: ((m.goal_rad - m.phase_rad) / m.remaining_s, m.phase_rad)
        for m in members
        if m.remaining_s
    }
    flown = []
    for move in moves:
        rate, phase_rad = rates.get(move.satellite, (0.0, 0.0))
        coasting_s = (move.target_rad - phase_rad) / rate if rate else 0.0
        flown.append(move._replace(duration_s=coasting_s) if 0 < coasting_s < move.duration_s else move)
    return flown


def _in_absence(member: Member, entry: Absent, as_claimed: bool) -> Member:
    """One that is lost may have stopped where it was, or flown on. One in doubt may be where it says."""
    if as_claimed:
        phase, goal = member.goal_rad if entry.lost else member.phase_rad, member.goal_rad
    else:
        phase = entry.phase_rad if entry.lost else member.phase_rad + entry.goal_rad - member.goal_rad
        goal = entry.goal_rad
    return member._replace(phase_rad=phase, goal_rad=goal, lost=entry.lost, fixed=True)
