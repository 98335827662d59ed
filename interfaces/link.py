"""The link protocol: what one satellite says to its neighbours."""

from typing import Annotated, Literal, NamedTuple

from interfaces.schema import Doc

MAX_RING = 300  # members of one plane, spares included
MAX_LISTED = 64  # neighbours that one record may name in each of its lists
MAX_FRAME_BYTES = 1 << 18
MAX_ID = 2**31 - 1


def identity(text: str, most: int = MAX_RING) -> Doc:
    return Doc(text, low=1, high=MAX_ID, most=most)


def count(text: str, most: int = 1024) -> Doc:
    return Doc(text, low=0, high=2**62, most=most)


def instant(text: str) -> Doc:
    return Doc(text, "s", low=0, high=1e12)


def angle(text: str) -> Doc:
    """A phase in the frame that turns with the home slots. It is not wrapped."""
    return Doc(text, "rad", low=-1e4, high=1e4)


Motion = Literal["steering", "coasting", "adrift", "gone"]


class Track(NamedTuple):
    """How a member moves, so that the others can keep clear of it if it cannot steer or falls silent."""

    motion: Annotated[Motion, Doc("One that is adrift has left its place, and is left out of plans")]
    time_s: Annotated[float, instant("When this held")]
    phase_rad: Annotated[float, angle("Its mean phase")]
    drift_m_s: Annotated[float, Doc("Rate of its mean arc", "m/s", -1e5, 1e5)]
    sinking_m_s2: Annotated[float, Doc("Push on that rate, as of drag", "m/s^2", -1e3, 1e3)]
    doubt_m_s: Annotated[float, Doc("By which the rate may be off", "m/s", 0, 1e5)]
    eccentricity: Annotated[tuple[float, float], Doc("Toward node and apex", low=-1, high=1)]
    arrival_s: Annotated[float, instant("When it is due at its goal")] = 0.0
    dodge_s: Annotated[float, instant("Until when it gives way to debris")] = 0.0


class Shun(NamedTuple):
    """A member that holds up the ballot. If two say so, the ring plans around it as it stood then."""

    satellite: Annotated[int, identity("Who")]
    until_s: Annotated[float, instant("When it is given another chance")]
    phase_rad: Annotated[float, angle("As in its record")]
    goal_rad: Annotated[float, angle("As in its record")]
    half_width_rad: Annotated[float, Doc("As in its record", "rad", low=0, high=1.6)]
    intensity: Annotated[float, Doc("As in its record", low=0)]


class Loss(NamedTuple):
    """A neighbour that stayed silent for the whole grace period."""

    satellite: Annotated[int, identity("Who fell silent")]
    version: Annotated[int, count("Version of its last record; a newer record voids this entry")]
    since_s: Annotated[float, instant("When it fell silent")]
    cleared: Annotated[bool, Doc("Its place need no longer be avoided")] = False
    seen: Annotated[Track | None, Doc("As the operator last saw it")] = None


class Stray(NamedTuple):
    """How far a member's plane is from its configured one."""

    node_rad: Annotated[float, angle("In the node; it is not wrapped")]
    inclination_rad: Annotated[float, Doc("In the inclination", "rad", low=-4, high=4)]


class Record(NamedTuple):
    """What a member states about itself. Only its owner writes it; everyone passes it on."""

    satellite: Annotated[int, identity("Owner")]
    version: Annotated[int, count("Rises with every change; 0 stands for the configured roster entry")]
    revision: Annotated[int, count("Version at which an input to planning last changed")]
    alarm: Annotated[int, count("Version at which the owner last asked for a new plan")]
    time_s: Annotated[float, instant("When the revision was made")]
    phase_rad: Annotated[float, angle("Where the owner is, in the turning frame")]
    goal_rad: Annotated[float, angle("Where it is heading")]
    lower_rad: Annotated[float, angle("Least target it accepts")]
    upper_rad: Annotated[float, angle("Greatest target it accepts")]
    half_width_rad: Annotated[float, Doc("Half-width of its footprint", "rad", low=0, high=1.6)]
    intensity: Annotated[float, Doc("Peak intensity of its footprint", low=0)]
    moving: Annotated[bool, Doc("It has yet to stop at a waypoint, so planning waits")] = False
    links: Annotated[tuple[int, ...], identity("Neighbours it has a two-way link with", MAX_LISTED)] = ()
    silent: Annotated[tuple[int, ...], identity("Neighbours in their grace period", MAX_LISTED)] = ()
    lost: Annotated[tuple[Loss, ...], Doc("Neighbours past their grace period", most=MAX_LISTED)] = ()
    ballot: Annotated[int, count("Digest of the planning problem it last solved")] = 0
    target_rad: Annotated[float, angle("Its own target in that solution")] = 0.0
    plan: Annotated[int, count("Digest of the last ballot it saw confirmed")] = 0
    stray: Annotated[Stray | None, Doc("Of its plane; nil if it does not say")] = None
    crossings: Annotated[int, count("Digest of the crossings that it knows; 0 for none")] = 0
    away_s: Annotated[
        float, instant("Above 0 for a spare on its way to this phase; its silence means nothing until then")
    ] = 0.0
    signature: Annotated[bytes, Doc("Its owner's; empty in a fleet that does not sign", most=64)] = b""
    track: Annotated[Track | None, Doc("Nil in waypoint mode, and from release 1.0.0")] = None
    shuns: Annotated[tuple[Shun, ...], Doc("Members that it has seen hold up a ballot", most=MAX_LISTED)] = ()


class Guess(NamedTuple):
    """One satellite's current DPGD iterate."""

    satellite: Annotated[int, identity("Whose iterate")]
    round: Annotated[int, count("Round in which it was made")]
    shift_rad: Annotated[float, angle("Distance from the phase in that satellite's record")]


class Iterate(NamedTuple):
    """One DPGD round."""

    ballot: Annotated[int, count("Digest of the problem being solved")]
    calm: Annotated[int, count("No satellite within this many hops is still moving its iterate")]
    guesses: Annotated[tuple[Guess, ...], Doc("The sender's, then those it overlaps", most=MAX_RING)]


class LinkFrame(NamedTuple):
    """The only link message. With no records and no iterate it is a heartbeat."""

    sender: Annotated[int, identity("Must match the key that the frame arrived under")]
    receiver: Annotated[int, identity("Whom it is for")]
    boot_s: Annotated[float, instant("When the sender's software started")]
    number: Annotated[int, count("Counts the sender's frames to this receiver since then")]
    time_s: Annotated[float, instant("When it was sent")]
    wanted: Annotated[bool, Doc("The sender picks the receiver as a neighbour")]
    hearing: Annotated[bool, Doc("The sender hears the receiver")]
    answer: Annotated[bool, Doc("The sender asks for an answer at once")]
    acks: Annotated[tuple[int, ...], count("Numbers of frames whose records arrived", MAX_LISTED)] = ()
    records: Annotated[tuple[Record, ...], Doc("Records new to the receiver", most=MAX_RING)] = ()
    iterate: Annotated[Iterate | None, Doc("Present while DPGD runs")] = None
