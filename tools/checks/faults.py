"""The fault campaign: seeded random mixes of events, and what must hold through each.

python tools/checks/faults.py 0 1000          fly seeds 0 to 999 on all cores
python tools/checks/faults.py 417 --print     print seed 417 as a scenario file, to fly it alone
"""

import argparse
import random
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from math import acos, atan2, cos, degrees, radians, sin
from pathlib import Path
from typing import Any, get_args

import tomli_w

from groundsim.inputs.scenario.load import Document, build_scenario
from groundsim.inputs.scenario.model import EventKind
from groundsim.run.loop.runner import fly
from interfaces.earth import DAY_S, RADIUS_M, longest_link_rad

KINDS = [kind for kind in get_args(EventKind) if kind != "call-up"]  # a climb outlasts these runs by days
TRANSFER_DAYS = 1.5


class Mix:
    """Draws one scenario. Even seeds fly in waypoint mode, odd ones in drift mode."""

    def __init__(self, seed: int) -> None:
        self.seed, self.random, self.drift = seed, random.Random(seed), bool(seed % 2)
        self.altitude_km = self.random.uniform(600, 1200)
        sight_deg = degrees(longest_link_rad(RADIUS_M + 1e3 * self.altitude_km))
        self.count = self.random.randint(int(360 / sight_deg) + 2, 16)
        self.ring = list(range(1, self.count + 1))  # those that may still be attacked, in order
        self.spares = 0
        self.span_s = 1.2 * TRANSFER_DAYS * DAY_S if self.drift else 4 * 3600.0

    def elevation_deg(self, overlap: float) -> float:
        """The elevation mask at which neighbouring footprints are `overlap` times their spacing wide."""
        ratio = RADIUS_M / (RADIUS_M + 1e3 * self.altitude_km)
        half_width = min(radians(180 / self.count * overlap), 0.95 * acos(ratio))
        return degrees(atan2(cos(half_width) - ratio, sin(half_width)))

    def document(self) -> dict[str, Any]:
        draw, spacing = self.random, 360 / self.count
        world = {
            "position_noise_m": 5,
            "velocity_noise_m_s": 0.01,
            "thrust_error": 0.02,
            "pointing_error_deg": 0.3,
        }
        craft = {"thrust_n": draw.choice((0.2, 1.0)), "propellant_kg": 40, "min_impulse_n_s": 0.1}
        return {
            "seed": self.seed,
            "orbit": {"altitude_km": self.altitude_km, "inclination_deg": draw.choice((0, 53, 86.4, 98))},
            "constellation": {
                "phases_deg": [(k + 0.5 + draw.uniform(-0.1, 0.1)) * spacing for k in range(self.count)],
                "min_elevation_deg": self.elevation_deg(1.25),
                "intensity": 10,
            },
            "spacecraft": craft if self.drift else {"max_accel_m_s2": 1.0},
            "planner": {"method": draw.choice(("consensus",) * 6 + ("dpgd", "equal-spacing"))},
            "control": {"mode": "drift", "transfer_days": TRANSFER_DAYS}
            if self.drift
            else {"mode": "waypoint"},
            "world": world | ({"gravity": draw.choice(("j2", "j4")), "drag": True} if self.drift else {}),
            "stage": [{"name": "faults", "events": self.events(), "timeout_days": 20 if self.drift else 4}],
        }

    def events(self) -> list[dict[str, Any]]:
        draw = self.random
        events: list[dict[str, Any]] = []
        if draw.random() < 0.25:  # at rest: one that dies in mid-move coasts on, and no software can stop it
            events.append({"kind": "thruster", "satellite": draw.choice(self.ring), "scale": 0})
        for after_s in sorted(round(draw.uniform(0, self.span_s)) for _ in range(draw.randint(4, 10))):
            event = self.event(draw.choice(KINDS), after_s, events)
            if event:
                events.append(event | {"after_s": after_s})
        calm = {"loss": 0, "delay_s": 0, "jitter_s": 0, "duplicate": 0}
        return [*events, {"kind": "links", **calm, "after_s": self.span_s}]

    def event(self, kind: str, after_s: float, earlier: list[dict[str, Any]]) -> dict[str, Any] | None:
        draw = self.random
        place = draw.randrange(len(self.ring))
        satellite = self.ring[place]
        event: dict[str, Any] = {"kind": kind, "satellite": satellite}
        duration = {"duration_s": round(draw.uniform(0.01, 0.3) * self.span_s)}
        if kind == "links":
            quality = {"loss": 0.4, "delay_s": 8, "jitter_s": 10, "duplicate": 0.3}
            return {"kind": kind} | {key: draw.uniform(0, most) for key, most in quality.items()}
        if kind == "payload":
            footprint = self.elevation_deg(draw.uniform(0.8, 1.5))
            return event | {"min_elevation_deg": footprint, "intensity": draw.choice((0, 4, 7, 10, 14))}
        if kind == "destroy":
            return event | {"satellite": self.ring.pop(place)} if len(self.ring) > 5 else None
        if kind == "spare":
            self.spares += 1
            event |= {"satellite": 100 + self.spares, "between": [self.ring[place - 1], satellite]}
            self.ring.insert(place, 100 + self.spares)
            return event
        before = {e["kind"] for e in earlier if e.get("satellite") == satellite}
        if kind in ("reboot", "clock") and before & {"reboot", "clock"}:
            return None  # an unstamped fix cannot show a small error in the clock that a reboot starts with
        if kind == "reboot":
            longest_s = 7200 if self.drift else 600
            return event | {
                "duration_s": draw.randint(5, longest_s),
                "damage_checkpoint": draw.random() < 0.4,
            }
        if kind == "thruster":
            return event | {"scale": draw.uniform(0.3, 1.0)}
        if kind == "nav-spoof":
            return event | duration | {"offset_km": draw.choice((-1, 1)) * draw.uniform(10, 100)}
        if kind == "clock":
            step = {"offset_s": draw.choice((-1, 1)) * draw.choice((0.5, 1, 18, 37, 3600, 1e9))}
            if step["offset_s"] < -after_s:  # a clock shows no time before the epoch
                step["offset_s"] *= -1
            return event | step | draw.choice((duration, {}))
        if kind == "lie":
            lies = {"offset_deg": draw.uniform(-40, 40)}, {"intensity_scale": draw.choice((0.2, 1.3, 50))}
            return event | duration | draw.choice(lies)
        return event | duration


