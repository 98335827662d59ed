"""Keeps the best estimate of where the satellite is, through outliers, outages and spoofing."""

from cmath import rect
from dataclasses import dataclass
from math import cos, hypot, inf, pi, sqrt

import numpy as np

from interfaces.config import FlightConfig
from interfaces.earth import DAY_S, ROTATION_RAD_S
from interfaces.step import NO_THRUST, Vector
from onboard.journal import Journal
from onboard.kernels import Array
from onboard.navigation import elements, field, kalman
from onboard.navigation.estimate import Estimate, Local
from onboard.navigation.kalman import (
    ARC,
    BIAS,
    DRAG,
    DRIFT,
    MEAN,
    RIPPLE,
    SCALE,
    SWING,
    TESSERAL,
    Pair,
)
from onboard.navigation.scatter import Scatter, ScatterState
from onboard.sensing.fix import Fix

EARLIEST_S, LEAST_LIFE_S = (
    2.0,
    60.0,
)  # a fix serves from this long before it is valid, for this long or a period
_JUMP_M = 2e3
_LONGEST_COAST_S = 10 * DAY_S  # in one step; after more, the estimate starts again
_BIAS_M_S = {True: 0.05, False: 2e-3}  # one sigma, with J2 and for a point mass
_RESPONSE_S = 3600.0  # within which a lag is taken to have built up


@dataclass(slots=True)
class NavigatorState:
    filter: Array
    local: Array  # the last good fix, reckoned forward
    raw: Array  # the last fix, good or not, reckoned forward
    scatter: ScatterState
    time_s: float = 0.0
    good_s: float = -inf
    raw_s: float = -inf
    rejecting_s: float = inf
    displaced_m: float = 0.0  # sum of the jumps between fixes: it returns to zero when spoofing ends
    impulse_m_s: float = 0.0  # commanded since the last fix
    tank_kg: float = inf  # at the last good fix
    drained: bool = True  # since then, or there is no gauge to say
    last_fix: tuple[float, Vector, Vector] | None = None  # the last good one

    @classmethod
    def near(cls, arc_m: float, thrust_scale: float) -> "NavigatorState":
        """Roughly where the satellite is settles which turn the first fix belongs to."""
        filter_, local = np.zeros((kalman.ROWS, kalman.STATES)), np.zeros(elements.SIZE)
        filter_[MEAN, ARC] = local[elements.ARC] = arc_m
        filter_[MEAN, SCALE] = thrust_scale
        return cls(filter_, local, np.zeros(4), ScatterState())


