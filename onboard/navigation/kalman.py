"""A Kalman filter for the mean motion along the ring."""

from math import exp, hypot, sqrt

from interfaces.earth import DAY_S
from onboard.kernels import Array, inner, kernel

# Mean arc (m), its rate (m/s), the push of drag on that rate (m/s^2), real over commanded thrust,
# and the offset between the rate that orbital energy implies and the real one (m/s).
ARC, DRIFT, DRAG, SCALE, BIAS = range(5)
# The shares of the modelled zonal and tesseral field that the world really has.
ZONAL, TESSERAL = range(5, 7)
# Errors of the measured arc and rate that last longer than one fix, and average out in the end.
SWING, RIPPLE = range(7, 9)
STATES = 9
# One array holds the filter. Its first rows are the covariance; then come the estimate, the effect that
# a recent change in thrust scale would have had by now, what each measurement sees of them, and scratch.
MEAN, FAULT, SEES_ARC, SEES_DRIFT, _SCRATCH = range(STATES, STATES + 5)
ROWS = STATES + 5

GATE = 36.0  # squared sigmas
_SURPRISE = 14.0  # beyond this while thrusting, suspect the thruster
_SCALE_WANDER = 0.01  # per control period under thrust
_DRIFT_WANDER_M_S = 1e-3  # per root day, as is the next
_DRAG_WANDER_M_S2 = 3e-8
_SWING_S, _RIPPLE_S = 3 * 3600.0, 900.0  # correlation times

Pair = tuple[float, float]


def doubt_field(filter_: Array) -> None:
    """The world may have all of the modelled field, or none."""
    for share in (ZONAL, TESSERAL):
        filter_[MEAN, share], filter_[share, share] = 0.5, 0.5**2


@inner
def _shear(filter_: Array, row: int, source: int, weight: float) -> None:
    """Add `weight` times one state to another, in the covariance, the estimate and the fault vector."""
    for k in range(STATES):
        filter_[row, k] += weight * filter_[source, k]
    for k in range(FAULT + 1):
        filter_[k, row] += weight * filter_[k, source]


@inner
def _fade(filter_: Array, state: int, sigma: float, lifetimes: float) -> None:
    kept = exp(-lifetimes)
    _shear(filter_, state, state, kept - 1)
    filter_[state, state] += sigma**2 * (1 - kept**2)


@kernel("void(f8[:, ::1], UniTuple(f8, 3), f8, UniTuple(f8, 2), f8, UniTuple(f8, 2))")
def predict(
    filter_: Array,
    thrust: tuple[float, float, float],
    duration: float,
    pace: Pair,
    doubt: float,
    lasting: Pair,
) -> None:
    """Advance by `duration` under the commanded thrust, whose effect is uncertain by the share `doubt`.

    `pace` is the orbital rate and the control period, and `lasting` the sigmas of SWING and RIPPLE.
    """
    rate, period = pace
    # Averaged over an orbit, transverse thrust changes the drift by -3 times itself; radial shifts the arc.
    to_drift = -3 * thrust[1] * duration
    to_arc = to_drift * duration / 2 - 2 * thrust[0] * duration / rate
    impulse = sqrt(thrust[0] ** 2 + thrust[1] ** 2 + thrust[2] ** 2) * duration
    if impulse > 0:
        filter_[SCALE, SCALE] += _SCALE_WANDER**2 * duration / period
        filter_[FAULT, SCALE] = 1.0
    _shear(filter_, ARC, DRIFT, duration)
    _shear(filter_, ARC, DRAG, duration**2 / 2)
    _shear(filter_, ARC, SCALE, to_arc)
    _shear(filter_, DRIFT, DRAG, duration)
    _shear(filter_, DRIFT, SCALE, to_drift)
    _fade(filter_, SWING, lasting[0], duration / _SWING_S)
    _fade(filter_, RIPPLE, lasting[1], duration / _RIPPLE_S)

    days, drag = duration / DAY_S, abs(filter_[MEAN, DRAG])
    filter_[ARC, ARC] += (doubt * impulse * (2 / rate + 1.5 * duration)) ** 2 + days
    filter_[DRIFT, DRIFT] += (3 * doubt * impulse) ** 2
    filter_[BIAS, BIAS] += (
        (0.002 * to_drift) ** 2 + (0.01 * thrust[2] * duration) ** 2 + _DRIFT_WANDER_M_S**2 * days
    )
    # Random walks of the drift rate and of drag, integrated, so that they hold across a gap of days too.
    walk = hypot(_DRIFT_WANDER_M_S, 3e3 * drag) ** 2 * days
    run = hypot(_DRAG_WANDER_M_S2, 0.7 * drag) ** 2 * days
    filter_[ARC, ARC] += walk * duration**2 / 3 + run * duration**4 / 20
    filter_[DRIFT, DRIFT] += walk + run * duration**2 / 3
    filter_[DRAG, DRAG] += run


