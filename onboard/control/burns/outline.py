"""The rest of a move, as a burn, a drift and a burn. Only the coming lap is ever booked."""

from collections.abc import Sequence
from math import inf, tau

from interfaces.config import FlightConfig
from interfaces.step import Burn
from onboard.control.burns.motion import known_sinking
from onboard.control.burns.profile import Ability, plan_transfer
from onboard.navigation.estimate import Estimate

_TRIM_M_S = 0.03  # of drift; guidance would not bother


def outline(
    config: FlightConfig, estimate: Estimate, booked: Sequence[Burn], target_m: float, arrival_s: float
) -> list[Burn]:
    """What follows the `booked` burns. Each is spread evenly over the laps that it will take."""
    now, thruster, scale = estimate.time_s, config.propulsion, max(estimate.thrust_scale, 0.1)
    start_s = max([now, *(burn.end_s for burn in booked)])
    orbit_s = tau / config.frame.rate_rad_s
    left_s = max(arrival_s - start_s, 2 * orbit_s)
    whole_s, sinking = start_s + left_s - now, known_sinking(estimate, left_s)
    arc_m = estimate.arc_m + estimate.drift_m_s * (start_s - now) + sinking * whole_s**2 / 2
    drift = estimate.drift_m_s
    for first_s, last_s, thrust in booked:
        first_s = max(first_s, now)
        change = -3 * scale * thrust[1] * (last_s - first_s)
        arc_m, drift = arc_m + change * (start_s - (first_s + last_s) / 2), drift + change
    ability = Ability(3 * scale * thruster.max_accel_m_s2 * thruster.sure_share, inf, inf, orbit_s)
    if (transfer := plan_transfer(target_m - arc_m, drift, left_s, ability)) is None:
        return []
    cruise, duration_s = transfer
    burns = []
    for change, at_end in ((cruise - drift, False), (-cruise - sinking * whole_s, True)):
        span_s = ability.burn_s(change)
        first_s = start_s + at_end * max(duration_s - span_s, ability.burn_s(cruise - drift))
        if abs(change) > _TRIM_M_S:
            burns.append(Burn(first_s, first_s + span_s, (0.0, -change / (3 * scale * span_s), 0.0)))
    return burns
