"""The flight core: one pure step from sensors and received frames to thrust, frames and telemetry.

It has no socket, clock, file or randomness. This file is the paper's Algorithm 3. It carries each part's
results to the next, and reaches into none of them.
"""

from math import degrees, floor, hypot, inf

from interfaces.config import FlightConfig
from interfaces.step import (
    Burn,
    Checkpoint,
    Choice,
    Order,
    Outgoing,
    Sensors,
    StepInput,
    StepOutput,
    Telemetry,
)
from interfaces.uplink import Itinerary, Uplink
from onboard.accounts import Accounts
from onboard.claim import Claim
from onboard.control.pilot import ON_TIME_S, Course, Firing, Pilot
from onboard.debris.sentry import Sentry
from onboard.journal import Journal
from onboard.keeper import Keeper, Standing
from onboard.kernels import compile_all
from onboard.mesh.mesh import Mesh
from onboard.modes import HALTING, Conditions, next_mode
from onboard.navigation.navigator import Navigator
from onboard.navigation.sighting import sighted
from onboard.planning.ballot import UNDECIDED, Election, Forum, Outcome, ring_objective
from onboard.reservation import Reservation
from onboard.ring.ring import Ring
from onboard.ring.view import Surroundings
from onboard.sensing.clock import Clock, Outlook
from onboard.sensing.fix import Fix
from onboard.snapshot import pack, unpack
from onboard.state import CoreState, FlightState
from onboard.track import Tracker

_COMMAND_LIFE = 1.25  # control periods


def warm_up() -> None:
    """Compile or load every kernel."""
    compile_all()


