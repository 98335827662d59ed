"""Burn, drift, burn: the drift rate that covers a distance in a given time on the least fuel."""

from typing import NamedTuple

_LONGEST = 1e3  # times the requested duration


class Ability(NamedTuple):
    """Limits on the drift rate. Each m/s of delta-v changes that rate by 3 m/s."""

    accel: float  # m/s^2
    fastest: float  # m/s; set by the altitude band
    total: float  # m/s of change that the fuel pays for
    spread_s: float  # a change of rate takes at least a lap, so that it can leave the orbit circular

    def burn_s(self, change: float) -> float:
        return max(abs(change) / self.accel, self.spread_s)


def _cruise(distance: float, rate: float, duration: float, ability: Ability) -> float | None:
    def covered(cruise: float) -> float:
        first, last = ability.burn_s(cruise - rate), ability.burn_s(cruise)
        return cruise * duration - (cruise - rate) * first / 2 - cruise * last / 2

    both = min(ability.accel * duration, ability.total)
    one = ability.accel * (duration - ability.spread_s)
    low = max((rate - both) / 2, rate - one, -one, -ability.fastest)
    high = min((rate + both) / 2, rate + one, one, ability.fastest)
    if abs(rate) > both or low > high or duration < 2 * ability.spread_s:
        return None
    if not covered(low) <= distance <= covered(high):
        return None
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if covered(middle) < distance else (low, middle)
    return low


def plan_transfer(
    distance: float, rate: float, duration: float, ability: Ability
) -> tuple[float, float] | None:
    """Cruise rate and duration to come to rest `distance` away, starting at `rate`.

    The duration is the one asked for or else the shortest feasible. None if there is none.
    """
    too_short = enough = duration
    while (cruise := _cruise(distance, rate, enough, ability)) is None:
        too_short, enough = enough, 2 * enough
        if enough > _LONGEST * duration:
            return None
    while enough - too_short > 1e-3 * enough:
        middle = (too_short + enough) / 2
        if (found := _cruise(distance, rate, middle, ability)) is None:
            too_short = middle
        else:
            enough, cruise = middle, found
    return cruise, enough


def coast_s(distance: float, rate: float, push: float, longest_s: float, ability: Ability) -> float | None:
    """How long to coast before braking, to come to rest `distance` ahead. None if that is over `longest_s`.

    Drag changes the rate by `push` each second.
    """

    def short_m(time_s: float) -> float:
        speed = max(rate + push * time_s, 0.0)
        return distance - (rate + push * time_s / 2) * time_s - speed * ability.burn_s(speed) / 2

    early_s, late_s = 0.0, min(longest_s, max(rate, 0.0) / -push) if push < 0 else longest_s
    if short_m(late_s) > 0:
        return None
    for _ in range(20):
        middle_s = (early_s + late_s) / 2
        early_s, late_s = (middle_s, late_s) if short_m(middle_s) > 0 else (early_s, middle_s)
    return early_s
