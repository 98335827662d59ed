"""What goes into and comes out of one step of the flight core. Logs hold exactly these."""

from typing import Annotated, Literal, NamedTuple

from interfaces.change import Amendment
from interfaces.link import MAX_FRAME_BYTES, MAX_RING, Record, angle, count, identity, instant
from interfaces.schema import Doc
from interfaces.uplink import Conjunction, PlannedBurn, Uplink

Mode = Literal["holding", "stopping", "planning", "flying", "safe"]
Order = Literal["hold", "resume", "anchor", "release", "replan", "approve"]
Place = Literal["member", "adrift", "shunned"]
TimeScale = Literal["epoch", "gps", "utc"]
FixFrame = Literal["inertial", "earth-fixed"]
Vector = tuple[float, float, float]
NO_THRUST: Vector = (0.0, 0.0, 0.0)
MAX_STEP_FRAMES = 256
MAX_NOTICE = 4
MAX_CONJUNCTIONS = 8
MAX_FLOWN = 128


class Stamp(NamedTuple):
    """When a fix was valid, and in which frame it is given."""

    time_s: Annotated[float, Doc("Its time of validity", "s", low=-1e9, high=1e12)]
    scale: Annotated[TimeScale, Doc("From the epoch; GPS time from 1980-01-06; or UTC as POSIX time")] = (
        "epoch"
    )
    frame: Annotated[FixFrame, Doc("Earth-fixed is WGS 84, with velocity relative to the Earth")] = "inertial"


class Sensors(NamedTuple):
    """All that a satellite can measure by itself."""

    time_s: Annotated[float, instant("The bus's clock: time since the epoch of the configuration")]
    position_m: Annotated[Vector | None, Doc("Position fix; inertial unless stamped", "m", finite=False)]
    velocity_m_s: Annotated[Vector | None, Doc("Velocity fix, in the same frame", "m/s", finite=False)]
    half_width_rad: Annotated[float, Doc("Half-width of its own footprint", "rad", low=0, high=1.6)]
    intensity: Annotated[float, Doc("Peak intensity of its own footprint", low=0)]
    propellant_kg: Annotated[float | None, Doc("Tank gauge; nil without a tank model", "kg", low=0)] = None
    stamp: Annotated[Stamp | None, Doc("Of the fix; nil for an inertial one, valid at time_s")] = None
    flown: Annotated[bool, Doc("False if commands are advice, and something else works the thruster")] = True


class Lie(NamedTuple):
    """Fault injection: how a member misstates itself to the others."""

    offset_rad: Annotated[float, angle("Added to its phase, goal and limits")] = 0.0
    intensity_scale: Annotated[float, Doc("Multiplies its intensity", low=0, high=1e6)] = 1.0
    vote: Annotated[Literal["honest", "never", "wrong"], Doc("How it votes")] = "honest"
    forge: Annotated[bool, Doc("It makes up records in the names of others")] = False


class Received(NamedTuple):
    """A link frame as the radio heard it."""

    source: Annotated[int, count("Member whose key it arrived under; 0 for none")]
    data: Annotated[bytes, Doc("An encoded LinkFrame, not yet checked", most=MAX_FRAME_BYTES)]


class Outgoing(NamedTuple):
    """A link frame to transmit."""

    peer: Annotated[int, identity("Receiver")]
    urgent: Annotated[bool, Doc("The receiver should be woken for it")]
    data: Annotated[bytes, Doc("An encoded LinkFrame", most=MAX_FRAME_BYTES)]


class Counters(NamedTuple):
    """Totals since the software started."""

    unauthenticated: Annotated[int, count("Connections and frames without a member's key")] = 0
    malformed: Annotated[int, count("Messages that did not decode")] = 0
    oversized: Annotated[int, count("Messages above the size limit")] = 0
    replayed: Annotated[int, count("Messages seen before, stale, or older than this boot")] = 0
    rate_limited: Annotated[int, count("Messages above the rate limit")] = 0
    implausible: Annotated[int, count("Frames with a physically impossible claim")] = 0
    fixes_rejected: Annotated[int, count("Navigation fixes rejected as outliers")] = 0
    solver_failures: Annotated[int, count("Control steps at which OSQP gave no answer")] = 0
    internal_errors: Annotated[int, count("Exceptions caught inside the flight core")] = 0
    log_dropped: Annotated[int, count("Log records and checkpoints that could not be written")] = 0
    frames_missed: Annotated[int, count("Frames that the bus announced and that never came")] = 0
    ticks_refused: Annotated[int, count("Ticks that were out of order or did not decode")] = 0
    clock_steps: Annotated[int, count("Steps found in the bus's clock or in the stamps on fixes")] = 0
    fixes_unplaced: Annotated[int, count("Fixes whose frame or time scale needs a missing epoch")] = 0
    fix_jumps: Annotated[int, count("Jumps of the fixes along the track that no clock step explains")] = 0


class Event(NamedTuple):
    """Something worth a line in a timeline."""

    kind: Annotated[str, Doc("Short fixed name, such as lost, plan or safe", most=32)]
    text: Annotated[str, Doc("Details for a person", most=300)]


class Choice(NamedTuple):
    """A spare's estimate of the ring's two ways to bridge the time until it comes."""

    waits: Annotated[bool, Doc("The ring keeps the slot open; else it closes, and makes room later")]
    time_s: Annotated[float, instant("When it chose")]
    due_s: Annotated[float, instant("When it expected to be in its slot")]
    climb_m_s: Annotated[float, Doc("Its own delta-v, either way", "m/s", low=0)]
    wait_m_s: Annotated[float, Doc("The others' delta-v, if they wait", "m/s", low=0)]
    wait_hole_s: Annotated[float, Doc("How long the hole then lasts", "s", low=0)]
    close_m_s: Annotated[float, Doc("The others' delta-v, if they close and reopen", "m/s", low=0)]
    close_hole_s: Annotated[float, Doc("How long the hole then lasts", "s", low=0)]


