"""What Ringkeeper would have burnt.

Advice that is not flown is given again at every step, so its sum means nothing. A second core therefore flies
in closed loop: from the track's start, through the track's drag, with its own burns for the track's.
"""

import numpy as np

from groundsim.bench.shadow.burns import Manoeuvre
from groundsim.bench.shadow.flight import Flight, Progress, Seat, ticks
from groundsim.bench.shadow.natural import Body, Drag
from groundsim.inputs.tracks.sanity import LOWEST_M
from groundsim.physics.jit import Array
from interfaces.config import FlightConfig

_SAME_BURN_PERIODS = 3
_SAME_S = 1e-6


def fly_closed_loop(
    config: FlightConfig, body: Body, drag: Drag, seen_s: Array, progress: Progress
) -> Flight:
    """It has a fix, without noise, whenever the track has a sample: `seen_s`."""
    period_s = config.control.period_s
    ticks_s, samples = ticks(seen_s, period_s)
    seat = Seat(config, ticks_s, None)
    body.fly_to(0.0)
    for index, time_s in enumerate(ticks_s.tolist()):
        up = np.linalg.norm(body.state[:3]) > LOWEST_M
        command = seat.tick(
            index, body.state.tolist() if up and samples[index] >= 0 else None, None, flown=True
        )
        end_s, drag_m_s2, impulse = time_s + period_s, drag.over(time_s, time_s + period_s), np.zeros(3)
        while time_s < end_s:
            # A timed burn starts and ends at a tick of its own.
            between = config.propulsion.timed and time_s < command.wake_s < end_s - _SAME_S
            until_s, (radial, transverse, normal) = command.wake_s if between else end_s, command.thrust_m_s2
            if up:
                body.fly_to(until_s, (radial, transverse - drag_m_s2, normal))
            impulse += np.multiply(command.thrust_m_s2, until_s - time_s)
            time_s = until_s
            if between:
                command = seat.ask(time_s, None, None, flown=True)
        seat.flight.thrust_m_s2[index] = impulse / period_s
        progress(index / len(ticks_s))
    seat.flight.thrust_m_s2[-1] = 0.0  # the track is over
    return seat.flight


def burns(flight: Flight, period_s: float) -> list[tuple[Manoeuvre, float]]:
    """Each run of thrust, with what it costs; that is more than its net delta-v if the thrust turns."""
    thrusting = np.flatnonzero(flight.thrust_m_s2.any(axis=1))
    found = []
    for run in np.split(thrusting, np.flatnonzero(np.diff(thrusting) > _SAME_BURN_PERIODS) + 1):
        if len(run):
            impulses = flight.thrust_m_s2[run] * period_s
            start_s, last_s = flight.times_s[run[[0, -1]]].tolist()
            burn = Manoeuvre(start_s, last_s + period_s, tuple(impulses.sum(axis=0).tolist()), (0, 0, 0))
            found.append((burn, float(np.linalg.norm(impulses, axis=1).sum())))
    return found
