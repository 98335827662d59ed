"""Learns how far the fixes really scatter, which may be more than the filter was told or can model."""

from dataclasses import dataclass
from math import exp, hypot, sqrt

from interfaces.config import FlightConfig
from onboard.navigation.field import Response
from onboard.navigation.kalman import Pair

_MEMORY_S = 6 * 3600.0
_PRIOR_S = 3600.0  # the doubt of the field model at the start weighs as much as this long a record
_LAG_S = 1200.0
_CLIP = 25.0  # squared sigmas: one wild fix teaches no more than this
_WORST = 3e3, 1.0  # m and m/s; fixes that scatter more are faulty, unless the configuration says so
# What the models leave out in a world that they suit, for one with J2 and for a point mass.
_FLOOR = {True: (15.0, 0.008), False: (1.0, 1e-3)}
_LEAST_SWING = 0.1  # share of the field's: terms above the model's degree, the Sun and the Moon


@dataclass(slots=True)
class ScatterState:
    arc_m2: float = 0.0  # variance from one fix to the next, as is the next
    drift_m2_s2: float = 0.0
    spread_m2_s2: float = 0.0  # variance of the drift rate about `lag_m_s`; 0 until the configuration sets it
    lag_m_s: float = 0.0  # recent mean of the drift rate's residual
    last: Pair | None = None
    fixes: int = 0


class Scatter:
    """Works on residuals: the measured arc and drift rate, less all but the filter's short-lived states."""

    def __init__(self, config: FlightConfig, field: Response | None, state: ScatterState) -> None:
        settings, rate = config.navigation, config.frame.rate_rad_s
        speed_noise = hypot(settings.velocity_noise_m_s, rate * settings.position_noise_m)
        self._floor = _FLOOR[field is not None]
        self._told = hypot(2 * speed_noise / rate, self._floor[0]), hypot(3 * speed_noise, self._floor[1])
        self._worst = max(_WORST[0], self._told[0]), max(_WORST[1], self._told[1])
        self._field = (field.arc_m, field.drift_m_s) if field else (0.0, 1.0)
        self._period_s = config.control.period_s
        if not state.spread_m2_s2:
            state.arc_m2, state.drift_m2_s2 = self._told[0] ** 2, self._told[1] ** 2
            state.spread_m2_s2 = state.drift_m2_s2 + (field.drift_m_s**2 if field else 0.0)
        self._state = state

    @property
    def noise(self) -> Pair:
        """One sigma of a fix's arc and drift rate."""
        return max(self._told[0], sqrt(self._state.arc_m2)), max(self._told[1], sqrt(self._state.drift_m2_s2))

    @property
    def cautious_noise(self) -> Pair:
        """The same, widened while only a few fixes bear it out."""
        (arc, drift), doubt = self.noise, 1 + 6 / (1 + self._state.fixes) ** 2
        return arc * doubt, drift * doubt

    @property
    def lasting(self) -> Pair:
        """One sigma of the errors that outlast a fix.

        What the field does to the arc is too slow to tell from real motion. So the share of the field that
        the model misses is judged from the drift rate, which it moves within minutes.
        """
        excess = sqrt(max(self._state.spread_m2_s2 - self._told[1] ** 2, 0.0))
        missed = min(1.5 * excess / self._field[1], 1.5)
        swing = hypot(self._field[0] * hypot(missed, _LEAST_SWING), self._told[0])
        return swing, hypot(1.3 * excess, 0.4 * self._told[1], 1.5 * sqrt(self._slow_m2_s2))

    @property
    def _slow_m2_s2(self) -> float:
        """What it was told of the drift rate's noise, and does not see from one fix to the next."""
        return max(0.7 * self._told[1] ** 2 - self._state.drift_m2_s2, 0.0)

    def interrupt(self) -> None:
        """The next residual cannot be compared with the last."""
        self._state.last = None

    def learn(self, arc_m: float, drift_m_s: float) -> None:
        """From rejected fixes too, or none would get in. A lasting offset, as a spoofer's, adds nothing."""
        state = self._state
        last, state.last = state.last, (arc_m, drift_m_s)
        if last is None:
            return
        state.fixes += 1
        weight = max(1 / (state.fixes + 1), min(self._period_s / _MEMORY_S, 0.01))
        noise, worst = self.noise, self._worst
        arc = min((arc_m - last[0]) ** 2 / 2, _CLIP * noise[0] ** 2)
        drift = min((drift_m_s - last[1]) ** 2 / 2, _CLIP * noise[1] ** 2)
        state.arc_m2 = min(state.arc_m2 + weight * (arc - state.arc_m2), worst[0] ** 2)
        state.drift_m2_s2 = min(state.drift_m2_s2 + weight * (drift - state.drift_m2_s2), worst[1] ** 2)

    def follow(self, drift_m_s: float, burning: bool) -> float:
        """Note an accepted fix. Returns how far the estimated drift rate lags, if that is beyond chance."""
        state = self._state
        period_s = self._period_s
        weight = 0.0 if burning else period_s / min(_PRIOR_S + state.fixes * period_s, _MEMORY_S)
        spread = max(state.spread_m2_s2, self.noise[1] ** 2)
        state.spread_m2_s2 += weight * (
            min((drift_m_s - state.lag_m_s) ** 2, _CLIP * spread) - state.spread_m2_s2
        )
        state.lag_m_s += (1 - exp(-period_s / _LAG_S)) * (drift_m_s - state.lag_m_s)
        if state.lag_m_s**2 < 4 * spread + 20 * self._slow_m2_s2:
            return 0.0
        lag, state.lag_m_s = state.lag_m_s, 0.0
        return lag
