"""What the flight core is told before it starts. Logs carry it, so it holds no secret."""

import math
from typing import Annotated, Literal, NamedTuple

from interfaces.earth import DAY_S, RADIUS_M
from interfaces.fleet import Fleet
from interfaces.link import MAX_RING, angle, identity
from interfaces.schema import Doc, SchemaError
from interfaces.timescale import Epoch

Method = Literal["consensus", "dpgd", "equal-spacing"]
Objective = Literal["ring", "earth"]
ControlMode = Literal["waypoint", "drift"]
MAX_CROSSINGS = 512
LONGEST_BURN_S = 1e9  # stands for no limit


def _span(text: str, low: float = 0.0) -> Doc:
    return Doc(text, "s", low=low, high=1e9)


class Slot(NamedTuple):
    """A member as it was commissioned."""

    satellite: Annotated[int, identity("Its id")]
    home_rad: Annotated[float, angle("Its home slot")]
    half_width_rad: Annotated[float, Doc("Half-width of its footprint", "rad", low=0, high=1.6)]
    intensity: Annotated[float, Doc("Peak intensity of its footprint", low=0)]


class SharedSlot(NamedTuple):
    """Members that cover one slot between them, and move together."""

    phase_rad: Annotated[float, angle("Its middle; each keeps the offset that its home has from this")]
    satellites: Annotated[tuple[int, ...], identity("Members of the roster")]


class Frame(NamedTuple):
    """The frame that turns with the home slots."""

    radius_m: Annotated[float, Doc("Mean semi-major axis", "m", low=RADIUS_M + 100e3, high=1e8)]
    rate_rad_s: Annotated[float, Doc("Rate of the slots, measured from the node", "rad/s", 1e-6, 1e-2)]
    node_rad: Annotated[float, angle("Right ascension of the node at time 0")]
    node_rate_rad_s: Annotated[float, Doc("Its rate", "rad/s", -1e-4, 1e-4)]
    j2: Annotated[float, Doc("Oblateness in the onboard model; 0 for a point mass", low=0, high=0.01)]
    phase_rad: Annotated[
        float, angle("Of phase 0 from the node at time 0; 0 until it is corrected in flight")
    ] = 0.0


class OwnPlane(NamedTuple):
    """The plane that this satellite is held to; plane-mates differ a little."""

    inclination_rad: Annotated[float, Doc("Mean inclination", "rad", low=0, high=math.pi)]
    node_rad: Annotated[float, angle("Right ascension of its node at time 0")]
    node_rate_rad_s: Annotated[float, Doc("Its natural rate", "rad/s", -1e-4, 1e-4)]
    frozen_eccentricity: Annotated[
        float,
        Doc("Northward, for burns to steer toward; 0 keeps the eccentricity as it is", low=-0.1, high=0.1),
    ] = 0.0
    thaw: Annotated[
        tuple[float, float],
        Doc("The fleet's eccentricity less that, toward node and apex at time 0", low=-0.1, high=0.1),
    ] = (0.0, 0.0)


class Propulsion(NamedTuple):
    """The thruster and its tank."""

    max_accel_m_s2: Annotated[float, Doc("Thrust limit at full mass", "m/s^2", low=1e-9, high=100)]
    min_impulse_m_s: Annotated[float, Doc("Least impulse in one control period", "m/s", low=0)] = 0.0
    dry_mass_kg: Annotated[float, Doc("Mass with an empty tank", "kg", low=1e-3)] = 100.0
    exhaust_m_s: Annotated[float, Doc("Isp times standard gravity", "m/s", low=1)] = 2000.0
    reserve_kg: Annotated[float, Doc("Propellant that no move may use", "kg", low=0)] = 0.0
    throttle: Annotated[bool, Doc("It can give less than full thrust")] = True
    thrust_in_eclipse: Annotated[bool, Doc("It may thrust in the Earth's shadow")] = True
    max_duty: Annotated[
        float, Doc("Greatest share of any span of one orbit with thrust", low=1e-3, high=1)
    ] = 1.0
    min_burn_s: Annotated[float, Doc("Shortest burn", "s", low=0, high=3000)] = 0.0
    max_burn_s: Annotated[float, _span("Longest burn", 1)] = LONGEST_BURN_S
    slew_rad_s: Annotated[float, Doc("Rate at which it is pointed; 0 if it need not be", "rad/s", 0, 100)] = (
        0.0
    )
    payload_while_burning: Annotated[bool, Doc("If not, neighbours take turns to slew and burn")] = True

    @property
    def timed(self) -> bool:
        """Whether it has a limit that makes burns start and stop between control steps."""
        return self[5:12] != (True, True, 1.0, 0.0, LONGEST_BURN_S, 0.0, True)

    @property
    def sure_share(self) -> float:
        """Roughly the share of the time in which it can thrust, in the worst season."""
        turns = 1.0 if self.payload_while_burning else 0.45
        return 0.95 * turns * min(self.max_duty, 1.0 if self.thrust_in_eclipse else 0.6)


