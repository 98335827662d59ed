"""Draws the scenarios of the fault campaign."""

import random
from math import acos, atan2, cos, degrees, radians, sin, sqrt
from typing import Any, get_args

from groundsim.inputs.scenario.model import EventKind
from interfaces.earth import DAY_S, MU_M3_S2, RADIUS_M, longest_link_rad

Table = dict[str, Any]

KINDS: tuple[str, ...] = get_args(EventKind)
# Waypoint mode has no answer to the rest.
WAYPOINT_KINDS = (*KINDS[: KINDS.index("call-up")], "stall", "misvote", "forge-records")
_SILENCING = ("destroy", "derelict", "break-up")
_NOISE = {"position_noise_m": 5, "velocity_noise_m_s": 0.01, "thrust_error": 0.02, "pointing_error_deg": 0.3}
_REAL_EARTH = {"gravity": "egm2008", "atmosphere": "nrlmsise00", "sun_and_moon": True}
_LIMITS: tuple[Table, ...] = (
    {"min_impulse_n_s": 0.1},
    {"throttle": False, "min_burn_s": 10, "slew_deg_s": 1},
    {"thrust_in_eclipse": False, "max_duty": 0.5},
    {"throttle": False, "thrust_in_eclipse": False, "min_burn_s": 30, "max_burn_s": 1200, "slew_deg_s": 0.5},
)


