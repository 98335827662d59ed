"""The mesh protocol: how the planes of a neighbourhood agree on a plan for the `earth` objective."""

from typing import Annotated, NamedTuple

from interfaces.link import MAX_LISTED, angle, count, identity, instant
from interfaces.schema import Doc

MAX_MOVES = 256
MAX_VOTERS = 1024
MAX_NOTES = 128  # in one frame


class Call(NamedTuple):
    """Names a round of planning. Of two that are open, the earlier is followed."""

    time_s: Annotated[float, instant("When it was called")]
    satellite: Annotated[int, identity("Who called it, and will propose")]


class Absent(NamedTuple):
    """A place to keep clear of, on the word of a plane-mate."""

    satellite: Annotated[int, identity("Who may be there")]
    phase_rad: Annotated[float, angle("Where it was last believed to be")]
    goal_rad: Annotated[float, angle("Where it was heading")]
    lost: Annotated[bool, Doc("It is given up; otherwise it claims another place, with no plan to move")]
    cleared: Annotated[bool, Doc("The place need no longer be avoided")] = False


class Move(NamedTuple):
    """One satellite's part in a proposal."""

    satellite: Annotated[int, identity("Whose part")]
    target_rad: Annotated[float, angle("Its target")]
    arrival_s: Annotated[float, instant("When it is due there")]


class Proposal(NamedTuple):
    """A plan. Every voter must accept it; with no moves, there is nothing to gain."""

    call: Annotated[Call, Doc("The round")]
    time_s: Annotated[float, instant("When the moves start")]
    moves: Annotated[tuple[Move, ...], Doc("Those not named carry on as before", most=MAX_MOVES)] = ()
    voters: Annotated[tuple[int, ...], identity("Every member of each ring that moves", MAX_VOTERS)] = ()
    partial: Annotated[bool, Doc("A ring was fixed that may be able to help later")] = False


class Note(NamedTuple):
    """What a satellite tells the neighbourhood. Only its owner writes it; everyone passes it on."""

    satellite: Annotated[int, identity("Owner")]
    version: Annotated[int, count("Rises with every change")]
    time_s: Annotated[float, instant("When it was at that phase")]
    phase_rad: Annotated[float, angle("Where it is, in its plane's turning frame")]
    goal_rad: Annotated[float, angle("Where it is heading")]
    arrival_s: Annotated[float, instant("When it is due there")]
    lower_rad: Annotated[float, angle("Least target it accepts")]
    upper_rad: Annotated[float, angle("Greatest target it accepts")]
    half_width_rad: Annotated[float, Doc("Half-width of its footprint; 0 if it is off", "rad", 0, 1.6)]
    accel_m_s2: Annotated[float, Doc("Thrust that it can sustain", "m/s^2", low=0, high=100)]
    ring: Annotated[int, count("Lowest id among the members that it reaches in its plane")] = 0
    size: Annotated[int, count("How many those are; 0 if they cannot take up a plan now")] = 0
    waiting: Annotated[bool, Doc("One of them is silent, and not yet given up")] = False
    absent: Annotated[tuple[Absent, ...], Doc("Of its own plane", most=MAX_LISTED)] = ()
    call: Annotated[Call | None, Doc("The last round that it called or answered")] = None
    proposal: Annotated[Proposal | None, Doc("Its own, if it called that round")] = None
    accepted: Annotated[int, count("Digest of the last proposal that it accepted")] = 0
    refused: Annotated[int, count("Digest of the last proposal that it refused")] = 0
    signature: Annotated[bytes, Doc("Its owner's; empty in a fleet that does not sign", most=64)] = b""


class Receipt(NamedTuple):
    """Says that a note has arrived."""

    satellite: Annotated[int, identity("Its owner")]
    version: Annotated[int, count("Its version")]


class MeshFrame(NamedTuple):
    """Carries notes to a neighbour in the same plane or the next. None is sent while there is no news."""

    sender: Annotated[int, identity("Must match the key that the frame arrived under")]
    receiver: Annotated[int, identity("Whom it is for")]
    boot_s: Annotated[float, instant("When the sender's software started")]
    time_s: Annotated[float, instant("When it was sent")]
    notes: Annotated[tuple[Note, ...], Doc("Notes that the receiver may lack", most=MAX_NOTES)] = ()
    receipts: Annotated[tuple[Receipt, ...], Doc("For notes from the receiver", most=MAX_NOTES)] = ()
