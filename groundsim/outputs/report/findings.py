"""All that is measured of one run, and the answer that it comes to."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from groundsim.outputs.coverage.figures import Ground, measure
from groundsim.outputs.flown import Run, healing_stages, read_run
from groundsim.outputs.report.frames import CLOSED_DEG, Clock, Frames, Story, measure_frames, tell
from groundsim.outputs.terminal.tables import duration, has_demand, warnings

MOMENTS = {"start": "At the start", "before": "Before", "worst": "At the worst", "end": "At the end"}


class Fact(NamedTuple):
    title: str
    value: str
    detail: str


@dataclass
class Findings:
    run: Run
    frames: Frames
    story: Story
    ground: Ground

    @property
    def clock(self) -> Clock:
        return Clock.spanning(self.run.end_s)

    @property
    def settled(self) -> bool:
        return self.run.summary.complete and all(stage.settled for stage in self.run.summary.stages)

    @property
    def healed(self) -> bool:
        """Release 1.0.0 gives no outcome."""
        return self.settled and self.run.summary.stages[-1].outcome in (None, "healed")

    @property
    def interrupted(self) -> bool:
        return not self.settled and all(stage.settled for stage in self.run.summary.stages)

    def hole_deg(self, moment: str) -> float:
        return float(self.frames.hole_deg[self.story.moments[moment]])


def examine(folder: Path) -> Findings:
    run = read_run(folder)
    frames = measure_frames(run)
    story = tell(run, frames)
    moments_s = {name: float(frames.times_s[frame]) for name, frame in story.moments.items()}
    return Findings(run, frames, story, measure(run, moments_s))


def _earth_verdict(found: Findings) -> str | None:
    stages = healing_stages(found.run.summary.stages, found.story.strike_s)
    if not stages or (end := stages[-1].demand_uncovered_end) is None:
        return None
    what = "the demand" if has_demand(stages) else "the Earth"
    start = stages[0].demand_uncovered_start or 0.0
    return (
        f"The fleet settled with {end:.3%} of {what} uncovered, from {start:.3%} as '{stages[0].name}' began."
    )


def verdict(found: Findings) -> str:
    story, left = found.story, found.hole_deg("end")
    remains = f"{left:.2f}° of the ring is uncovered" if left > CLOSED_DEG else "the ring has no hole"
    if not found.settled:
        ending = "was interrupted" if found.interrupted else "did not settle"
        return f"The run {ending}: after {duration(found.run.end_s)}, {remains}."
    if not found.healed:
        last = found.run.summary.stages[-1]
        how = "A loss went unnoticed" if last.outcome == "unnoticed" else "The fleet healed only in part"
        return f"{how}: {last.outcome_reason}."
    if found.run.heals_the_earth and (text := _earth_verdict(found)):
        return text
    if story.strike_s is None:
        return f"No satellite was harmed. At the end {remains}."
    worst = found.hole_deg("worst")
    if story.closed_s is not None:
        return f"A hole of {worst:.2f}° closed in {duration(story.closed_s - story.strike_s)}."
    if worst <= CLOSED_DEG:
        return "The ring never had a hole."
    return f"The fleet settled, but {remains}; at the worst it was {worst:.2f}°."


def facts(found: Findings) -> list[Fact]:
    run, held = found.run, found.ground.held
    order = " → ".join(found.story.moments)
    planes = len(run.manifest.planes)
    holes = " → ".join(f"{found.hole_deg(moment):.2f}°" for moment in found.story.moments)
    shares = " → ".join(f"{100 * outages.covered.mean():.2f}" for outages in held.values())
    return [
        Fact("Hole in the ring", holes, order + (f", summed over {planes} planes" if planes > 1 else "")),
        _time_to_heal(found),
        _delta_v(found),
        Fact("Earth covered (%)", shares, order),
    ]


def _time_to_heal(found: Findings) -> Fact:
    strike_s, title = found.story.strike_s, "Time to heal"
    if not found.settled:
        return Fact(title, "not settled", f"the run ends at {duration(found.run.end_s)}")
    if strike_s is None:
        return Fact(title, "no event", f"the run lasts {duration(found.run.end_s)}")
    if found.run.summary.stages[-1].outcome == "unnoticed":
        return Fact(title, "never", "nobody noticed the loss")
    holed = found.hole_deg("end") > found.hole_deg("before") + CLOSED_DEG
    partly = ", in part" * ((holed and not found.run.heals_the_earth) or not found.healed)
    taken = duration(found.run.end_s - strike_s)
    return Fact(title, taken + partly, "from the first event until all have settled")


def _delta_v(found: Findings) -> Fact:
    if found.interrupted:
        return Fact("Fleet delta-v", f"{found.frames.delta_v_m_s[-1]:.2f} m/s", "until the interruption")
    stages = healing_stages(found.run.summary.stages, found.story.strike_s)
    used, least = sum(s.delta_v_m_s for s in stages), sum(s.least_delta_v_m_s for s in stages)
    ratio = f"{used / least:.2f} times " if found.settled and least >= 0.1 else ""
    detail = f"{ratio}the physical minimum of {least:.2f} m/s"
    return Fact("Fleet delta-v", f"{used:.2f} m/s", detail if ratio else f"against {detail}")


def cautions(found: Findings) -> list[str]:
    run = found.run
    lines = warnings(run.summary.stages, run.manifest.control.min_separation_m / 1e3)
    headed = verdict(found).partition(": ")[2] if found.settled and not found.healed else None
    return [*(line for line in lines if not (headed and line.endswith(headed))), *run.manifest.notes]


def describe(run: Run) -> str:
    manifest, planes = run.manifest, len(run.manifest.planes)
    fleet = f"{len(run.names)} satellite{'s' * (len(run.names) != 1)} in {planes} plane{'s' * (planes != 1)}"
    planner = "earth objective" if run.heals_the_earth else f"{manifest.planner.method} planner"
    software = f"{planner}, {manifest.control.mode} control"
    return f"{fleet} · {software} · seed {manifest.seed} · epoch {manifest.epoch:%Y-%m-%d %H:%M} UTC"
