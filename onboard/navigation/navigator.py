"""Keeps the best estimate of where the satellite is, through outliers, outages and spoofing."""

from math import hypot, inf, pi, sqrt

import numpy as np

from interfaces.config import FlightConfig
from interfaces.step import NO_THRUST, Vector
from onboard.journal import Journal
from onboard.navigation import elements, kalman
from onboard.navigation.kalman import ARC, BIAS, DRAG, DRIFT, MEAN, SCALE
from onboard.sensing.fix import Fix

_JUMP_M = 2e3
# What the first-order J2 model leaves out, higher zonals included; and rounding, for a point mass.
_MODEL_ERROR = {True: (40.0, 0.03), False: (1.0, 1e-3)}


class Navigator:
    def __init__(self, config: FlightConfig, journal: Journal) -> None:
        self._journal = journal
        self._settings = settings = config.navigation
        self._radius, self._rate = config.frame.radius_m, config.frame.rate_rad_s
        self._j2, self._period_s = config.frame.j2, config.control.period_s
        self._model = np.array([*config.frame, *config.plane])
        self._fix = np.zeros(elements.SIZE)
        arc_floor, drift_floor = _MODEL_ERROR[self._j2 > 0]
        speed_noise = hypot(settings.velocity_noise_m_s, self._rate * settings.position_noise_m)
        self._noise = hypot(2 * speed_noise / self._rate, arc_floor), hypot(3 * speed_noise, drift_floor)
        self.filter = np.zeros((kalman.ROWS, kalman.STATES))
        self.filter[MEAN, SCALE] = 1.0
        self.local = np.zeros(elements.SIZE)  # the last good fix, reckoned forward
        self.raw = np.zeros(4)  # the last fix, good or not, reckoned forward
        self.time_s = 0.0
        self.good_s = -inf
        self.raw_s = -inf
        self.rejecting_s = inf
        self.displaced_m = 0.0  # sum of the jumps between fixes: it returns to zero when spoofing ends

    def resume(self, phase_rad: float, thrust_scale: float) -> None:
        """Say roughly where the satellite is, to settle which turn the first fix belongs to."""
        self.filter[MEAN, ARC] = self.local[elements.ARC] = phase_rad * self._radius
        self.filter[MEAN, SCALE] = thrust_scale

    @property
    def started(self) -> bool:
        return self.good_s > -inf

    @property
    def fresh(self) -> bool:
        return self.good_s == self.time_s

    @property
    def blind(self) -> bool:
        return self.time_s - self.good_s > self._settings.coast_s

    @property
    def noise(self) -> tuple[float, float]:
        """One sigma of a fix's arc and drift rate."""
        return self._noise

    def estimate(self, state: int) -> float:
        return self.filter.item(MEAN, state)

    def sigma(self, state: int) -> float:
        return sqrt(max(self.filter.item(state, state), 0.0))

    def doubt_thruster(self) -> None:
        self.filter[SCALE, SCALE] += 1.0

    def lead_s(self, fix: Fix) -> float | None:
        """How much later than `fix.time_s` the last good fix's orbit passes this position.

        It is found within half an orbit, and is None if no shift of time explains the fix.
        """
        seen, near = np.zeros(elements.SIZE), self.local.item(elements.ARC)
        if not self.started or not elements.observe(*fix[1:], fix.time_s, self._model, near, seen):
            return None
        expected_m = self.estimate(ARC) + self.estimate(DRIFT) * (fix.time_s - self.time_s)
        return (seen.item(elements.MEAN_ARC) - expected_m) / (self._radius * self._rate)

    def update(
        self, now: float, given: Fix | None, thrust: Vector, thrust_until_s: float, flown: bool
    ) -> None:
        """Advance to `now` under the thrust last commanded, if that was `flown`, and take in the fix."""
        thrust = thrust if flown else NO_THRUST
        if self.started:
            burnt_s = min(max(thrust_until_s, self.time_s), now)
            self._advance(thrust, burnt_s - self.time_s)
            self._advance(NO_THRUST, now - burnt_s)
        self.time_s = now
        if given is None:
            return
        fix, near = self._fix, self.local.item(elements.ARC)
        sane = elements.observe(*given[1:], given.time_s, self._model, near, fix)
        if sane and (not self.started or now - self.rejecting_s > self._settings.reacquire_s):
            self._acquire()
        elif not (sane and self._continuous(hypot(*thrust)) and self._correct()):
            self._journal.count("fixes_rejected")
            if sane and self.rejecting_s == inf:
                self.rejecting_s = now
            return
        self.local[:] = fix
        self.good_s, self.rejecting_s = now, inf

    def _advance(self, thrust: Vector, duration: float) -> None:
        if duration > 0:
            local, scale = self.local, self.estimate(SCALE)
            # The mean model is linear about a circle at the nominal altitude.
            offset = local.item(elements.ECCENTRICITY) + abs(local.item(elements.HEIGHT)) / self._radius
            kalman.predict(self.filter, thrust, duration, self._rate, 0.03 + 3 * offset)
            for state in (local, self.raw):
                elements.reckon(state, self._radius, scale * thrust[0], scale * thrust[1], duration)

    def _continuous(self, thrust: float) -> bool:
        """False while the fixes stand displaced by a jump that no thrust could have made."""
        jump = self._fix.item(elements.ARC) - self.raw.item(elements.ARC)
        limit = _JUMP_M + 6 * self._noise[0] + thrust * self._period_s**2
        if self.time_s - self.raw_s > 1.5 * self._period_s:
            self.displaced_m = 0.0  # nothing to compare with; the filter alone judges
        elif abs(jump) > limit:
            self.displaced_m = self.displaced_m + jump if abs(self.displaced_m + jump) > 2 * limit else 0.0
        self.raw[:], self.raw_s = self._fix[:4], self.time_s
        return not self.displaced_m

    def _correct(self) -> bool:
        fix = self._fix
        unmodelled = 3 * pi * self._j2 * self._radius * fix.item(elements.ECCENTRICITY)
        noise = self._noise[0] + unmodelled, self._noise[1]
        return kalman.correct(self.filter, fix.item(elements.MEAN_ARC), fix.item(elements.DRIFT), noise)

    def _acquire(self) -> None:
        if self.started:
            self._journal.note("navigation", "the fixes have disagreed for so long that they are believed")
        scale = self.estimate(SCALE)
        self.filter[:] = 0.0
        self.filter[MEAN, ARC] = self._fix[elements.MEAN_ARC]
        self.filter[MEAN, DRIFT] = self._fix[elements.DRIFT]
        self.filter[MEAN, SCALE] = scale
        bias = 2 * _MODEL_ERROR[self._j2 > 0][1]
        sigmas = {ARC: 1e3 + self._noise[0], DRIFT: 1 + self._noise[1], DRAG: 1e-5, SCALE: 0.05, BIAS: bias}
        for state, sigma in sigmas.items():
            self.filter[state, state] = sigma**2
        self._continuous(0.0)
        self.displaced_m = 0.0
        self._correct()