class Planner(NamedTuple):
    """How targets are chosen."""

    method: Annotated[Method, Doc("Planning method")] = "consensus"
    travel_budget_rad: Annotated[
        float, Doc("Total change of target allowed within budget_period_s", "rad", low=0, high=1e3)
    ] = math.radians(90)
    budget_period_s: Annotated[float, _span("Time in which an empty budget refills", 1)] = 30 * DAY_S
    objective: Annotated[Objective, Doc("What is minimised")] = "ring"
    fuel_price_ppm: Annotated[
        float, Doc("Earth objective: millionths of the demand's time that 1 m/s must win", low=0.01, high=1e6)
    ] = 20.0
    min_gain_ppm: Annotated[
        float, Doc("Earth objective: least gain, after the price of fuel, worth a plan", low=1, high=1e6)
    ] = 50.0
    links_worth_rad: Annotated[
        float, Doc("Ring objective: arc left uncovered rather than spread beyond link range", "rad", 0, 7)
    ] = math.radians(0.5)
    tolerance_rad: Annotated[
        float, Doc("Ring objective: a plan that moves nobody this far is not flown", "rad", low=0, high=1)
    ] = 0.0


class Control(NamedTuple):
    """How targets are reached and kept."""

    mode: Annotated[ControlMode, Doc("Guidance law")] = "waypoint"
    period_s: Annotated[float, Doc("Control period", "s", low=1, high=600)] = 60.0
    horizon_steps: Annotated[int, Doc("MPC horizon", low=2, high=120)] = 30
    gain: Annotated[float, Doc("Scales the MPC's weight on tracking error", low=0.1, high=10)] = 1.0
    transfer_s: Annotated[float, _span("Time that a drift move may take", 60)] = 7 * DAY_S
    waypoints: Annotated[int, Doc("Least legs in a waypoint move", low=1, high=1000)] = 1
    altitude_band_m: Annotated[float, Doc("Greatest altitude offset", "m", low=100, high=1e7)] = 100e3
    min_separation_m: Annotated[float, Doc("Least distance to a neighbour", "m", low=0, high=1e6)] = 10e3
    deadband_rad: Annotated[float, Doc("Phase error left alone", "rad", 1e-5, 0.1)] = math.radians(0.05)
    plane_deadband_rad: Annotated[float, Doc("Plane error left alone", "rad", 1e-5, 1)] = math.radians(0.1)
    radial_clearance_m: Annotated[float, Doc("Height that makes a close pass safe", "m", 0, 1e5)] = 500.0
    dodge_above: Annotated[
        float, Doc("Probability of collision that calls for a dodge", low=1e-12, high=1)
    ] = 1e-4
    dodge_to: Annotated[float, Doc("Probability below which a dodge ends", low=1e-12, high=1)] = 1e-6
    approve_burns: Annotated[bool, Doc("No manoeuvre starts until an operator approves it")] = False


class Navigation(NamedTuple):
    """How far fixes are trusted."""

    position_noise_m: Annotated[float, Doc("One sigma per axis", "m", low=0, high=1e4)] = 0.0
    velocity_noise_m_s: Annotated[float, Doc("One sigma per axis", "m/s", low=0, high=10)] = 0.0
    coast_s: Annotated[float, _span("Time without a good fix before safe mode")] = 3600.0
    reacquire_s: Annotated[float, _span("Time after which steadily rejected fixes are believed")] = 21600.0


class Links(NamedTuple):
    """How neighbours are watched."""

    grace_s: Annotated[float, _span("Time that a silent neighbour counts as still covering")] = 1800.0
    retry_s: Annotated[float, Doc("Wait for an answer; above the round trip", "s", 1, 3600)] = 15.0
    keep_clear_s: Annotated[float, _span("Time that a lost neighbour's place is avoided")] = 30 * DAY_S
    max_intensity: Annotated[float, Doc("A greater claim is a lie", low=0)] = 1e9
    cross_plane: Annotated[bool, Doc("It also talks to those in sight in neighbouring planes")] = False
    cross_range_m: Annotated[float, Doc("Longest link with another plane", "m", low=0, high=1e9)] = 1e9


class CallUp(NamedTuple):
    """The operator's order to a spare that is parked at another altitude."""

    replaces: Annotated[int, identity("The lost member")]
    slot_rad: Annotated[float, angle("The slot to fill")]
    intensity: Annotated[float, Doc("Peak intensity of its footprint, once it is there", low=0)]
    hole_price_m_s2: Annotated[float, Doc("Delta-v that a second of hole is worth", "m/s^2", 0, 100)] = (
        1 / DAY_S
    )
    node_tolerance_rad: Annotated[float, Doc("How far from the ring's its node may stay", "rad", 0, 1)] = (
        math.radians(0.3)
    )
    longest_wait_s: Annotated[float, _span("Latest arrival for which it waits for its node to close")] = (
        90 * DAY_S
    )