@inner
def _seen(filter_: Array, sees: int, row: int) -> float:
    total = 0.0
    for k in range(STATES):
        total += filter_[sees, k] * filter_[row, k]
    return total


@inner
def _shared(filter_: Array, first: int, second: int) -> float:
    """Covariance of two measurements, less their noise."""
    total = 0.0
    for k in range(STATES):
        total += filter_[first, k] * _seen(filter_, second, k)
    return total


@kernel("UniTuple(f8, 2)(f8[:, ::1], UniTuple(f8, 2), UniTuple(f8, 4))")
def compare(filter_: Array, measured: Pair, field: tuple[float, float, float, float]) -> Pair:
    """Measured arc and drift rate less the expected ones, given the swings of the modelled field."""
    arc, drift = filter_[SEES_ARC], filter_[SEES_DRIFT]
    arc[ARC] = arc[SWING] = drift[DRIFT] = drift[BIAS] = drift[RIPPLE] = 1.0
    arc[ZONAL], drift[ZONAL], arc[TESSERAL], drift[TESSERAL] = field
    return measured[0] - _seen(filter_, SEES_ARC, MEAN), measured[1] - _seen(filter_, SEES_DRIFT, MEAN)


@inner
def _misfit(errors: Pair, arc: float, drift: float, both: float) -> float:
    """Squared Mahalanobis distance."""
    weighted = errors[0] ** 2 * drift - 2 * errors[0] * errors[1] * both + errors[1] ** 2 * arc
    return weighted / (arc * drift - both**2)


@inner
def _absorb(filter_: Array, sees: int, error: float, noise: float) -> None:
    gain = filter_[_SCRATCH]
    for k in range(STATES):
        gain[k] = _seen(filter_, sees, k)
    variance = _seen(filter_, sees, _SCRATCH) + noise**2
    for i in range(STATES):
        filter_[MEAN, i] += gain[i] * error / variance
        for k in range(STATES):
            filter_[i, k] -= gain[i] * gain[k] / variance


@kernel("b1(f8[:, ::1], UniTuple(f8, 2), UniTuple(f8, 2))")
def correct(filter_: Array, errors: Pair, noise: Pair) -> bool:
    """Take in the errors from `compare`, unless they are outliers that not even a thruster fault explains."""
    mean, fault = filter_[MEAN], filter_[FAULT]
    arc = _shared(filter_, SEES_ARC, SEES_ARC) + noise[0] ** 2
    drift = _shared(filter_, SEES_DRIFT, SEES_DRIFT) + noise[1] ** 2
    both = _shared(filter_, SEES_ARC, SEES_DRIFT)
    misfit = _misfit(errors, arc, drift, both)
    faulty = _misfit(
        errors, arc + 1.1 * fault[ARC] ** 2, drift + 1.1 * fault[DRIFT] ** 2, both + fault[ARC] * fault[DRIFT]
    )
    if misfit > _SURPRISE and faulty < min(GATE, misfit / 2):
        for i in range(STATES):
            filter_[i, i] += 0.1 * fault[i] ** 2
            for k in range(STATES):
                filter_[i, k] += fault[i] * fault[k]
    elif not misfit < GATE:
        return False
    measured_drift = errors[1] + _seen(filter_, SEES_DRIFT, MEAN)
    _absorb(filter_, SEES_ARC, errors[0], noise[0])
    _absorb(filter_, SEES_DRIFT, measured_drift - _seen(filter_, SEES_DRIFT, MEAN), noise[1])
    mean[SCALE] = min(max(mean[SCALE], 0.0), 3.0)
    for i in range(STATES):
        fault[i] *= 0.7
    fault[SCALE] = 0.0
    return True
