"""The flight core: one pure step from sensors and received frames to thrust, frames and telemetry.

It has no socket, clock, file or randomness. This file is the paper's Algorithm 3.
"""

from math import degrees, floor, hypot, inf, pi

from interfaces.config import FlightConfig
from interfaces.link import Iterate
from interfaces.step import (
    NO_THRUST,
    Checkpoint,
    Lie,
    Mode,
    Order,
    Outgoing,
    Sensors,
    StepInput,
    StepOutput,
    Telemetry,
)
from onboard import recovery, snapshot
from onboard.claim import Claim
from onboard.control.pilot import Pilot
from onboard.journal import Journal
from onboard.kernels import compile_all
from onboard.navigation.kalman import ARC, DRIFT, SCALE
from onboard.navigation.navigator import Navigator
from onboard.planning.ballot import Election
from onboard.ring.plausibility import CLOCK_SLACK_S
from onboard.ring.ring import Ring
from onboard.sensing.clock import Clock, Outlook
from onboard.sensing.fix import Fix
from onboard.sensing.timebase import Moment

_COMMAND_LIFE = 1.25  # control periods
_ON_TIME_S = 1e-6
_HONEST = Lie()


def warm_up() -> None:
    """Compile or load every kernel."""
    compile_all()


class FlightCore:
    """Equal configurations, checkpoints and inputs give equal outputs."""

    def __init__(self, config: FlightConfig, checkpoint: Checkpoint | None = None) -> None:
        warm_up()
        self._config = config
        self._radius, self._period_s = config.frame.radius_m, config.control.period_s
        self.journal = Journal()
        self.checkpoint = checkpoint if checkpoint and checkpoint.satellite == config.satellite else None
        self.fallback = self.checkpoint  # from before the time last went far forward
        self.checkpoint_due = False
        self.clock = Clock(config, self.journal, self.checkpoint)
        self.error = ""
        self._assemble()

    def _assemble(self) -> None:
        """Build every part afresh, and resume from the checkpoint if there is one."""
        config, saved = self._config, self.checkpoint
        self.navigator = Navigator(config, self.journal)
        self.pilot = Pilot(config, self.navigator, self.journal)
        self.ring = Ring(config, self.journal)
        self.election = Election(config, self.ring, self.journal)
        self.claim = Claim(config, self.ring.table, self.pilot)
        self.thrust = NO_THRUST
        self.expires_s = 0.0
        self.control_s = self.wake_s = -inf
        self.saved_state: tuple[object, ...] = ()
        self.alarm_due = False
        table = self.ring.table
        self.claim.home_rad = table.own.phase_rad
        self.navigator.resume(pi if config.satellite in config.spares else table.own.phase_rad, 1.0)
        if saved:
            self.pilot.held, self.claim.anchored = saved.held, saved.anchored
        if saved and saved.records:
            members = set(config.members)
            table.records.update({r.satellite: r for r in saved.records if r.satellite in members})
            table.records[config.satellite] = table.own._replace(links=(), silent=())
            self.navigator.resume(table.own.phase_rad, saved.thrust_scale)
            self.election.situation = self.election.voted_situation = saved.situation
            claim = self.claim
            claim.home_rad, claim.budget_rad, claim.budget_s = saved.home_rad, saved.budget_rad, saved.time_s
            claim.pinned = saved.anchored
            claim.expected_rad = saved.target_rad
            self.alarm_due = table.own.lower_rad == table.own.upper_rad and not saved.anchored

    def step(self, inputs: StepInput) -> StepOutput:
        if inputs.counted:
            self.journal.add(inputs.counted)
        try:
            moment = self._read_clock(inputs)
            if moment.time_s != inputs.sensors.time_s:
                inputs = inputs._replace(sensors=inputs.sensors._replace(time_s=moment.time_s))
            return self._answer(self._step(inputs, moment.time_s, moment.fix))
        except Exception as error:  # whatever broke, the state cannot be trusted: stop thrust and start again
            self.journal.count("internal_errors")
            reason = f"internal error: {type(error).__name__}: {error}"[:300]
            if reason != self.error:
                self.journal.note("safe", reason)
            if self.error:
                self.checkpoint = None  # it has failed twice running, so the checkpoint may be the cause
            self.error = reason
            self.checkpoint = self.fallback = self._with_orders(self.checkpoint)
            self._assemble()
            self.ring.boot_s = self.expires_s = now = self.clock.state.time_s
            self.control_s = self.wake_s = self._next_control(now)
            return self._answer(())

    def _read_clock(self, inputs: StepInput) -> Moment:
        own, wake_s = self.ring.table.own, max(self.wake_s, self.clock.state.time_s)
        outlook = Outlook(wake_s, self.control_s, hypot(*self.thrust), own)
        doubted = self.clock.state.doubted
        moment = self.clock.read(inputs, outlook, self.navigator, self.checkpoint)
        now, boot_s = moment.time_s, self.ring.boot_s if self.navigator.started else -inf
        if moment.restart:
            kept = {"afresh": None, "undo": self.fallback, "rewind": self.checkpoint}[moment.restart]
            # Without a fix the time is still open, so nothing is given up yet.
            kept = recovery.rewound(kept, now) if kept and moment.fix else kept
            self.checkpoint = self.fallback = self._with_orders(kept)
            self._assemble()
        elif moment.leapt and not doubted:
            self.fallback = self.checkpoint
        if self.control_s == -inf or not self.navigator.started:
            # Neighbours need each start to be later than the last that they believed.
            self.ring.boot_s = boot_s + 1e-3 if now <= boot_s <= now + CLOCK_SLACK_S else now
        return moment

    def _with_orders(self, saved: Checkpoint | None) -> Checkpoint:
        return (saved or recovery.blank(self._config))._replace(
            held=self.pilot.held,
            anchored=self.claim.anchored,
            clock_offset_s=self.clock.state.offset_s,
            stamp_offset_s=self.clock.state.stamp_offset_s,
        )

    def _answer(self, frames: tuple[Outgoing, ...]) -> StepOutput:
        times = self.expires_s, self.control_s, self.wake_s
        expires_s, control_s, wake_s = map(self.clock.on_bus, times)
        return StepOutput(
            self.thrust, expires_s, control_s, wake_s, frames, self.telemetry(), self.journal.drain()
        )

    def _step(self, inputs: StepInput, now: float, fix: Fix | None) -> tuple[Outgoing, ...]:
        ring, election, sensors = self.ring, self.election, inputs.sensors
        for order in inputs.orders:
            self._obey(order, sensors)
        controlling = now >= self.control_s - _ON_TIME_S
        if controlling:
            self._navigate(sensors, fix)
            self.pilot.assess(now, sensors.propellant_kg)

        frames: tuple[Outgoing, ...] = ()
        iterate: Iterate | None = None
        member = self.navigator.started  # one that does not know where it is has nothing true to say
        if member:
            ring.receive(inputs.frames, now)
            self._state_claim(inputs, controlling)
            if controlling:
                self._share_node(now)
            ring.tend(now)
            self._adopt(election.confirm(now), inputs)
            election.review()
        if controlling:
            self._control(now)
        if member:
            if controlling and (self.thrust is not NO_THRUST or ring.table.own.moving):
                self._state_claim(inputs, True)
            iterate = election.vote(now)
            if election.wanted:
                self._adopt(election.confirm(now), inputs)
                election.review()
            frames = ring.transmit(now, controlling, iterate)
            self._save(now, bool(inputs.orders))
        elif inputs.orders:
            self.checkpoint, self.checkpoint_due = self._with_orders(self.checkpoint), True
        if self.error and controlling:
            self.journal.note("recovered", f"no longer: {self.error}")
            self.error = ""
        self.wake_s = min(self.control_s, ring.wake_s, election.wake_s)
        return frames

    def _obey(self, order: Order, sensors: Sensors) -> None:
        self.journal.note("order", order)
        if order in ("hold", "resume"):
            self.pilot.held = order == "hold"
            self.control_s = sensors.time_s  # at once, not at the next control step
        elif order == "replan":
            self.alarm_due = True
        else:
            self.claim.anchored = order == "anchor"
            guidance = self.pilot.guidance
            if self.claim.anchored and not guidance.arrived:
                guidance.aim(guidance.arc_m, sensors.time_s + self._config.control.transfer_s / 4)
            self.alarm_due = True

    def _navigate(self, sensors: Sensors, fix: Fix | None) -> None:
        started, now = self.navigator.started, sensors.time_s
        self.navigator.update(now, fix, self.thrust, self.expires_s, sensors.flown)
        if started or not self.navigator.started:
            return
        guidance, saved = self.pilot.guidance, self.checkpoint
        guidance.settle_here()
        if saved and saved.records:
            self.journal.note("resumed", f"from the checkpoint of {saved.time_s:.0f} s")
            late = saved.arrival_s < now + 0.05 * self._config.control.transfer_s
            arrival_s = now + 0.1 * self._config.control.transfer_s if late else saved.arrival_s
            guidance.aim(saved.target_rad * self._radius, arrival_s)
            self.ring.table.amend(now)
        elif self._config.satellite in self._config.spares:
            self.claim.home_rad = guidance.arc_m / self._radius
            self.ring.watch.joined = now, self.claim.home_rad
        elif self.claim.anchored and self._config.anchored:
            guidance.aim(self.claim.home_rad * self._radius, now + self._config.control.transfer_s)

    def _share_node(self, now: float) -> None:
        plane, table = self.pilot.plane, self.ring.table
        plane.follow(self.ring.shared_node_rad())
        if plane.stated_rad != table.own.node_rad:
            table.amend(now, node_rad=plane.stated_rad)

    def _state_claim(self, inputs: StepInput, moved: bool) -> None:
        own, sensors, lie = self.ring.table.own, inputs.sensors, inputs.lie or _HONEST
        changed = (sensors.half_width_rad, sensors.intensity, lie) != (
            own.half_width_rad,
            own.intensity,
            self.claim.lie,
        )
        if moved or changed or self.alarm_due:
            self.claim.update(sensors, lie, self.alarm_due, frozen=self.election.voting)
            self.alarm_due = False

    def _adopt(self, target_rad: float | None, inputs: StepInput) -> None:
        """Fly a plan that has just been confirmed."""
        if target_rad is None:
            return
        guidance, claim, now = self.pilot.guidance, self.claim, inputs.sensors.time_s
        target_rad -= claim.lie.offset_rad
        change = target_rad - guidance.target_m / self._radius
        if abs(change) > 1e-7 and not claim.pinned:
            claim.accept(target_rad, change)
            guidance.aim(target_rad * self._radius, now + self._config.control.transfer_s)
        self.journal.note("plan", f"confirmed; target {degrees(target_rad) % 360:.3f} deg")
        claim.update(inputs.sensors, claim.lie, alarm=False, frozen=False)

    def _next_control(self, now: float) -> float:
        return (floor((now + _ON_TIME_S) / self._period_s) + 1) * self._period_s

    def _control(self, now: float) -> None:
        offset = self.claim.lie.offset_rad
        behind, ahead = self.ring.fences()
        fences = behind - offset, ahead - offset
        thrust = self.pilot.command(now, fences, self.election.wanted)
        self.control_s = self._next_control(now)
        # Guidance plans whole periods. After a start between two control steps, wait for the next.
        whole = self.control_s - now > 0.75 * self._period_s
        self.thrust = thrust if whole and not self.clock.state.pending_s else NO_THRUST
        self.expires_s = now + _COMMAND_LIFE * self._period_s

    def _mode(self) -> Mode:
        if self.error or self.pilot.hazard:
            return "safe"
        if self.election.wanted:
            return "stopping" if self.pilot.guidance.moving else "planning"
        return "holding" if self.pilot.guidance.arrived else "flying"

    def telemetry(self) -> Telemetry:
        navigator, pilot, table = self.navigator, self.pilot, self.ring.table
        return Telemetry(
            self._mode(),
            self.error or pilot.hazard or pilot.handicap,
            navigator.estimate(ARC) / self._radius,
            navigator.estimate(DRIFT) / self._radius,
            pilot.guidance.target_m / self._radius,
            navigator.estimate(SCALE),
            not pilot.handicap,
            bool(table.own.silent),
            table.own.plan,
            len(table.survey().live),
            self.journal.counters,
            self.clock.offset_s,
            self.clock.state.stamp_offset_s,
        )

    def _save(self, now: float, forced: bool) -> None:
        own, claim, guidance = self.ring.table.own, self.claim, self.pilot.guidance
        offsets = self.clock.state.offset_s, self.clock.state.stamp_offset_s
        unproven = self.clock.state.doubted and not own.links  # nothing bears out its time and place
        state = own.revision, own.plan, own.lost, offsets, unproven
        if forced or state != self.saved_state:
            self.saved_state, self.checkpoint_due = state, True
            if unproven:
                self.checkpoint = self._with_orders(self.fallback)
                return
            self.checkpoint = Checkpoint(
                own.satellite,
                now,
                claim.home_rad,
                guidance.target_m / self._radius,
                guidance.arrival_s,
                self.election.situation,
                claim.budget_rad,
                self.navigator.estimate(SCALE),
                claim.anchored,
                self.pilot.held,
                tuple(self.ring.table.records.values()),
                *offsets,
            )

    def take_checkpoint(self) -> Checkpoint | None:
        """The checkpoint, if it has changed since it was last taken."""
        due, self.checkpoint_due = self.checkpoint_due, False
        return self.checkpoint if due else None

    def snapshot(self) -> bytes:
        return snapshot.save(self)

    def restore(self, data: bytes) -> None:
        snapshot.load(self, data)
