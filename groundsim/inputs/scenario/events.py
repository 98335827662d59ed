"""Events, each checked against the fleet as the events before it leave it."""

import math
from dataclasses import replace
from typing import Annotated, Any, Literal, NamedTuple

from groundsim.inputs.elements.planes import wrapped
from groundsim.inputs.scenario import call_up, debris, keys
from groundsim.inputs.scenario.document import Table
from groundsim.inputs.scenario.fleet import Fleet, intensity_of, no_such
from groundsim.inputs.scenario.hardware import half_width
from groundsim.inputs.scenario.layout import coincide
from groundsim.inputs.scenario.model import Event, EventKind
from interfaces.config import Control
from interfaces.link import MAX_RING
from interfaces.step import Lie, Order


class When(NamedTuple):
    kind: EventKind
    after_s: Annotated[float, keys.SECONDS] = 0.0


class Target(NamedTuple):
    satellite: Annotated[int, keys.ID]


class Lasting(NamedTuple):
    duration_s: Annotated[float, keys.SECONDS._replace(low=0.001)]


class Open(NamedTuple):
    duration_s: Annotated[float | None, keys.SECONDS._replace(low=0.001)] = None


class Sticking(NamedTuple):
    direction: Literal["forward", "backward"] = "forward"


class Repeating(NamedTuple):
    every_s: Annotated[float | None, keys.SECONDS._replace(low=600)] = None


class Ordering(NamedTuple):
    order: Order


class Placing(NamedTuple):
    phase_deg: Annotated[float | None, keys.ANGLE] = None
    between: Annotated[tuple[int, int] | None, keys.ID] = None
    plane_of: Annotated[int | None, keys.ID] = None


class Quality(NamedTuple):
    loss: Annotated[float | None, keys.SHARE] = None
    delay_s: Annotated[float | None, keys.between(0, 86400)] = None
    jitter_s: Annotated[float | None, keys.between(0, 86400)] = None
    duplicate: Annotated[float | None, keys.SHARE] = None


class Restart(NamedTuple):
    damage_checkpoint: bool = False


class Weakening(NamedTuple):
    scale: Annotated[float, keys.SHARE]


class Spoofing(NamedTuple):
    offset_km: Annotated[float, keys.between(-20_000, 20_000)] = 50.0


class Stepping(NamedTuple):
    offset_s: Annotated[float, keys.between(-1e11, 1e11)]


class Lying(NamedTuple):
    offset_deg: Annotated[float, keys.ANGLE] = 0.0
    intensity_scale: Annotated[float, keys.like(Lie, "intensity_scale")] = 1.0


KEYS_OF: dict[EventKind, tuple[Any, ...]] = {
    "payload": (Target, keys.Payload),
    "destroy": (Target,),
    "spare": (Target, Placing, keys.Payload),
    "links": (Quality,),
    "jam": (Target, Lasting),
    "reboot": (Target, Lasting, Restart),
    "thruster": (Target, Weakening),
    "nav-outage": (Target, Lasting),
    "nav-spoof": (Target, Lasting, Spoofing),
    "forge": (Target, Lasting),
    "replay": (Target, Lasting),
    "lie": (Target, Lasting, Lying),
    "clock": (Target, Stepping, Open),
    "call-up": (Target, call_up.Order, call_up.Made, keys.Payload),
    "derelict": (Target,),
    "thruster-stuck": (Target, Sticking, Open),
    "sighting": (Target, Repeating),
    "conjunction": (Target, debris.Approach, debris.Tracked),
    "break-up": (Target, debris.Burst, debris.Tracked),
    "stall": (Target, Open),
    "misvote": (Target, Open),
    "forge-records": (Target, Open),
    "order": (Target, Ordering),
}


