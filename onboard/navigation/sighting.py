"""Turns the ground's sighting of another satellite into a track."""

import numpy as np

from interfaces.config import Frame
from interfaces.link import Track
from interfaces.uplink import Sighting
from onboard.navigation import elements

_DOUBT_M_S = 0.2  # of a drift rate that is taken from one state, with J2 alone


def sighted(sighting: Sighting, frame: Frame) -> Track:
    seen, state = np.zeros(elements.SIZE), (sighting.position_m, sighting.velocity_m_s)
    if sighting.gone or not elements.observe(*state, sighting.time_s, np.array(frame), 0.0, seen):
        return Track("gone", sighting.time_s, 0.0, 0.0, 0.0, 0.0, (0.0, 0.0))
    phase_rad, drift = seen.item(elements.MEAN_ARC) / frame.radius_m, seen.item(elements.DRIFT)
    shape = seen.item(elements.TO_NODE), seen.item(elements.TO_APEX)
    return Track("coasting", sighting.time_s, phase_rad, drift, 0.0, _DOUBT_M_S, shape)