class Mix:
    def __init__(self, seed: int, waypoint: bool = False) -> None:
        self.seed, self.waypoint = seed, waypoint
        self.random = draw = random.Random(seed)
        self.altitude_km = draw.uniform(600, 1200) if waypoint else draw.uniform(350, 1400)
        least = int(360 / degrees(longest_link_rad(RADIUS_M + 1e3 * self.altitude_km))) + 2
        self.count = draw.randint(least, 16 if waypoint else least + 3)
        self.planes = 1 if waypoint else draw.choice((1,) * 11 + (2,))
        self.transfer_days = draw.choice((1, 1, 1, 1, 1.5, 3))
        self.span_s = 4 * 3600.0 if waypoint else 1.2 * self.transfer_days * DAY_S
        self.phases_deg = [(k + 0.5 + draw.uniform(-0.1, 0.1)) * 360 / self.count for k in range(self.count)]
        self.rings = [list(range(1 + k * self.count, 1 + (k + 1) * self.count)) for k in range(self.planes)]
        self.silent: list[int] = []  # and not replaced
        self.spares = 0

    def elevation_deg(self, overlap: float) -> float:
        """The elevation mask at which neighbouring footprints are `overlap` times their spacing wide."""
        ratio = RADIUS_M / (RADIUS_M + 1e3 * self.altitude_km)
        half_width = min(radians(180 / self.count * overlap), 0.95 * acos(ratio))
        return degrees(atan2(cos(half_width) - ratio, sin(half_width)))

    def document(self) -> Table:
        draw = self.random
        document: Table = {
            "seed": self.seed,
            "orbit": {"altitude_km": self.altitude_km, "inclination_deg": draw.choice((0, 53, 86.4, 98))},
            "constellation": {
                "phases_deg": self.phases_deg,
                "min_elevation_deg": self.elevation_deg(1.25),
                "intensity": 10,
            },
            "spacecraft": {"max_accel_m_s2": 1.0},
            "planner": {"method": draw.choice(("consensus",) * 6 + ("dpgd", "equal-spacing"))},
            "control": {"mode": "waypoint"},
            "world": _NOISE,
        }
        if not self.waypoint:
            self.make_real(document)
        timeout_days = 4 if self.waypoint else 30
        return document | {
            "stage": [{"name": "faults", "events": self.events(), "timeout_days": timeout_days}]
        }

    def make_real(self, document: Table) -> None:
        draw = self.random
        period_s = draw.choice((240, 480, 600, 600))
        document["epoch"] = f"{draw.randint(2015, 2025)}-{draw.randint(1, 12):02}-15T00:00:00Z"
        document["orbit"]["frozen"] = draw.random() < 0.7
        document["world"] = _NOISE | _REAL_EARTH
        document["control"] = {"mode": "drift", "transfer_days": self.transfer_days, "period_s": period_s}
        engine = {"thrust_n": 0.2, "isp_s": 1200, "propellant_kg": draw.choice((1.5, 4))}
        engine = draw.choice((engine, {"thrust_n": 1.0, "propellant_kg": draw.choice((8, 15))}))
        document["spacecraft"] = engine | draw.choice(_LIMITS)
        if self.planes > 1:
            pattern = {"planes": self.planes, "raan_step_deg": draw.uniform(25, 90), "phasing": 1}
            document["orbit"] |= pattern | {"inclination_deg": draw.choice((53, 86.4, 98))}
            if draw.random() < 0.5:
                document["planner"], document["links"] = {"objective": "earth"}, {"cross_plane": True}

    def events(self) -> list[Table]:
        draw = self.random
        events: list[Table] = []
        if self.waypoint and draw.random() < 0.25:  # at rest: one that dies on a leg may re-enter
            events.append(
                {"kind": "thruster", "satellite": draw.choice(self.rings[0]), "scale": 0, "after_s": 0}
            )
        for after_s in sorted(round(draw.uniform(0, self.span_s)) for _ in range(draw.randint(4, 10))):
            kind = draw.choice(WAYPOINT_KINDS if self.waypoint else KINDS)
            events += [{"after_s": after_s} | event for event in self.draw(kind, after_s, events)]
        calm = {"loss": 0, "delay_s": 0, "jitter_s": 0, "duplicate": 0}
        events.append({"kind": "links", **calm, "after_s": self.span_s})
        return [event for event in events if not self.is_posthumous(event, events)]

    def is_posthumous(self, event: Table, events: list[Table]) -> bool:
        deaths = (e for e in events if e["kind"] in _SILENCING and e["satellite"] == event.get("satellite"))
        return event["kind"] == "order" and any(death["after_s"] <= event["after_s"] for death in deaths)

    def draw(self, kind: str, after_s: float, earlier: list[Table]) -> list[Table]:
        """One event of this kind, with what it needs before or after it."""
        draw = self.random
        ring = draw.choice(self.rings)
        place = draw.randrange(len(ring))
        satellite = ring[place]
        event: Table = {"kind": kind, "satellite": satellite}
        duration = {"duration_s": round(draw.uniform(0.01, 0.3) * self.span_s)}
        before = {e["kind"] for e in earlier if e.get("satellite") == satellite}
        match kind:
            case "links":
                quality = {"loss": 0.4, "delay_s": 8, "jitter_s": 10, "duplicate": 0.3}
                return [{"kind": kind} | {key: draw.uniform(0, most) for key, most in quality.items()}]
            case "payload":
                footprint = self.elevation_deg(draw.uniform(0.8, 1.5))
                return [event | {"min_elevation_deg": footprint, "intensity": draw.choice((0, 4, 7, 10, 14))}]
            case "destroy" | "derelict" | "break-up" | "call-up" if len(ring) <= 5:
                return []
            case "destroy" | "derelict" | "break-up":
                self.silent.append(ring.pop(place))
                tracked = {
                    "kind": "sighting",
                    "satellite": satellite,
                    "every_s": DAY_S / 2,
                    "after_s": after_s + 7200,
                }
                small = {"fragments": 12, "duration_s": DAY_S / 2} if kind == "break-up" else {}
                return [event | small, *[tracked] * (draw.random() < 0.5)]
            case "call-up":
                return self.call_up(ring, place, after_s)
            case "sighting":
                return [event | {"satellite": draw.choice([satellite, *self.silent * 3])}]
            case "spare":
                self.spares += 1
                ring.insert(place, 100 + self.spares)
                return [
                    event
                    | {
                        "satellite": ring[place],
                        "between": [ring[place - 1] if place else ring[-1], satellite],
                    }
                ]
            case "reboot" | "clock" if before & {"reboot", "clock"}:
                return []  # an unstamped fix cannot show a small error in the clock that a reboot starts with
            case "reboot":
                longest_s = 600 if self.waypoint else 7200
                return [
                    event
                    | {"duration_s": draw.randint(5, longest_s), "damage_checkpoint": draw.random() < 0.4}
                ]
            case "thruster":
                return [event | {"scale": draw.uniform(0.3, 1.0) * (self.waypoint or draw.random() < 0.4)}]
            case "thruster-stuck":
                lasting = draw.choice((duration, {"duration_s": draw.randint(60, 3600)}, {}))
                return [event | lasting | {"direction": draw.choice(("forward", "backward"))}]
            case "conjunction":
                return [
                    event
                    | {"warning_s": draw.uniform(3, 20) * 3600, "probability": 10 ** draw.uniform(-5, -3)}
                ]
            case "order":
                order, undo = draw.choice((("hold", "resume"), ("anchor", "release"), ("replan", "approve")))
                return [
                    event | {"order": order},
                    event | {"order": undo, "after_s": after_s + duration["duration_s"]},
                ]
            case "nav-spoof":
                return [event | duration | {"offset_km": draw.choice((-1, 1)) * draw.uniform(10, 100)}]
            case "clock":
                offset_s = draw.choice((-1, 1)) * draw.choice((0.5, 1, 18, 37, 3600, 1e9))
                step = {
                    "offset_s": -offset_s if offset_s < -after_s else offset_s
                }  # none is before the epoch
                return [event | step | draw.choice((duration, {}))]
            case "lie":
                lies = {"offset_deg": draw.uniform(-40, 40)}, {"intensity_scale": draw.choice((0.2, 1.3, 50))}
                return [event | duration | draw.choice(lies)]
            case "stall" | "misvote" | "forge-records":
                return [event | draw.choice((duration, {}))]
        return [event | duration]

    def call_up(self, ring: list[int], place: int, after_s: float) -> list[Table]:
        """A loss, and a spare that is parked a day or two of drift short of the slot."""
        draw, radius_m = self.random, RADIUS_M + 1e3 * self.altitude_km
        if ring[place] > self.count:
            return []
        self.spares += 1
        lost, below_km = ring.pop(place), draw.uniform(12, 25)
        drift_deg_s = degrees(1.5 * sqrt(MU_M3_S2 / radius_m**3) * 1e3 * below_km / radius_m)
        phase_deg = self.phases_deg[lost - 1] - drift_deg_s * (after_s + draw.uniform(1, 2) * DAY_S)
        spare = {"replaces": lost, "altitude_km": self.altitude_km - below_km, "phase_deg": phase_deg % 360}
        return [
            {"kind": "destroy", "satellite": lost},
            {"kind": "call-up", "satellite": 100 + self.spares} | spare,
        ]