def breaches(seed: int) -> list[str]:
    """Fly one seed. Returns what did not hold."""
    scenario = build_scenario(Document(Mix(seed).document(), Path(f"fault-{seed}.toml")))
    outcome = fly(scenario)
    (stage,) = outcome.stages
    crashes = [h.text for h in outcome.happenings if h.text.startswith("internal error")]
    checks = {
        f"crash: {crashes[:1]}": not crashes,
        "thrust above the limit": stage.max_thrust_share <= 1,
        "change of order": stage.order_kept,
        "breach of separation": (stage.min_separation_km or 0) * 1e3 >= scenario.control.min_separation_m,
        "not settled": stage.settled,
    }
    return [name for name, held in checks.items() if not held]


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("first", type=int)
    parser.add_argument("count", type=int, nargs="?", default=1)
    parser.add_argument("--print", action="store_true")
    arguments = parser.parse_args()
    if arguments.print:
        print(tomli_w.dumps(Mix(arguments.first).document()))
        return 0
    seeds, tally = range(arguments.first, arguments.first + arguments.count), Counter[bool]()
    with ProcessPoolExecutor() as pool:
        for seed, found in zip(seeds, pool.map(breaches, seeds), strict=True):
            tally[bool(found)] += 1
            if found:
                print(f"seed {seed}: {'; '.join(found)}", flush=True)
    print(f"{tally[False]} held, {tally[True]} did not")
    return int(tally[True] > 0)


if __name__ == "__main__":
    sys.exit(main())
