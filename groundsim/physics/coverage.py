"""The true coverage of a ring, found by sweeping once round it.

A footprint is a triangle: its intensity at its phase, falling to zero a half-width either side.
"""

import math

import numpy as np

from groundsim.physics.jit import Array, kernel


def scaled_demand(demand: Array, half_widths: Array, intensities: Array) -> Array:
    """Demand cells whose integral equals the total intensity of this fleet."""
    return demand * (float(np.dot(half_widths, intensities)) / (math.tau * float(demand.mean())))


@kernel
def _sweep(phases: Array, half_widths: Array, intensities: Array) -> tuple[float, float, float]:
    """Integrals round the ring of total intensity and of its square, and the length with none."""
    # Each corner of a triangle changes the slope of the total, and the number of footprints overhead.
    corners, bends, entries = np.empty(9 * len(phases)), np.empty(9 * len(phases)), np.empty(9 * len(phases))
    count = 0
    for i in range(len(phases)):
        half_width = half_widths[i]
        if half_width <= 0 or intensities[i] <= 0:
            continue
        for turn in range(-1, 2):  # a footprint across phase 0 appears at both ends
            centre = phases[i] % math.tau + turn * math.tau
            if -half_width < centre < math.tau + half_width:
                for side in range(-1, 2):
                    corners[count] = centre + side * half_width
                    bends[count] = intensities[i] / half_width * (1 if side else -2)
                    entries[count] = -side
                    count += 1

    total = square = hole = 0.0
    angle, level, slope, overhead = -math.tau, 0.0, 0.0, 0.0
    for corner in np.argsort(corners[:count], kind="mergesort"):
        start, end = max(angle, 0.0), min(corners[corner], math.tau)
        if end > start and overhead == 0:
            hole += end - start
        elif end > start:
            middle, rise = level + slope * ((start + end) / 2 - angle), slope * (end - start)
            total += middle * (end - start)
            square += (middle * middle + rise * rise / 12) * (end - start)
        level += slope * (corners[corner] - angle)
        angle = corners[corner]
        slope += bends[corner]
        overhead += entries[corner]
    return total, square, hole + math.tau - min(max(angle, 0.0), math.tau)


@kernel
def ring_cost(phases: Array, half_widths: Array, intensities: Array, demand: Array) -> float:
    """Half the squared gap between intensity and scaled demand, over the ring and over one orbit."""
    total, square, _ = _sweep(phases, half_widths, intensities)
    demand_sum = demand_square = 0.0
    for cell in demand:
        demand_sum += cell
        demand_square += cell * cell
    # In one orbit every footprint passes over every cell, so the cross term sees only mean demand.
    return square / 2 + (math.pi * demand_square - total * demand_sum) / len(demand)


@kernel
def uncovered(phases: Array, half_widths: Array, intensities: Array) -> float:
    """The total angle under no footprint, in rad."""
    return _sweep(phases, half_widths, intensities)[2]
