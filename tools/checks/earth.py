"""Judges the earth objective's plans by counting coverage: python -m tools.checks.earth [ELEMENTS] [MAP]

It flies nothing. Delta-v is that of impulsive burns, 2 y / (3 T) for each move.
"""

import argparse
import random
import statistics
import tempfile
import time
import tracemalloc
from pathlib import Path

from onboard.earth.planner import EarthPlanner
from tests.patterns import Pattern, large_pattern, real_pattern


def span(values: list[float], digits: int) -> str:
    return f"{min(values):.{digits}f} to {max(values):.{digits}f}"


def every_loss(name: str) -> None:
    pattern = Pattern(name)
    before, after, fuel, unsafe = [], [], [], 0
    for lost in pattern.satellites:
        members = pattern.members(lost)
        moves = pattern.moves(members)
        before.append(100 * pattern.uncovered(pattern.phases(members)))
        after.append(100 * pattern.uncovered(pattern.phases(members, moves)))
        fuel.append(pattern.delta_v(members, moves))
        unsafe += len(pattern.unsafe_pairs(members, moves, steps=500))
    print(
        f"{name}: {span(before, 3)}% becomes {span(after, 4)}% on {span(fuel, 1)} m/s; {unsafe} unsafe pairs"
    )


def two_losses(elements: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        pattern = real_pattern(Path(folder), elements.resolve())
    planes, choose = pattern.scenario.planes, random.Random(1)
    ratios: dict[str, list[float]] = {"two planes": [], "one plane": []}
    unsafe = 0
    for one in range(len(planes)):
        for other in range(one, len(planes)):
            first = choose.choice(planes[one].satellites)
            second = choose.choice([s for s in planes[other].satellites if s is not first])
            members = pattern.members(first.id, second.id)
            moves = pattern.moves(members)
            ratio = pattern.uncovered(pattern.phases(members, moves)) / pattern.uncovered(
                pattern.ring_phases(members)
            )
            ratios["one plane" if one == other else "two planes"].append(ratio)
            unsafe += len(pattern.unsafe_pairs(members, moves, steps=500))
    for case, found in ratios.items():
        under = sum(ratio < 0.5 for ratio in found)
        print(
            f"two losses in {case}: {span(found, 2)} of what rings leave; {under} of {len(found)} under half"
        )
    print(f"{unsafe} unsafe pairs")


def with_map(path: Path) -> None:
    for name, lost in (("star-6x11", [26]), ("delta-8x6", [21]), ("delta-8x6", [19, 20, 21])):
        demand = {"demand.map": str(path.resolve())}
        people = Pattern(name, demand)
        members = people.members(*lost)
        thrifty = Pattern(name, demand | {"planner.fuel_price_ppm": 20})
        for label, pattern in (("no map", Pattern(name)), ("map, price 20", thrifty), ("map", people)):
            moves = pattern.moves(members)
            share = people.uncovered(people.phases(members, moves), instants=120, points=50_000)
            fuel = people.delta_v(members, moves)
            print(f"{name} without {lost}, {label}: {1e6 * share:.0f} ppm unserved on {fuel:.1f} m/s")


def cost_of_planning() -> None:
    small, large = Pattern("star-6x11"), large_pattern()
    nearby = large.members(230, 231, 252, 253, planes=range(6, 15))
    for pattern, members in ((small, small.members(26)), (large, nearby)):
        proposing, checking = [], []
        for _ in range(5):
            start = time.process_time()
            moves = pattern.moves(members)
            proposing.append(time.process_time() - start)
            pattern.planner.check(members, moves, 0.0)
            checking.append(time.process_time() - start - proposing[-1])
        tracemalloc.start()
        EarthPlanner(pattern.config).propose(members, 0.0)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(
            f"{len(pattern.satellites)} satellites: {len(moves)} move; "
            f"{statistics.median(proposing):.2f} s to propose, "
            f"{1e3 * statistics.median(checking):.0f} ms to check, {peak / 1e6:.1f} MB"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("elements", type=Path, nargs="?", help="an element file of Iridium")
    parser.add_argument("map", type=Path, nargs="?", help="a map of demand")
    arguments = parser.parse_args()
    cost_of_planning()
    every_loss("star-6x11")
    every_loss("delta-8x6")
    if arguments.elements:
        two_losses(arguments.elements)
    if arguments.map:
        with_map(arguments.map)


if __name__ == "__main__":
    main()