class FlightCore:
    """Equal configurations, checkpoints and inputs give equal outputs."""

    def __init__(self, config: FlightConfig, checkpoint: Checkpoint | None = None) -> None:
        warm_up()
        self._assemble(config, CoreState.at_boot(config, checkpoint))

    def _assemble(self, config: FlightConfig, state: CoreState) -> None:
        self._config = config
        self._period_s, self._transfer_s = config.control.period_s, config.control.transfer_s
        self._state, self._journal = state, Journal(state.journal)
        self._clock = Clock(self._config, self._journal, state.clock)
        self._keeper = Keeper(self._config, state.keeper)
        self._equip(state.flight)

    def _equip(self, flight: FlightState) -> None:
        config, journal = self._config, self._journal
        self._state.flight, self._loop = flight, flight.loop
        self._navigator = Navigator(config, journal, flight.navigator)
        self._ring = Ring(config, journal, flight.ring)
        self._claim, self._tracker = Claim(config, flight.claim), Tracker(config)
        self._sentry = Sentry(config, journal, flight.sentry)
        objective, self._mesh = ring_objective(config, flight.election), None
        self._forum: Forum = self._ring
        if config.fleet and config.planner.objective == "earth":
            self._mesh = Mesh(config, config.fleet, self._ring, objective, journal, flight.mesh)
            objective = self._forum = self._mesh.adoption
        self._election = Election(config, objective, journal, flight.election)
        # The configured crossings are with home slots, which earth plans empty and see to themselves.
        self._pilot = Pilot(config._replace(crossings=()) if self._mesh else config, journal, flight.pilot)
        self._spare = config.call_up and Reservation(config, config.call_up, journal, flight.reservation)
        self._accounts = Accounts(
            config,
            journal,
            self._clock,
            self._navigator,
            self._ring.picture,
            self._claim,
            self._election,
            self._pilot,
            self._sentry,
        )

    @property
    def _reservation(self) -> Reservation | None:
        """Of a spare, until it is in its slot."""
        return self._spare if self._spare and self._pilot.climbing else None

    @property
    def _choice(self) -> Choice | None:
        return self._reservation.choice if self._reservation else None

    def step(self, inputs: StepInput) -> StepOutput:
        try:
            sensors, fix = self._sense(inputs)
            controlling = sensors.time_s >= self._loop.control_s - ON_TIME_S
            if controlling:
                self._estimate(sensors, fix)
            member = self._navigator.estimate.started  # one that is lost has nothing true to say
            if member:
                self._listen(inputs, sensors, controlling)
            outcome = self._plan(sensors.time_s) if member else UNDECIDED
            if controlling:
                self._command(sensors.time_s, sensors.flown)
            elif sensors.time_s >= self._loop.edge_s - ON_TIME_S:
                self._time_burn(sensors)
            frames = self._tell(sensors, outcome, controlling) if member else ()
            if controlling and self._loop.error:
                self._journal.note("recovered", f"no longer: {self._loop.error}")
                self._loop.error = ""
            return self._answer(frames, bool(inputs.orders))
        except Exception as error:  # whatever broke, the state cannot be trusted: stop thrust and start again
            return self._recover(f"internal error: {type(error).__name__}: {error}"[:300])

    def _sense(self, inputs: StepInput) -> tuple[Sensors, Fix | None]:
        """Find the true time and the fix, and take the operator's orders."""
        loop, estimate, sensors = self._loop, self._navigator.estimate, inputs.sensors
        if inputs.counted:
            self._journal.add(inputs.counted)
        own, accel = self._ring.picture.own, hypot(*loop.thrust_m_s2)
        if self._reservation:  # the clock goes by where it really is
            phase_rad = self._course().phase_rad
            own = own._replace(phase_rad=phase_rad, goal_rad=phase_rad, target_rad=phase_rad)
        outlook = Outlook(loop.wake_s, loop.control_s, accel, own, estimate, self._navigator.lead_s)
        moment = self._clock.read(inputs, outlook, self._keeper.checkpoint)
        now, last_boot_s = moment.time_s, self._ring.boot_s if estimate.started else -inf
        if moment.restart:
            self._keeper.go_back(moment, self._standing())
            self._restart(loop.error)
        elif moment.leapt:
            self._keeper.note_leap()
        if not self._navigator.estimate.started:
            self._ring.boot(now, last_boot_s)
        for order in inputs.orders:
            self._obey(order, now)
        for uplink in inputs.uplinks:
            self._take_news(uplink, now)
        return sensors if now == sensors.time_s else sensors._replace(time_s=now), moment.fix

    def _obey(self, order: Order, now: float) -> None:
        self._journal.note("order", order)
        if order in ("hold", "resume"):
            self._pilot.hold(order == "hold")
            self._loop.control_s = now  # at once, not at the next control step
        elif order == "replan":
            self._claim.ask_for_plan()
        elif order == "approve":
            self._pilot.approve(now)
        else:
            self._claim.anchor(order == "anchor")
            if order == "anchor" and not (course := self._course()).arrived:
                self._pilot.aim(course.phase_rad, now + self._transfer_s / 4)

    def _take_news(self, uplink: Uplink, now: float) -> None:
        if uplink.conjunction:
            self._sentry.warn(uplink.conjunction, self._accounts.intended(), now)
        if seen := uplink.sighting:
            self._ring.sight(now, seen.satellite, sighted(seen, self._config.frame))

    def _estimate(self, sensors: Sensors, fix: Fix | None) -> None:
        """Where it is, and whether it is fit to fly."""
        loop, started = self._loop, self._navigator.estimate.started
        self._navigator.gauge(sensors.propellant_kg)
        estimate = self._navigator.update(
            sensors.time_s, fix, loop.thrust_m_s2, loop.expires_s, sensors.flown
        )
        if estimate.started and not started:
            self._pilot.settle(estimate)
            self._set_out(sensors.time_s)
        self._pilot.assess(estimate, sensors.propellant_kg)

    def _set_out(self, now: float) -> None:
        """At the first fix: take up the checkpoint's course, or else a place in the ring."""
        saved = self._keeper.checkpoint
        if saved and saved.records:
            self._journal.note("resumed", f"from the checkpoint of {saved.time_s:.0f} s")
            late = saved.arrival_s < now + 0.05 * self._transfer_s
            arrival_s = now + 0.1 * self._transfer_s if late else saved.arrival_s
            self._pilot.aim(saved.target_rad, arrival_s, sweeping=self._mesh is not None)
            self._ring.rejoin(now)
            if self._reservation:
                self._ring.join(now, self._claim.home_rad)
        elif self._config.satellite in self._config.spares:
            self._claim.make_home(
                self._course().reported_rad if self._reservation else self._course().phase_rad
            )
            self._ring.join(now, self._claim.home_rad)
        elif self._claim.anchored and self._config.anchored:
            self._pilot.aim(self._claim.home_rad, now + self._transfer_s)

    def _listen(self, inputs: StepInput, sensors: Sensors, controlling: bool) -> None:
        """Bring the picture of the ring up to date: the others' records, its own, and who is still there."""
        ring, now = self._ring, sensors.time_s
        ring.receive(
            self._mesh.receive(inputs.frames, now, ring.boot_s) if self._mesh else inputs.frames, now
        )
        if controlling and self._reservation:
            self._reservation.review(ring.picture, self._course(), self._pilot.climb_m_s, now)
        if controlling or self._claim.cannot_wait(ring.picture.own, self._claimed_payload(sensors)):
            self._state_claim(sensors, urgent=False)
        if controlling:
            ring.state_stray(
                now, self._pilot.follow_plane(self._navigator.estimate, ring.surroundings().shared)
            )
        if controlling and self._spare:
            ring.roam(now, self._spare.passage(self._navigator.estimate) if self._reservation else None)
        ring.tend(now)

    def _plan(self, now: float) -> Outcome:
        if mesh := self._mesh:
            mesh.step(now, self._claimed_course(), self._election.is_at_rest(self._forum))
        outcome = self._election.step(self._forum, now)
        if outcome.target_rad is not None:
            self._journal.note("plan", f"confirmed; target {degrees(outcome.target_rad) % 360:.3f} deg")
            move = mesh.adoption.confirmed() if mesh else None
            if self._claim.accept(outcome.target_rad, self._claimed_course()):
                arrival_s = move.arrival_s if move else now + self._transfer_s
                self._fly_to(outcome.target_rad, arrival_s, timed=bool(move))
        return outcome

    def _command(self, now: float, flown: bool) -> None:
        loop, estimate, around = self._loop, self._navigator.estimate, self._surroundings()
        self._change_mode(self._course())
        loop.control_s = self._next_control(now)
        threats = self._sentry.review(now, estimate.thrust_scale, around.drifters)
        firing = self._pilot.command(estimate, around, loop.mode in HALTING, threats)
        if self._pilot.take_outdated():
            self._claim.ask_for_plan()
        if firing.trial:
            self._navigator.doubt_thruster()
        if firing.doubt_m_s:
            self._navigator.doubt_drift(firing.doubt_m_s)
        if not self._clock.is_sure:
            self._pilot.interrupt(now)
            firing = Firing()
        elif not firing.burns and loop.control_s - now <= 0.75 * self._period_s:
            firing = Firing()  # untimed thrust is for a whole period, so wait for the next
        self._fire(firing, now, flown)

    def _time_burn(self, sensors: Sensors) -> None:
        """Start or end a burn between two control steps."""
        loop, now = self._loop, sensors.time_s
        self._navigator.coast(now, loop.thrust_m_s2, loop.expires_s, sensors.flown)
        self._fire(self._pilot.fire(now), now, sensors.flown)

    def _fire(self, firing: Firing, now: float, flown: bool) -> None:
        loop = self._loop
        loop.thrust_m_s2, _, loop.edge_s, loop.burns, _ = firing
        loop.expires_s = min(now + _COMMAND_LIFE * self._period_s, firing.edge_s)
        if flown:
            self._sentry.note_thrust(now, loop.thrust_m_s2, loop.expires_s)

    def _tell(self, sensors: Sensors, outcome: Outcome, controlling: bool) -> tuple[Outgoing, ...]:
        """Publish what the plan and the command have changed, and pass on the news."""
        adopted = outcome.target_rad is not None
        under_way = any(self._loop.thrust_m_s2) or self._ring.picture.own.moving
        if adopted or (controlling and under_way):
            self._state_claim(sensors, urgent=adopted)
        if controlling:
            said, estimate = self._ring.picture.own.track, self._navigator.estimate
            if track := self._tracker.news(said, self._tracked_course(), estimate, bool(self._reservation)):
                self._ring.state_track(sensors.time_s, track)
        frames = self._ring.transmit(sensors.time_s, controlling, outcome.iterate, self._is_planning())
        if self._mesh:
            frames += self._mesh.transmit(sensors.time_s, self._ring.boot_s, self._claimed_course())
        return frames

    def _state_claim(self, sensors: Sensors, urgent: bool) -> None:
        ring = self._ring.picture
        # A revision would start a ballot that is under way all over again.
        frozen = not urgent and self._election.wanted and ring.ballot() != 0
        course, payload = self._claimed_course(), self._claimed_payload(sensors)
        if statement := self._claim.review(ring.own, course, payload, frozen, ring.survey().tracking):
            track = self._tracker.track(self._tracked_course(), self._navigator.estimate)
            self._ring.state(sensors.time_s, statement, track)

    def _course(self) -> Course:
        return self._pilot.course(self._navigator.estimate)

    def _claimed_payload(self, sensors: Sensors) -> Sensors:
        return self._reservation.payload(sensors) if self._reservation else sensors

    def _tracked_course(self) -> Course:
        claimed = self._claimed_course()
        return claimed._replace(phase_rad=self._course().phase_rad) if self._reservation else claimed

    # These three are all that passes between the pilot and the ring.
    def _claimed_course(self) -> Course:
        return self._reservation.course(self._course()) if self._reservation else self._course()

    def _fly_to(self, target_rad: float, arrival_s: float, timed: bool) -> None:
        """If `timed`, the plan has been checked against other planes at this very pace."""
        self._pilot.aim(target_rad, arrival_s, sweeping=timed)

    def _surroundings(self) -> Surroundings:
        return self._ring.surroundings()

    def _is_planning(self) -> bool:
        return self._election.wanted or bool(self._mesh and self._mesh.busy)

    def _change_mode(self, course: Course) -> None:
        hazard = bool(self._loop.error or course.hazard)
        conditions = Conditions(hazard, self._is_planning(), course.moving, course.arrived)
        self._loop.mode = next_mode(self._loop.mode, conditions)

    def _next_control(self, now: float) -> float:
        return (floor((now + ON_TIME_S) / self._period_s) + 1) * self._period_s

    def _answer(self, frames: tuple[Outgoing, ...], ordered: bool) -> StepOutput:
        loop, course, on_bus = self._loop, self._course(), self._clock.on_bus
        self._change_mode(course)
        self._keep(course, ordered)
        loop.wake_s = min(loop.control_s, loop.edge_s, self._ring.wake_s, self._election.wake_s)
        if self._mesh:
            loop.wake_s = min(loop.wake_s, self._mesh.wake_s)
        times = on_bus(loop.expires_s), on_bus(loop.control_s), on_bus(loop.wake_s)
        burns = tuple([Burn(on_bus(start), on_bus(end), thrust) for start, end, thrust in loop.burns])
        telemetry = self._accounts.telemetry(loop, course, self._choice)
        return StepOutput(loop.thrust_m_s2, *times, frames, telemetry, self._journal.drain(), burns)

    def _recover(self, error: str) -> StepOutput:
        now, before = self._clock.time_s, self._loop.error
        self._journal.count("internal_errors")
        if error != before:
            self._journal.note("safe", error)
        self._keeper.recover(not before, self._standing())  # twice running, the checkpoint may be the cause
        self._restart(error)
        self._loop.expires_s, self._loop.control_s = now, self._next_control(now)
        return self._answer((), ordered=False)

    def _restart(self, error: str) -> None:
        self._equip(FlightState.at_start(self._config, self._keeper.checkpoint))
        self._loop.error = error

    def _standing(self) -> Standing:
        return Standing(self._pilot.held, self._claim.anchored, *self._clock.offsets_s)

    def _keep(self, course: Course, ordered: bool) -> None:
        mark = self._accounts.mark()
        if self._navigator.estimate.started and (ordered or self._keeper.is_behind(mark)):
            self._keeper.keep(self._accounts.checkpoint(course, self._choice), mark)
        elif ordered:
            self._keeper.keep_standing(self._standing())

    def telemetry(self) -> Telemetry:
        return self._accounts.telemetry(self._loop, self._course(), self._choice)

    def itinerary(self) -> Itinerary | None:
        """Its last good fix and the burns from there on; None before the first. It changes nothing."""
        return self._accounts.itinerary()

    def take_checkpoint(self) -> Checkpoint | None:
        """The checkpoint, if it has changed since it was last taken."""
        return self._keeper.take()

    def snapshot(self) -> bytes:
        return pack(self._state)

    def restore(self, data: bytes) -> None:
        self._assemble(self._config, unpack(data, self._config))
