"""Runs the benchmarks, prints every figure, and holds each against its target."""

import argparse
import importlib
import os
import sys

AT_MOST, AT_LEAST = "at most", "at least"
_MPC = {"median ratio": 0.2, "mean ratio": 0.75, "max ratio": 1, "ours cost over the cone's": 1.005}
TARGETS: dict[str, dict[str, tuple[str, float]]] = {
    "mission": {"ratio": (AT_MOST, 1 / 3)},
    "traffic": {f"{what} ratio": (AT_MOST, 1) for what in ("link bytes", "stored bytes", "writes")},
    "big_ring": {"time ratio": (AT_MOST, 100), "log ratio": (AT_MOST, 100), "300 whole s": (AT_MOST, 30)},
    "burn_plan": {
        f"{figure} over {peer}'s": (AT_MOST, most)
        for peer in ("HiGHS", "Clarabel")
        for figure, most in (("time", 1), ("fuel", 1.01))
    },
    "earth_plan": {"speed-up": (AT_LEAST, 3), "cost ratio": (AT_MOST, 1)},
    "worst_step": {f"{case} worst % of period": (AT_MOST, 1) for case in ("ring", "earth")},
    "mpc": {name: (AT_MOST, most) for name, most in _MPC.items()},
    "planning": {
        "gradient speed-up": (AT_LEAST, 1000),
        "gradient allocations": (AT_MOST, 0),
        "planner 25 speed-up": (AT_LEAST, 10),
        "planner 250 speed-up": (AT_LEAST, 10),
        "planner growth": (AT_MOST, 15),
    },
    "step": {"holding ratio": (AT_MOST, 1), "drifting ratio": (AT_MOST, 1)},
    "footprint": {"memory ratio": (AT_MOST, 1.1), "start ratio": (AT_MOST, 2), "prebuilt MB": (AT_MOST, 70)},
    "growth": {"growth MB": (AT_MOST, 1)},
    "lockstep": {"ratio": (AT_MOST, 3), "pss_25_mb": (AT_MOST, 1500)},
    "propagation": {"ratio": (AT_LEAST, 30)},
    "real_earth": {
        "brahe_ratio": (AT_LEAST, 10),
        "basilisk_ratio": (AT_LEAST, 10),
        "ours_from_brahe_m": (AT_MOST, 5),
    },
    "scale": {"time ratio": (AT_MOST, 12), "memory ratio": (AT_MOST, 12), "cores used": (AT_LEAST, 1.5)},
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="tools/benchmark", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(TARGETS)}; default: all")
    parts = parser.parse_args().parts or list(TARGETS)
    if unknown := set(parts) - set(TARGETS):
        parser.error(f"no part is called {min(unknown)}")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    missed = 0
    for part in parts:
        print(part, flush=True)
        for name, value in importlib.import_module(f"tools.bench.{part}").measure().items():
            verdict = ""
            if name in TARGETS[part]:
                sense, bound = TARGETS[part][name]
                met = value <= bound if sense == AT_MOST else value >= bound
                verdict, missed = f"{'met' if met else 'MISSED'}: {sense} {bound:g}", missed + (not met)
            print(f"  {name:54} {value:11.5g}  {verdict}".rstrip(), flush=True)
    print(f"{missed} targets missed")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
