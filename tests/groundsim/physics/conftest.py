import math

import pytest

from groundsim.physics.fleet import Fleet
from groundsim.physics.model import MeanOrbit, Spacecraft, World
from groundsim.physics.orbits import initial_state
from interfaces.config import Propulsion
from interfaces.earth import RADIUS_M


@pytest.fixture
def launch():
    """Build a fleet in which a satellite's place in the plane depends only on its id."""

    def build(
        ids=(1,),
        *,
        seed=1,
        altitude_m=780e3,
        propellant_kg=None,
        area_m2=2.0,
        engine=None,
        inclination_deg=53,
        **world,
    ):
        fleet = Fleet(World(**world), seed)
        craft = Spacecraft(engine or Propulsion(1.0), propellant_kg, area_m2)
        for satellite in ids:
            orbit = MeanOrbit(
                RADIUS_M + altitude_m, 1e-3, math.radians(inclination_deg), 0.4, 1.0, float(satellite)
            )
            fleet.add(satellite, initial_state(orbit, world.get("zonal_degree", 0)), craft)
        return fleet

    return build
