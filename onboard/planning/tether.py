"""Keeps a plan within link range, where that costs next to no coverage.

The cost goes on falling as footprints overlap less, after the last hole has closed. A ring that followed it
out of link range could never notice another loss.
"""

from math import tau

import numpy as np

from onboard.kernels import Array
from onboard.planning.newton import GOAL, HALF_WIDTH, LOWER, TARGET, UPPER

_SWEEPS = 300
_SLACK_RAD = 2e-3


def tether(table: Array, link_rad: float, worth_rad: float) -> None:
    """Change the TARGET row so that the links close the ring or, failing that, make one chain."""
    free, width = table[TARGET].copy(), table[HALF_WIDTH]
    gaps = _gaps(free)
    if len(free) < 3 or gaps.max() <= link_rad:
        return
    ring = np.full(len(free), link_rad)
    chain = np.where(np.arange(len(free)) == np.argmax(_gaps(table[GOAL]).round(3)), tau, link_rad)
    for longest in (ring, chain):
        if (gaps <= longest).all():
            return
        if longest.sum() < tau:
            continue
        targets = _drawn_in(free, longest, table[LOWER], table[UPPER])
        if (_gaps(targets) <= longest + _SLACK_RAD).all() and _hole(targets, width) <= _hole(
            free, width
        ) + worth_rad:
            allowed = (table[LOWER] <= table[GOAL] + 1e-9).all() and (
                table[GOAL] <= table[UPPER] + 1e-9
            ).all()
            same = np.abs(_gaps(targets) - _gaps(table[GOAL])).max() < _SLACK_RAD
            table[TARGET] = table[GOAL] if allowed and same else targets
            return


def _gaps(phases: Array) -> Array:
    return np.diff(phases, append=phases[0] + tau)


def _hole(phases: Array, half_widths: Array) -> float:
    return float(np.maximum(_gaps(phases) - half_widths - np.roll(half_widths, -1), 0.0).sum())


def _drawn_in(phases: Array, longest: Array, lower: Array, upper: Array) -> Array:
    """In each sweep the two ends of every gap that is too long move toward each other."""
    for _ in range(_SWEEPS):
        excess = np.maximum(_gaps(phases) - longest, 0.0)
        if excess.max() < _SLACK_RAD / 100:
            break
        phases = np.clip(phases + (excess - np.roll(excess, 1)) / 2.5, lower, upper)
    return phases
