"""One `earth` plan for 66 satellites, beside L-BFGS-B on the same kernel.

The peer takes the place of our descent, from the same three starts on the full grid. Its best answer is made
safe by the same best replies, as a plan must be. Cost is the outage that is left plus the price of the fuel.
"""

import time
from unittest.mock import patch

import numpy as np
from scipy.optimize import minimize

from onboard.earth.scene import TARGET
from onboard.earth.search import Search
from onboard.kernels import Array
from tests.patterns import Pattern

LOSSES = range(1, 67, 6)
REPEATS = 3


class Ours(Search):
    def cost(self) -> float:
        self._ground.lay(self._sky, self._movers)
        return self._cost(self._sky[self._movers, TARGET])


class Peer(Ours):
    def run(self) -> None:
        self._ground.lay(self._sky, self._movers)
        bounds = np.column_stack([self._lower, self._upper])
        answers = [
            minimize(self._smooth, np.clip(start, *bounds.T), jac=True, method="L-BFGS-B", bounds=bounds)
            for start in self._starts()
        ]
        self._settle(min(answers, key=lambda answer: answer.fun).x)

    def _smooth(self, targets: Array) -> tuple[float, Array]:
        """In ppm, which suits SciPy's default tolerances, and with the fuel's kinks rounded as in ours."""
        cost, slope = self._ground.outage(targets)
        for kink in (self._phase, self._coasting):
            off = (targets - kink) / self._least_move
            near = np.clip(off, -1, 1)
            cost += self._price_per_burn_rad * self._least_move * float((near * (off - near / 2)).sum())
            slope += self._price_per_burn_rad * near
        return 1e6 * cost, 1e6 * slope


def _planned(pattern: Pattern, lost: int, kind: type[Ours]) -> tuple[float, float]:
    """Seconds of the search, and its cost."""
    results = []

    class Timed(kind):  # type: ignore[valid-type,misc]
        def run(self) -> None:
            began = time.perf_counter()
            super().run()
            results.append((time.perf_counter() - began, self.cost()))

    with patch("onboard.earth.planner.Search", Timed):
        for _ in range(REPEATS):
            pattern.moves(pattern.members(lost))
    return min(results)


def measure() -> dict[str, float]:
    pattern = Pattern("star-6x11")
    ours, peer = (
        np.mean([_planned(pattern, lost, kind) for lost in LOSSES], axis=0) for kind in (Ours, Peer)
    )
    return {
        "ours s": ours[0],
        "L-BFGS-B s": peer[0],
        "speed-up": peer[0] / ours[0],
        "ours ppm": 1e6 * ours[1],
        "L-BFGS-B ppm": 1e6 * peer[1],
        "cost ratio": ours[1] / peer[1],
    }