class Navigator:
    def __init__(self, config: FlightConfig, journal: Journal, state: NavigatorState) -> None:
        frame, plane = config.frame, config.plane
        self._journal, self._settings = journal, config.navigation
        self._radius, self._rate, self._j2 = frame.radius_m, frame.rate_rad_s, frame.j2
        self._period_s = config.control.period_s
        self._stuck_m_s2 = config.propulsion.max_accel_m_s2 * (config.control.mode == "drift")
        self._model = np.array(frame)
        self._speed = frame.radius_m * (frame.rate_rad_s + frame.node_rate_rad_s * cos(plane.inclination_rad))
        self._greenwich_rad = config.epoch.greenwich_rad if config.epoch else None
        self._field = None
        if frame.j2:
            self._field = field.response(
                self._radius, plane.inclination_rad, self._rate, plane.node_rate_rad_s
            )
        self._fix, self._scratch = np.zeros(elements.SIZE), np.zeros(2 * field.WAVES)
        self._state, self._scatter = state, Scatter(config, self._field, state.scatter)
        self.estimate = self._summarise()

    def _summarise(self) -> Estimate:
        state = self._state
        mean, covariance = state.filter[MEAN].tolist(), state.filter.item
        return Estimate(
            state.time_s,
            state.good_s,
            state.time_s - state.good_s > self._settings.coast_s,
            mean[ARC],
            mean[DRIFT],
            mean[DRAG],
            mean[SCALE],
            sqrt(max(covariance(DRIFT, DRIFT), 0.0)),
            sqrt(max(covariance(DRAG, DRAG), 0.0)),
            sqrt(max(covariance(SCALE, SCALE), 0.0)),
            self._scatter.noise,
            Local._make(state.local.tolist()),
            self._pulls(),
        )

    def _pulls(self) -> tuple[tuple[complex, float], ...]:
        """As far as the world has shown that it has the field."""
        if not (self._field and self._field.resonances) or self._greenwich_rad is None:
            return ()
        state, share = self._state, min(max(self._mean(TESSERAL), 0.0), 1.0)
        argument, faster = state.local.item(elements.ARGUMENT), self._mean(DRIFT) / self._radius
        longitude = state.local.item(elements.NODE) - self._greenwich_rad - ROTATION_RAD_S * state.time_s
        return tuple(
            (pull * rect(share, multiple * argument + order * longitude), rate + multiple * faster)
            for multiple, order, pull, rate in self._field.resonances
        )

    @property
    def _started(self) -> bool:
        return self._state.good_s > -inf

    def _mean(self, which: int) -> float:
        return self._state.filter.item(MEAN, which)

    def doubt_thruster(self) -> None:
        self._state.filter[SCALE, SCALE] += 1.0
        self.estimate = self._summarise()

    def doubt_drift(self, drift_m_s: float) -> None:
        self._state.filter[DRIFT, DRIFT] += drift_m_s**2
        self.estimate = self._summarise()

    @property
    def last_fix(self) -> tuple[float, Vector, Vector] | None:
        return self._state.last_fix

    def gauge(self, propellant_kg: float | None) -> None:
        """Before an update."""
        state = self._state
        if propellant_kg is not None:
            state.drained = propellant_kg < state.tank_kg
            if state.rejecting_s == inf:
                state.tank_kg = propellant_kg

    def lead_s(self, fix: Fix) -> float | None:
        """What to add to the fix's time for it to fit the estimate; None if it is no orbit near ours."""
        if not self._started or not self._observe(fix):
            return None
        return self._errors(fix.time_s, fix.time_s - self._state.time_s)[0] / self._speed

    def update(
        self, now: float, fix: Fix | None, thrust: Vector, thrust_until_s: float, flown: bool
    ) -> Estimate:
        """Advance to `now` under the thrust last commanded, if that was `flown`, and take in the fix."""
        state = self._state
        thrust, good = thrust if flown else NO_THRUST, False
        if fix is not None and not -EARLIEST_S <= now - fix.time_s <= max(self._period_s, LEAST_LIFE_S):
            self._journal.count("fixes_rejected")
        elif fix is not None and fix.time_s != state.raw_s:  # a receiver may repeat its last fix
            self._advance(min(fix.time_s, now), thrust, thrust_until_s)
            good = self._take(fix, thrust, flown)
        self._advance(now, thrust, thrust_until_s)
        if good:
            state.good_s, state.rejecting_s = now, inf
        self.estimate = self._summarise()
        return self.estimate

    def coast(self, now: float, thrust: Vector, thrust_until_s: float, flown: bool) -> None:
        """Between control steps, before the thrust changes. A fix stays fresh until the next of them."""
        fresh = self.estimate.fresh
        self._advance(now, thrust if flown else NO_THRUST, thrust_until_s)
        if fresh:
            self._state.good_s = self._state.time_s
        self.estimate = self._summarise()

    def _advance(self, time_s: float, thrust: Vector, thrust_until_s: float) -> None:
        state = self._state
        if time_s <= state.time_s:
            return
        if time_s - state.time_s > _LONGEST_COAST_S:
            state.rejecting_s = -inf
        elif self._started:
            burnt_s = min(max(thrust_until_s, state.time_s), time_s)
            self._predict(thrust, burnt_s - state.time_s)
            self._predict(NO_THRUST, time_s - burnt_s)
        state.time_s = time_s

    def _predict(self, thrust: Vector, duration: float) -> None:
        state = self._state
        if duration > 0:
            local, scale = state.local, self._mean(SCALE)
            # The mean model is linear about a circle at the nominal altitude.
            offset = local.item(elements.ECCENTRICITY) + abs(local.item(elements.HEIGHT)) / self._radius
            pace = self._rate, self._period_s
            if pull := self.estimate.pull_m_s2(duration):
                state.filter[MEAN, ARC] -= pull * duration**2 / 2
                state.filter[MEAN, DRIFT] += pull * duration
            kalman.predict(state.filter, thrust, duration, pace, 0.03 + 3 * offset, self._scatter.lasting)
            for place in (local, state.raw):
                elements.reckon(place, self._radius, scale * thrust[0], scale * thrust[1], duration)
            local[elements.ARGUMENT] += (self._rate + self._mean(DRIFT) / self._radius) * duration
            local[elements.NODE] += self._model.item(3) * duration
            state.impulse_m_s += hypot(*thrust) * duration

    def _observe(self, fix: Fix) -> bool:
        near = self._state.local.item(elements.ARC)
        return elements.observe(fix.position_m, fix.velocity_m_s, fix.time_s, self._model, near, self._fix)

    def _take(self, fix: Fix, thrust: Vector, flown: bool) -> bool:
        state = self._state
        if not self._observe(fix):
            self._journal.count("fixes_rejected")
            return False
        if early_s := fix.time_s - state.time_s:  # it is from before the last step, or just after this one
            scale = self._mean(SCALE)
            elements.reckon(self._fix, self._radius, scale * thrust[0], scale * thrust[1], -early_s)
            self._fix[elements.DRIFT] += 3 * scale * thrust[1] * early_s
        if not self._started or state.time_s - state.rejecting_s > self._settings.reacquire_s:
            self._acquire(fix.time_s)
        good = self._correct(fix.time_s, hypot(*thrust), flown)
        if good:
            state.local[:], state.last_fix = self._fix, (fix.time_s, fix.position_m, fix.velocity_m_s)
        else:
            self._journal.count("fixes_rejected")
            state.rejecting_s = min(state.rejecting_s, state.time_s)
        return good

    def _errors(self, valid_s: float, early_s: float) -> Pair:
        """The fix in hand, less what the filter expects of one that is valid `early_s` after its own time."""
        fix, swings = self._fix, (0.0, 0.0, 0.0, 0.0)
        if self._field:
            longitude = fix.item(elements.NODE) - (self._greenwich_rad or 0.0) - ROTATION_RAD_S * valid_s
            swings = field.swings(self._field.series, fix.item(elements.ARGUMENT), longitude, self._scratch)
            if self._greenwich_rad is None:
                swings = swings[0], swings[1], 0.0, 0.0
        arc = fix.item(elements.MEAN_ARC) - self._mean(DRIFT) * early_s
        return kalman.compare(self._state.filter, (arc, fix.item(elements.DRIFT)), swings)

    def _correct(self, valid_s: float, thrust: float, flown: bool) -> bool:
        state = self._state
        scatter, early_s = self._scatter, valid_s - state.time_s
        errors = self._errors(valid_s, early_s)
        residual = errors[1] + self._mean(RIPPLE)
        burning, steady = state.impulse_m_s > 0, valid_s - state.raw_s < 2.5 * self._period_s
        mean_thrust = state.impulse_m_s / self._period_s
        state.impulse_m_s = 0.0
        if steady and not burning:  # what a burn leaves unexplained is no noise of the receiver
            scatter.learn(errors[0] + self._mean(SWING), residual)
        else:
            scatter.interrupt()
        if not self._continuous(valid_s, thrust, errors[0]):
            return False
        if not flown and state.rejecting_s < inf:  # twice running: whoever flies it has made a burn
            self._loosen(*errors)
        elif state.rejecting_s < inf and (push := self._stuck_push_m_s2(*errors)):
            self._loosen(*errors)
            state.filter[DRAG, DRAG] += push**2
        arc_noise, drift_noise = scatter.cautious_noise
        arc_noise += 3 * pi * self._j2 * self._radius * self._fix.item(elements.ECCENTRICITY)  # not modelled
        slip = thrust * abs(early_s)
        if not kalman.correct(
            state.filter, errors, (arc_noise + 2 * slip / self._rate, drift_noise + 3 * slip)
        ):
            return False
        if steady and state.rejecting_s == inf and (lag := scatter.follow(residual, burning)):
            self._loosen(0.0, lag, mean_thrust)
        return True

    def _stuck_push_m_s2(self, arc_m: float, drift_m_s: float) -> float:
        """The push of a thruster that has stuck on, or has come free, if that explains these errors."""
        state, push, noise = self._state, 3 * self._stuck_m_s2, self._scatter.cautious_noise
        span_s = state.time_s - state.good_s
        possible = state.drained or abs(self._mean(DRAG)) > push / 4
        fits = (
            4 * noise[1] < abs(drift_m_s) < 2 * push * span_s
            and abs(arc_m) < abs(drift_m_s) * span_s + 6 * noise[0]
        )
        return push if possible and fits else 0.0

    def _loosen(self, arc_m: float, drift_m_s: float, thrust: float = 0.0) -> None:
        """Allow for a push that was not foreseen: a storm, another's burn, or else its own thruster."""
        filter_, push = self._state.filter, abs(drift_m_s) / _RESPONSE_S
        filter_[ARC, ARC] += arc_m**2 + (drift_m_s * _RESPONSE_S / 4) ** 2
        filter_[DRIFT, DRIFT] += drift_m_s**2
        if thrust:
            filter_[SCALE, SCALE] += min(push / thrust, 1.0) ** 2
            push = min(push, abs(filter_.item(MEAN, DRAG)))
        filter_[DRAG, DRAG] += push**2

    def _continuous(self, valid_s: float, thrust: float, error_m: float) -> bool:
        """False while the fixes stand displaced by a jump that no thrust could have made."""
        state = self._state
        jump = self._fix.item(elements.ARC) - state.raw.item(elements.ARC)
        limit = _JUMP_M + 6 * self._scatter.noise[0] + thrust * self._period_s**2
        if abs(jump) > limit:
            state.displaced_m += jump
        # After a gap there is nothing to compare with, and the filter alone judges.
        gap = valid_s - state.raw_s > 1.5 * self._period_s
        if gap or abs(state.displaced_m) <= 2 * limit or abs(error_m) < _JUMP_M:
            state.displaced_m = 0.0
        state.raw[:], state.raw_s = self._fix[:4], valid_s
        return not state.displaced_m

    def _acquire(self, valid_s: float) -> None:
        """Start the estimate from the fix in hand."""
        state = self._state
        if self._started:
            self._journal.note("navigation", "the fixes have disagreed for so long that they are believed")
        filter_, scale = state.filter, self._mean(SCALE)
        filter_[:] = 0.0
        filter_[MEAN, SCALE] = scale
        kalman.doubt_field(filter_)
        filter_[MEAN, ARC], filter_[MEAN, DRIFT] = self._errors(valid_s, 0.0)
        (arc_noise, drift_noise), (swing, ripple) = self._scatter.noise, self._scatter.lasting
        sigmas = {ARC: 1e4 + arc_noise, DRIFT: 1 + drift_noise, DRAG: 1e-5, SCALE: 0.05}
        sigmas |= {BIAS: _BIAS_M_S[self._j2 > 0], SWING: swing, RIPPLE: ripple}
        for which, sigma in sigmas.items():
            filter_[which, which] = sigma**2
        state.raw_s, state.rejecting_s = -inf, inf
