"""A five-state Kalman filter for the mean motion along the ring."""

from math import hypot, sqrt

from interfaces.earth import DAY_S
from onboard.kernels import Array, inner, kernel

# Mean arc (m), its rate (m/s), the push of drag on that rate (m/s^2), real over commanded thrust,
# and the offset between the rate that orbital energy implies and the real one (m/s).
ARC, DRIFT, DRAG, SCALE, BIAS = range(5)
STATES = 5
# One array holds the filter. Its first rows are the covariance; then come the estimate, the effect
# that a recent change in thrust scale would have had by now, and scratch.
MEAN, FAULT, _SCRATCH = range(STATES, STATES + 3)
ROWS = STATES + 3

GATE = 36.0  # squared sigmas
_SURPRISE = 14.0  # beyond this while thrusting, suspect the thruster
_SCALE_WANDER = 0.01  # per step under thrust
_DRIFT_WANDER_M_S = 1e-3  # per root day, as is the next
_DRAG_WANDER_M_S2 = 2e-8


@inner
def _shear(filter_: Array, row: int, source: int, weight: float) -> None:
    """Add `weight` times one state to another, in the covariance, the estimate and the fault vector."""
    for k in range(STATES):
        filter_[row, k] += weight * filter_[source, k]
    for k in range(FAULT + 1):
        filter_[k, row] += weight * filter_[k, source]


@kernel("void(f8[:, ::1], UniTuple(f8, 3), f8, f8, f8)")
def predict(
    filter_: Array, thrust: tuple[float, float, float], duration: float, rate: float, doubt: float
) -> None:
    """Advance by `duration` under the commanded thrust, whose effect is uncertain by the share `doubt`."""
    # Averaged over an orbit, transverse thrust changes the drift by -3 times itself; radial shifts the arc.
    to_drift = -3 * thrust[1] * duration
    to_arc = to_drift * duration / 2 - 2 * thrust[0] * duration / rate
    impulse = sqrt(thrust[0] ** 2 + thrust[1] ** 2 + thrust[2] ** 2) * duration
    if impulse > 0:
        filter_[SCALE, SCALE] += _SCALE_WANDER**2
        filter_[FAULT, SCALE] = 1.0
    _shear(filter_, ARC, DRIFT, duration)
    _shear(filter_, ARC, DRAG, duration**2 / 2)
    _shear(filter_, ARC, SCALE, to_arc)
    _shear(filter_, DRIFT, DRAG, duration)
    _shear(filter_, DRIFT, SCALE, to_drift)
    days, drag = duration / DAY_S, abs(filter_[MEAN, DRAG])
    filter_[ARC, ARC] += (doubt * impulse * (2 / rate + 1.5 * duration)) ** 2 + days
    filter_[DRIFT, DRIFT] += (3 * doubt * impulse) ** 2 + hypot(_DRIFT_WANDER_M_S, 3e3 * drag) ** 2 * days
    filter_[DRAG, DRAG] += hypot(_DRAG_WANDER_M_S2, 0.3 * drag) ** 2 * days
    filter_[BIAS, BIAS] += (0.01 * to_drift) ** 2 + _DRIFT_WANDER_M_S**2 * days


@inner
def _misfit(filter_: Array, errors: tuple[float, float], noise: tuple[float, float], fault: float) -> float:
    """Squared Mahalanobis distance of a fix, with `fault` times the fault vector's share added."""
    arc_fault, drift_fault = filter_[FAULT, ARC], filter_[FAULT, DRIFT]
    arc = filter_[ARC, ARC] + noise[0] ** 2 + fault * 1.1 * arc_fault**2
    drift = filter_[DRIFT, DRIFT] + 2 * filter_[DRIFT, BIAS] + filter_[BIAS, BIAS] + noise[1] ** 2
    drift += fault * 1.1 * drift_fault**2
    both = filter_[ARC, DRIFT] + filter_[ARC, BIAS] + fault * arc_fault * drift_fault
    weighted = errors[0] ** 2 * drift - 2 * errors[0] * errors[1] * both + errors[1] ** 2 * arc
    return float(weighted / (arc * drift - both**2))


@inner
def _absorb(filter_: Array, state: int, bias: float, measured: float, noise: float) -> None:
    """Update with a measurement of one state plus `bias` times the BIAS state."""
    shared = filter_[_SCRATCH]
    for k in range(STATES):
        shared[k] = filter_[k, state] + bias * filter_[k, BIAS]
    variance = shared[state] + bias * shared[BIAS] + noise**2
    error = measured - filter_[MEAN, state] - bias * filter_[MEAN, BIAS]
    for i in range(STATES):
        filter_[MEAN, i] += shared[i] * error / variance
        for k in range(STATES):
            filter_[i, k] -= shared[i] * shared[k] / variance


@kernel("b1(f8[:, ::1], f8, f8, UniTuple(f8, 2))")
def correct(filter_: Array, arc: float, drift: float, noise: tuple[float, float]) -> bool:
    """Take in a fix, unless it is an outlier that not even a thruster fault explains."""
    mean, fault = filter_[MEAN], filter_[FAULT]
    errors = (arc - mean[ARC], drift - mean[DRIFT] - mean[BIAS])
    misfit = _misfit(filter_, errors, noise, 0.0)
    if misfit > _SURPRISE and _misfit(filter_, errors, noise, 1.0) < min(GATE, misfit / 2):
        for i in range(STATES):
            filter_[i, i] += 0.1 * fault[i] ** 2
            for k in range(STATES):
                filter_[i, k] += fault[i] * fault[k]
    elif not misfit < GATE:
        return False
    _absorb(filter_, ARC, 0.0, arc, noise[0])
    _absorb(filter_, DRIFT, 1.0, drift, noise[1])
    mean[SCALE] = min(max(mean[SCALE], 0.0), 3.0)
    for i in range(STATES):
        fault[i] *= 0.7
    fault[SCALE] = 0.0
    return True
