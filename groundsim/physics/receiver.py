"""The errors of one satellite's fixes."""

import math

import numpy as np

from groundsim.physics.jit import Array
from groundsim.physics.model import World


class Receiver:
    """On each axis, white noise plus a first-order Gauss-Markov process. They share the variance."""

    def __init__(self, world: World, random: np.random.Generator) -> None:
        sigma = np.repeat([world.position_noise_m, world.velocity_noise_m_s], 3)
        share = world.correlated_share if world.noise_correlation_s else 0.0
        self._white, self._slow = sigma * math.sqrt(1 - share), sigma * math.sqrt(share)
        self._noisy, self._correlated = bool(sigma.any()), bool(self._slow.any())
        self._random, self._correlation_s = random, world.noise_correlation_s
        self._wander, self._last_s = np.zeros(6), -math.inf

    def measure(self, state: Array, time_s: float) -> Array:
        if self._noisy:
            state = state + self._white * self._random.standard_normal(6)
        if self._correlated:
            kept = math.exp(-abs(time_s - self._last_s) / self._correlation_s)
            self._wander = kept * self._wander + math.sqrt(1 - kept**2) * self._random.standard_normal(6)
            self._last_s = time_s
            state = state + self._slow * self._wander
        return state