class Telemetry(NamedTuple):
    """What a satellite believes."""

    mode: Annotated[Mode, Doc("State of the mode logic")]
    reason: Annotated[str, Doc("Why it is in safe mode or cannot move; else empty", most=300)]
    phase_rad: Annotated[float, angle("Estimated mean phase in the turning frame")]
    drift_rad_s: Annotated[float, Doc("Estimated rate of that phase", "rad/s")]
    target_rad: Annotated[float, angle("Its target")]
    thrust_scale: Annotated[float, Doc("Estimated ratio of real to commanded thrust")]
    mobile: Annotated[bool, Doc("It is able and allowed to thrust")]
    waiting: Annotated[bool, Doc("A neighbour is silent and not yet given up")]
    plan: Annotated[int, count("Digest of the plan it follows; 0 for none")]
    members: Annotated[int, count("Satellites it can reach, itself included")]
    counters: Annotated[Counters, Doc("Refusals and faults")]
    clock_offset_s: Annotated[float, Doc("How far the bus's clock is ahead of the core's time", "s")] = 0.0
    stamp_offset_s: Annotated[float, Doc("Likewise for GPS or UTC stamps on fixes", "s")] = 0.0
    drag_m_s2: Annotated[float | None, Doc("Estimated drag; nil before the first fix", "m/s^2")] = None
    choice: Annotated[Choice | None, Doc("Of a spare on its way to its slot")] = None
    place: Annotated[Place, Doc("Whether the ring plans with it, without it, or around it")] = "member"
    collision: Annotated[float | None, Doc("Greatest probability among the coming conjunctions")] = None
    awaits_approval: Annotated[bool, Doc("A manoeuvre waits for the operator")] = False


class Checkpoint(NamedTuple):
    """What a satellite needs to resume after a reboot."""

    satellite: Annotated[int, identity("Whose it is")]
    time_s: Annotated[float, instant("When it was made")]
    home_rad: Annotated[float, angle("Home slot")]
    target_rad: Annotated[float, angle("Target")]
    arrival_s: Annotated[float, instant("When it is due there")]
    situation: Annotated[int, count("Digest of the situation that the plan answers")]
    budget_rad: Annotated[float, Doc("Travel budget left", "rad", low=0)]
    thrust_scale: Annotated[float, Doc("Estimated ratio of real to commanded thrust", low=0, high=10)]
    anchored: Annotated[bool, Doc("It keeps its slot")]
    held: Annotated[bool, Doc("An operator has stopped its thruster")]
    records: Annotated[tuple[Record, ...], Doc("What it knew of the ring, if anything", most=MAX_RING)]
    clock_offset_s: Annotated[float, Doc("As in its telemetry", "s", low=-1e13, high=1e13)] = 0.0
    stamp_offset_s: Annotated[float, Doc("As in its telemetry", "s", low=-1e13, high=1e13)] = 0.0
    climbing: Annotated[bool, Doc("It is a spare on its way to its slot")] = False
    choice: Annotated[Choice | None, Doc("As in its telemetry")] = None
    node_rad: Annotated[float, angle("The node that a spare arrived with, less the configured one")] = 0.0
    conjunctions: Annotated[tuple[Conjunction, ...], Doc("Those to come", most=MAX_CONJUNCTIONS)] = ()
    flown: Annotated[tuple[PlannedBurn, ...], Doc("The burns that bear on them", most=MAX_FLOWN)] = ()


class StepInput(NamedTuple):
    """Everything that one step of the flight core sees."""

    sensors: Annotated[Sensors, Doc("Own measurements")]
    frames: Annotated[tuple[Received, ...], Doc("Link frames heard", most=MAX_STEP_FRAMES)] = ()
    orders: Annotated[tuple[Order, ...], Doc("Authenticated operator orders", most=64)] = ()
    counted: Annotated[Counters | None, Doc("What the process counted since the last step")] = None
    lie: Annotated[Lie | None, Doc("Fault injection")] = None
    reconnected: Annotated[bool, Doc("It is the first tick on a new connection to the bus")] = False
    uplinks: Annotated[tuple[Uplink, ...], Doc("Authenticated news from the operator", most=64)] = ()
    amendments: Annotated[tuple[Amendment, ...], Doc("Changes in flight, made before the step", most=64)] = ()


class Burn(NamedTuple):
    """Notice of a burn, so that the bus can point the thruster. Only the thrust in a command fires it."""

    start_s: Annotated[float, instant("When it starts; the satellite asks for a tick then")]
    end_s: Annotated[float, instant("When it ends")]
    thrust_m_s2: Annotated[Vector, Doc("Acceleration: radial, transverse, normal", "m/s^2")]


class StepOutput(NamedTuple):
    """Everything that one step of the flight core decides."""

    thrust_m_s2: Annotated[Vector, Doc("Acceleration: radial, transverse, normal", "m/s^2")]
    expires_s: Annotated[float, instant("The thrust is zero from then on, unless renewed")]
    control_s: Annotated[float, instant("Next control step, which needs a fix")]
    wake_s: Annotated[float, instant("Next step wanted; at most control_s")]
    frames: Annotated[tuple[Outgoing, ...], Doc("Link frames to transmit")]
    telemetry: Annotated[Telemetry, Doc("Present beliefs")]
    events: Annotated[tuple[Event, ...], Doc("What happened in this step", most=64)]
    burns: Annotated[
        tuple[Burn, ...], Doc("Notice of the next burns, if they are timed", most=MAX_NOTICE)
    ] = ()
