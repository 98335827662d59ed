"""A run at a bounded number of moments: the fleet's cost and hole, and the moments that tell its story."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from groundsim.outputs.coverage.earth import demand_uncovered
from groundsim.outputs.flown import Run, first_strike_s
from groundsim.outputs.history import ring_of
from groundsim.physics.coverage import scaled_demand
from groundsim.physics.jit import Array
from groundsim.run.loop.meter import coverage
from interfaces.earth import DAY_S

JUST_BEFORE_S = 1e-4
CLOSED_DEG = 0.005  # a smaller hole prints as none
_MOST_FRAMES = 320
_LEAST_FRAMES = 40
_MOST_RINGS = 30_000  # frames times planes
_MOST_CELLS = 50_000  # frames times the satellites of one plane
_REFINEMENT = 64
_MOST_STRIKES = 16


class Clock(NamedTuple):
    """The unit of time on a chart."""

    unit: str
    seconds: float

    @classmethod
    def spanning(cls, span_s: float) -> "Clock":
        if span_s >= 2 * DAY_S:
            return cls("days", DAY_S)
        return cls("hours", 3600.0) if span_s >= 7200 else cls("minutes", 60.0)

    @property
    def title(self) -> str:
        return f"time ({self.unit})"


@dataclass
class Frames:
    times_s: Array  # a time just under 0 is the fleet before the opening events
    cost: Array
    holes_deg: Array  # plane, frame
    delta_v_m_s: Array  # of the fleet, with what destroyed satellites had spent

    @property
    def hole_deg(self) -> Array:
        return np.asarray(self.holes_deg.sum(axis=0))


class Story(NamedTuple):
    strike_s: float | None
    moments: dict[str, int]  # frames: before, worst and end; or start and end if nothing struck
    closed_s: float | None  # when a hole that opened was gone for good


def plane_demand(run: Run, plane: int) -> Array:
    _, half_widths, intensities = ring_of(run.history(plane).samples(np.array([-JUST_BEFORE_S])).at(0))
    return scaled_demand(run.demand, half_widths, intensities)


def measure_frames(run: Run) -> Frames:
    return _measure(run, _times(run))


def _times(run: Run) -> Array:
    """Even steps through the run and through each stage, and closer ones round the first events."""
    planes = run.manifest.planes
    ring = max(1, *(len(plane.satellites) for plane in planes))
    count = max(min(_MOST_FRAMES, _MOST_RINGS // len(planes), _MOST_CELLS // ring), _LEAST_FRAMES)
    period_s, stages = run.manifest.control.period_s, run.summary.stages
    spans = [(0.0, run.end_s, count // 2)]
    spans += [(stage.start_s, stage.end_s, count // 2 // len(stages)) for stage in stages]
    spans += [] if stages else [(0.0, run.end_s, count)]
    steps = np.concatenate([np.linspace(*span) for span in spans])
    world = [happening for happening in run.manifest.happenings if happening.source == "world"]
    events = np.unique([happening.time_s for happening in world if happening.satellite])[: count // 8]
    soon = np.add.outer(events[:3], period_s * 1.5 ** np.arange(2, 14)).ravel()
    sampled = np.floor(np.concatenate([steps, soon]) / period_s) * period_s
    times = np.unique(np.concatenate([sampled, events, events - JUST_BEFORE_S, [0.0, run.end_s]]))
    return np.asarray(times[(times >= -JUST_BEFORE_S) & (times <= run.end_s)])


def _measure(run: Run, times_s: Array) -> Frames:
    count = len(run.manifest.planes)
    frames = Frames(times_s, np.zeros(len(times_s)), np.zeros((count, len(times_s))), np.zeros(len(times_s)))
    for plane in range(count):
        samples, demand = run.history(plane).samples(times_s), plane_demand(run, plane)
        spent: dict[int, float] = {}
        for frame in range(len(times_s)):
            rows = samples.at(frame)
            cost, frames.holes_deg[plane, frame] = coverage(*ring_of(rows), demand)
            spent.update(zip(rows["satellite"].tolist(), rows["delta_v_m_s"].tolist(), strict=True))
            frames.cost[frame] += cost
            frames.delta_v_m_s[frame] += sum(spent.values())
    return frames


def _darkest(run: Run, times_s: Array) -> int:
    """Of the frames at the first events, that with the most demand uncovered."""
    strikes = sorted({h.time_s for h in run.manifest.happenings if h.source == "world" and h.satellite})
    frames = np.searchsorted(times_s, strikes[:_MOST_STRIKES]).clip(max=len(times_s) - 1).tolist()
    return int(max(frames, key=lambda frame: demand_uncovered(run, times_s.item(frame))))


def tell(run: Run, frames: Frames) -> Story:
    times_s, hole, end = frames.times_s, frames.hole_deg, len(frames.times_s) - 1
    strike_s = first_strike_s(run.manifest.happenings)
    if strike_s is None or strike_s > run.end_s:
        return Story(None, {"start": 0, "end": end}, None)
    struck = int(np.searchsorted(times_s, strike_s))
    if run.heals_the_earth:
        return Story(
            strike_s, {"before": max(struck - 1, 0), "worst": _darkest(run, times_s), "end": end}, None
        )
    harm = (hole if hole[struck:].max() > CLOSED_DEG else frames.cost)[struck:]
    # Orbits make the hole swing a little, so take the first frame that is about as bad as any.
    worst = struck + int(np.argmax(harm >= harm.max() - 0.01 * np.ptp(harm)))
    closed_s = None
    if hole[worst] > CLOSED_DEG >= hole[end]:
        last = np.flatnonzero(hole > CLOSED_DEG)[-1]
        finer = _measure(run, np.linspace(times_s[last], times_s[last + 1], _REFINEMENT))
        closed_s = float(finer.times_s[np.flatnonzero(finer.hole_deg > CLOSED_DEG)[-1] + 1])
    return Story(strike_s, {"before": max(struck - 1, 0), "worst": worst, "end": end}, closed_s)
