"""Demand on the ground as the truth weighs it, and as run.json keeps it."""

from math import degrees
from typing import Any

import numpy as np

from groundsim.inputs.scenario.ground import GroundDemand
from groundsim.inputs.scenario.model import Scenario
from groundsim.physics.formation import EDGES_RAD
from groundsim.physics.jit import Array
from groundsim.run.runfolder import CELL_DEG


def is_even(demand: GroundDemand) -> bool:
    return demand.places is None and demand == GroundDemand()


def weighted(shares: Array, demand: GroundDemand) -> float:
    """The mean over the demand of a share that is given for each row of latitude."""
    if demand.places is None:
        return float(np.average(shares, weights=np.diff(np.sin(EDGES_RAD.clip(*demand.latitudes_rad)))))
    at_places = np.interp(demand.places[:, 0], (EDGES_RAD[:-1] + EDGES_RAD[1:]) / 2, shares)
    return float(np.average(at_places, weights=demand.places[:, 2]))


def people(scenario: Scenario) -> float | None:
    """The sum of the map's weights; None without a map."""
    places = scenario.ground.places
    return None if places is None or scenario.map_credit is None else float(places[:, 2].sum())


def as_json(scenario: Scenario) -> dict[str, Any]:
    """A map is summed into the report's cells, by rows from the south and columns from 180 deg west."""
    places, rows = scenario.ground.places, None
    if places is not None and people(scenario):
        north, east = np.degrees(places[:, :2]).round(9).T
        edges = np.arange(0, 181, CELL_DEG), np.arange(0, 361, CELL_DEG)
        rows = np.histogram2d(north + 90, (east + 180) % 360, edges, weights=places[:, 2])[0].tolist()
    band = [round(degrees(edge), 9) for edge in scenario.ground.latitudes_rad]
    return {"latitudes_deg": band, "map": rows, "credit": scenario.map_credit or ""}