class Crossing(NamedTuple):
    """A phase at which a satellite of this plane would meet one slot of another plane, twice an orbit."""

    phase_rad: Annotated[float, angle("At time 0")]
    rate_rad_s: Annotated[float, Doc("Rate at which it moves in the turning frame", "rad/s", -1e-4, 1e-4)]
    half_width_rad: Annotated[float, Doc("Within this the least separation is not kept", "rad", 0, 4)]
    uneven_m: Annotated[float, Doc("By which two level orbits may differ in height there", "m", 0, 1e6)] = 0.0


class FlightConfig(NamedTuple):
    """One satellite's whole flight configuration."""

    satellite: Annotated[int, identity("Its id")]
    roster: Annotated[tuple[Slot, ...], Doc("The initial members of the plane", most=MAX_RING)]
    frame: Annotated[Frame, Doc("The turning frame")]
    plane: Annotated[OwnPlane, Doc("Its own plane")]
    propulsion: Annotated[Propulsion, Doc("Its thruster")]
    spares: Annotated[tuple[int, ...], identity("Members that may join; at home where they first are")] = ()
    max_shift_rad: Annotated[float, Doc("Greatest distance from home", "rad", low=0, high=1e3)] = 1e3
    anchored: Annotated[bool, Doc("It keeps its slot")] = False
    planner: Annotated[Planner, Doc("Planning")] = Planner()
    control: Annotated[Control, Doc("Control")] = Control()
    navigation: Annotated[Navigation, Doc("Navigation")] = Navigation()
    links: Annotated[Links, Doc("Links")] = Links()
    epoch: Annotated[Epoch | None, Doc("Time 0; without it the Earth's angle is unknown")] = None
    call_up: Annotated[CallUp | None, Doc("For a spare that starts at another altitude")] = None
    crossings: Annotated[tuple[Crossing, ...], Doc("With the other planes", most=MAX_CROSSINGS)] = ()
    fleet: Annotated[Fleet | None, Doc("All planes and the demand, for the earth objective")] = None
    shared_slots: Annotated[tuple[SharedSlot, ...], Doc("Slots of several members", most=MAX_RING)] = ()

    @property
    def members(self) -> list[int]:
        return [slot.satellite for slot in self.roster] + list(self.spares)

    @property
    def home_rad(self) -> float:
        """Its own home slot; 0 for a spare."""
        return next((slot.home_rad for slot in self.roster if slot.satellite == self.satellite), 0.0)

    @property
    def silence_s(self) -> float:
        """A link is down after this long: two heartbeats missed, then ten calls unanswered."""
        return 2 * self.control.period_s + 10 * self.links.retry_s

    def check(self) -> None:
        """Raise SchemaError for what no single field shows."""
        members = self.members
        if len(members) > MAX_RING:
            raise SchemaError(f"{len(members)} members; the largest ring is {MAX_RING}", "roster")
        if len(set(members)) < len(members):
            raise SchemaError("a satellite is listed twice", "roster")
        if self.satellite not in members:
            raise SchemaError(f"{self.satellite} is in neither the roster nor the spares", "satellite")
        sharing = [satellite for shared in self.shared_slots for satellite in shared.satellites]
        if len({slot.satellite for slot in self.roster} & set(sharing)) < len(sharing):
            raise SchemaError("a satellite is listed twice, or is not in the roster", "shared_slots")
        if self.call_up and (self.satellite not in self.spares or self.control.mode != "drift"):
            raise SchemaError('is for one of the spares, with control.mode = "drift"', "call_up")
        if self.call_up and (self.call_up.replaces not in members or self.call_up.replaces == self.satellite):
            raise SchemaError(f"{self.call_up.replaces} is no other member", "call_up.replaces")
        if self.fleet:
            self.fleet.check(self.satellite)
        if self.planner.objective == "earth" and (not self.fleet or self.control.mode != "drift"):
            raise SchemaError('"earth" needs the fleet, and control.mode = "drift"', "planner.objective")
        thruster = self.propulsion
        if thruster.timed and self.control.mode != "drift":
            raise SchemaError('a thruster with such limits needs control.mode = "drift"', "propulsion")
        if thruster.min_burn_s > thruster.max_burn_s:
            raise SchemaError("is above max_burn_s", "propulsion.min_burn_s")
        if not thruster.thrust_in_eclipse and self.epoch is None:
            raise SchemaError("needs the epoch, to know where the Sun is", "propulsion.thrust_in_eclipse")
