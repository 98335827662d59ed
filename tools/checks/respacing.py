"""Flies a loss from `ringkeeper new`, and sets each move beside the one that the operator made.

    python -m tools.checks.respacing ELEMENT_FILE LOST_ID MOVES_CSV

The table has the columns norad, moved_..._deg and implied_dv_m_s, and `counted`, which is 0 for a satellite
that took no part.
"""

import csv
import math
import sys
import tempfile
from pathlib import Path

from groundsim.cli import main as ringkeeper
from groundsim.inputs.scenario.load import load_scenario
from groundsim.run.loop.runner import fly


def main(elements: str, lost: str, moves: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        if status := ringkeeper(["new", elements, "--lose", lost, "--out", f"{folder}/loss.toml"]):
            sys.exit(status)
        (stage,) = fly(load_scenario(f"{folder}/loss.toml")).stages
    ours = {satellite.id: satellite for satellite in stage.satellites}
    table = [row for row in csv.DictReader(Path(moves).read_text().splitlines()) if row["counted"] == "1"]
    moved = next(column for column in table[0] if column.startswith("moved"))
    rows = [
        (one.id, float(row[moved]), one.shift_deg, float(row["implied_dv_m_s"]), one.delta_v_m_s)
        for row in table
        for one in [ours[int(row["norad"])]]
    ]
    print("satellite   move, deg: operator, ours   delta-v, m/s: operator, ours")
    for row in rows:
        print("{:9} {:21.2f} {:5.2f} {:24.2f} {:5.2f}".format(*row))
    totals = (sum(abs(row[column]) for row in rows) for column in range(1, 5))
    print("{:9} {:21.1f} {:5.1f} {:24.1f} {:5.1f}".format(len(rows), *totals))
    misses = [row[2] - row[1] for row in rows]
    rms = math.sqrt(sum(miss**2 for miss in misses) / len(misses))
    print(f"The moves differ by {rms:.2f} deg rms, and by {max(map(abs, misses)):.2f} at most.")
    days = (stage.end_s - stage.start_s) / 86400
    print(f"All {len(ours)}: {stage.delta_v_m_s:.1f} m/s, the least being {stage.least_delta_v_m_s:.1f}.")
    print(f"Settled: {stage.settled}, in {days:.1f} days; no closer than {stage.min_separation_km:.0f} km.")


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    main(*sys.argv[1:])
