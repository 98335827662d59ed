"""The coverage cost in closed form, with its gradient and Hessian.

Phases are in ring order and unwrapped: they rise, and span less than a turn. The cost here is the
part of the paper's J that depends on position: the sum of the overlaps of all pairs.
"""

from math import tau

from onboard.kernels import Array, inner, kernel


@inner
def overlap(distance: float, first: float, second: float) -> tuple[float, float, float]:
    """Integral of the product of two unit-slope footprints, and its two derivatives by distance."""
    apart = abs(distance)
    both = max(first + second - apart, 0.0)
    one, other = max(first - apart, 0.0), max(second - apart, 0.0)
    nested = max(abs(first - second) - apart, 0.0)
    value = (both**3 - 2 * one**3 - 2 * other**3 + nested**3) / 6
    slope = (both**2 - 2 * one**2 - 2 * other**2 + nested**2) / 2
    return value, slope if distance < 0 else -slope, both - 2 * one - 2 * other + nested


@inner
def accumulate(
    phase: Array, half_width: Array, slope: Array, gradient: Array, bands: Array
) -> tuple[float, int]:
    """Cost, and the most satellites that one reaches ahead.

    Fills `gradient`. Unless `bands` is empty, bands[k, i] becomes the curvature between i and i + k,
    for k from 1 to that reach.
    """
    count = len(phase)
    widest = 0.0
    for i in range(count):
        widest = max(widest, half_width[i])
        gradient[i] = 0.0
    cost, reach = 0.0, 0
    for ahead in range(1, count):
        touching = False
        for i in range(count):
            j = i + ahead
            distance = phase[j] - phase[i] if j < count else phase[j - count] + tau - phase[i]
            j = j if j < count else j - count
            curvature = 0.0
            if distance < half_width[i] + widest:
                touching = True
                weight = slope[i] * slope[j]
                value, rate, curvature = overlap(distance, half_width[i], half_width[j])
                cost += weight * value
                gradient[j] += weight * rate
                gradient[i] -= weight * rate
                curvature *= weight
            if len(bands):
                bands[ahead, i] = curvature
        if not touching:
            break
        reach = ahead
    return cost, reach


@kernel("Tuple((f8, i8))(f8[::1], f8[::1], f8[::1], f8[::1])")
def cost_and_gradient(phase: Array, half_width: Array, slope: Array, gradient: Array) -> tuple[float, int]:
    """Cost and reach as `accumulate` gives them. `slope` is peak intensity over half-width."""
    return accumulate(phase, half_width, slope, gradient, gradient[:0].reshape(0, 0))