class Timeline:
    """Reads the events of one stage after another."""

    def __init__(self, fleet: Fleet, control: Control) -> None:
        self._fleet, self._control = fleet, control
        self._homes = {one.id: one.home_rad for plane in fleet.planes for one in plane.satellites}
        self._successors: dict[int, int] = {}
        self._plane_of = {
            one.id: index for index, plane in enumerate(fleet.planes) for one in plane.satellites
        }
        self._alive = [{one.id for one in plane.satellites} for plane in fleet.planes]
        self._ring_sizes = [len(alive) for alive in self._alive]
        self._rebooting_until_s: dict[int, float] = {}
        # Spares put down so far in this stage; anyone else may have moved by the time one arrives.
        self._placed: list[Event] = []
        self._first_stage = True

    def stage_events(self, stage: Table) -> tuple[Event, ...]:
        tables = stage.tables("events", keys.MAX_EVENTS)
        for table in tables:
            if "kind" not in table.data:
                table.allow(When, *(kind for kinds in KEYS_OF.values() for kind in kinds))
        tables.sort(key=lambda table: table.pick(When).after_s)
        events = tuple(self._event(table) for table in tables)
        self._rebooting_until_s, self._placed, self._first_stage = {}, [], False
        return events

    def _event(self, table: Table) -> Event:
        event = Event(*table.pick(When))
        table.allow(When, *KEYS_OF[event.kind])
        if event.kind == "links":
            table.any_of(*Quality._fields)
            return replace(event, **table.pick(Quality)._asdict())
        event = replace(event, satellite=table.pick(Target).satellite)
        if event.kind == "spare":
            return self._spare(table, event)
        if event.kind == "call-up":
            return self._call_up(table, event)
        if event.kind == "sighting":
            plane = self._known(table, "satellite", event.satellite)
            return replace(event, plane=plane, duration_s=table.pick(Repeating).every_s or 0.0)
        event = replace(event, plane=self._living(table, "satellite", event.satellite))
        if Lasting in KEYS_OF[event.kind]:
            event = replace(event, duration_s=table.pick(Lasting).duration_s)
        if Open in KEYS_OF[event.kind]:
            event = replace(event, duration_s=table.pick(Open).duration_s or 0.0)
        match event.kind:
            case "payload":
                table.any_of(*keys.Payload._fields)
                width = half_width(table, self._radius_m(event.plane))
                return replace(event, half_width_rad=width, intensity=table.pick(keys.Payload).intensity)
            case "destroy" | "derelict" | "break-up":
                self._alive[event.plane].remove(event.satellite)
                if not self._alive[event.plane]:
                    table.fail("satellite", f"{event.satellite} is the last of its plane; one must survive")
                if event.kind == "break-up":
                    return replace(event, debris=debris.read_break_up(table))
            case "conjunction":
                return replace(event, debris=debris.read_conjunction(table))
            case "thruster-stuck":
                return replace(event, scale=1.0 if table.pick(Sticking).direction == "forward" else -1.0)
            case "order":
                return replace(event, order=table.pick(Ordering).order)
            case "reboot":
                if event.after_s <= (until_s := self._rebooting_until_s.get(event.satellite, -1.0)):
                    table.fail("satellite", f"{event.satellite} is already rebooting, until {until_s:g} s")
                self._rebooting_until_s[event.satellite] = event.after_s + event.duration_s
                return replace(event, damage_checkpoint=table.pick(Restart).damage_checkpoint)
            case "thruster":
                return replace(event, scale=table.pick(Weakening).scale)
            case "nav-spoof":
                return replace(
                    event, offset_rad=table.pick(Spoofing).offset_km * 1e3 / self._radius_m(event.plane)
                )
            case "clock":
                return replace(event, offset_s=table.pick(Stepping).offset_s)
            case "lie":
                table.any_of(*Lying._fields)
                lie = table.pick(Lying)
                return replace(event, offset_rad=math.radians(lie.offset_deg), scale=lie.intensity_scale)
        return event

    def _radius_m(self, plane: int) -> float:
        return self._fleet.planes[plane].orbit.semi_major_axis_m

    def _known(self, table: Table, key: str, satellite: int) -> int:
        if satellite not in self._plane_of:
            table.fail(key, no_such(satellite, self._plane_of))
        return self._plane_of[satellite]

    def _living(self, table: Table, key: str, satellite: int) -> int:
        plane = self._known(table, key, satellite)
        if satellite not in self._alive[plane]:
            table.fail(key, f"satellite {satellite} is already destroyed by then")
        return plane

    def _check_new(self, table: Table, satellite: int) -> None:
        if satellite in self._plane_of:
            table.fail("satellite", f"the id {satellite} is already used; a spare needs a new one")

    def _call_up(self, table: Table, event: Event) -> Event:
        self._check_new(table, event.satellite)
        lost = table.pick(call_up.Order).replaces
        plane = self._known(table, "replaces", lost)
        if lost in self._alive[plane]:
            table.fail("replaces", f"satellite {lost} is not destroyed by then")
        if self._successors.get(lost) in self._alive[plane]:
            table.fail("replaces", f"spare {self._successors[lost]} already replaces satellite {lost}")
        if any(event.satellite in other.parked for k, other in enumerate(self._fleet.planes) if k != plane):
            table.fail("satellite", f"{event.satellite} is parked in another plane than that of {lost}")
        intensity = intensity_of(table, self._fleet.intensity)
        order = call_up.read_order(table, self._homes.get(lost), intensity)
        self._successors[lost], self._homes[event.satellite] = event.satellite, order.slot_rad
        event = replace(
            event,
            plane=plane,
            half_width_rad=half_width(table, self._radius_m(plane)) or self._fleet.half_widths_rad[plane],
            intensity=intensity,
            call_up=order,
            parked=call_up.read_parking(table, event.satellite, self._fleet.planes[plane], self._control),
        )
        return self._admit(table, event)

    def _spare(self, table: Table, event: Event) -> Event:
        self._check_new(table, event.satellite)
        table.one_of("phase_deg", "between", required=True)
        placing = table.pick(Placing)
        plane = self._spare_plane(table, placing)
        event = replace(
            event,
            plane=plane,
            phase_rad=None if placing.phase_deg is None else wrapped(math.radians(placing.phase_deg)),
            between=placing.between,
            half_width_rad=half_width(table, self._radius_m(plane)) or self._fleet.half_widths_rad[plane],
            intensity=intensity_of(table, self._fleet.intensity),
        )
        if occupant := self._occupant(event):
            table.fail("between" if event.between else "phase_deg", f"coincides with satellite {occupant}")
        self._placed.append(event)
        return self._admit(table, event)

    def _admit(self, table: Table, event: Event) -> Event:
        plane = event.plane
        self._plane_of[event.satellite] = plane
        self._alive[plane].add(event.satellite)
        self._ring_sizes[plane] += 1
        if self._ring_sizes[plane] > MAX_RING:
            table.fail("satellite", f"one too many: the largest ring is {MAX_RING}, spares included")
        if len(self._plane_of) > keys.MAX_FLEET:
            table.fail("satellite", f"one too many: the largest fleet is {keys.MAX_FLEET:,}, spares included")
        return event

    def _spare_plane(self, table: Table, placing: Placing) -> int:
        planes = {self._living(table, "between", neighbour) for neighbour in placing.between or ()}
        if placing.between and (len(planes) > 1 or placing.between[0] == placing.between[1]):
            table.fail("between", "needs two different satellites of one plane")
        if placing.plane_of is not None:
            planes.add(self._known(table, "plane_of", placing.plane_of))
        if len(planes) > 1:
            table.fail("plane_of", "names another plane than between does")
        if not planes and len(self._fleet.planes) > 1:
            table.fail("phase_deg", "needs plane_of too, as the scenario has several planes")
        return planes.pop() if planes else 0

    def _occupant(self, spare: Event) -> int | None:
        """Who is certain to be at the very spot where this spare appears."""
        moment = [
            other for other in self._placed if (other.plane, other.after_s) == (spare.plane, spare.after_s)
        ]
        if spare.phase_rad is None:
            there = [
                other.satellite for other in moment if set(other.between or ()) == set(spare.between or ())
            ]
        else:
            spots = {other.satellite: other.phase_rad for other in moment if other.phase_rad is not None}
            if self._first_stage and not spare.after_s:
                spots |= {one.id: one.home_rad for one in self._fleet.planes[spare.plane].satellites}
            there = [satellite for satellite, phase in spots.items() if coincide(phase, spare.phase_rad)]
        return next((satellite for satellite in there if satellite in self._alive[spare.plane]), None)
