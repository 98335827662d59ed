"""Measures which burns `ringkeeper shadow` finds, and whether it finds any that were not made.

python -m tools.checks.shadow_limits [DEGREE...]
"""

import sys
from collections.abc import Callable
from functools import partial

from groundsim.bench.shadow.burns import Manoeuvre
from groundsim.bench.shadow.manoeuvres import find
from groundsim.bench.shadow.residuals import examine
from groundsim.inputs.tracks.model import Track
from interfaces.earth import DAY_S
from tools.checks.made_tracks import Burn, made_track, noisy

SEEDS = 5
SIZES_M_S = (0.005, 0.01, 0.02, 0.03, 0.05, 0.1, 0.2)
START_S = 40_010.0
KINDS = {
    "transverse": (1.0, (0, 1, 0)),
    "normal": (1.0, (0, 0, 1)),
    "radial": (1.0, (1, 0, 0)),
    "forward for an orbit": (6000.0, (0, 1, 0)),
    "backward for an orbit": (6000.0, (0, -1, 0)),
}
RECEIVERS: dict[str, tuple[int, int, Callable[[Track, int], Track]]] = {  # every how many minutes; seeds
    "exact, 60 s": (1, 1, lambda track, _: track),
    "white, 60 s": (1, SEEDS, noisy),
    "white, 240 s": (4, SEEDS, noisy),
    "correlated, 60 s": (1, SEEDS, partial(noisy, memory_s=600)),
}


def trials(track: Track, receiver: str) -> list[list[Manoeuvre]]:
    every, seeds, spoil = RECEIVERS[receiver]
    thinned = Track(track.name, track.gps_s[::every], track.states[::every])
    return [find(examine(spoil(thinned, seed), track.gps_s[0], 0.0)).manoeuvres for seed in range(seeds)]


def main() -> None:
    print(f"The least burn found in every trial, in m/s: {' | '.join(RECEIVERS)}")
    false = days = 0.0
    for degree in map(int, sys.argv[1:] or ["20"]):
        for kind, (duration_s, (radial, transverse, normal)) in KINDS.items():
            least: dict[str, float] = {}
            for size in SIZES_M_S:
                burn = Burn(START_S, duration_s, (size * radial, size * transverse, size * normal))
                track = made_track([burn], degree=degree)
                for receiver in [receiver for receiver in RECEIVERS if receiver not in least]:
                    if size < 0.02 and RECEIVERS[receiver][1] > 1:
                        continue  # hopeless in noise
                    found = trials(track, receiver)
                    near = [
                        [m for m in one if m.end_s > START_S - 3e3 and m.start_s < START_S + 9e3]
                        for one in found
                    ]
                    false += sum(map(len, found)) - sum(map(len, near))
                    days += len(found) * (track.gps_s[-1] - track.gps_s[0]) / DAY_S
                    if all(near):
                        least[receiver] = size
                if len(least) == len(RECEIVERS):
                    break
            print(
                f"degree {degree}, {kind}: {' | '.join(str(least.get(name, 'more')) for name in RECEIVERS)}"
            )
    print(f"{false:.0f} false manoeuvres in {days:.0f} days of track")


if __name__ == "__main__":
    main()
