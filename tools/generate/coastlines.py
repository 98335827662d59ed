"""Rewrites the coastlines of the report's maps from land-110m.json of the npm package world-atlas."""

import argparse
import json
from pathlib import Path

import numpy as np

TARGET = Path(__file__).parents[2] / "groundsim/outputs/report/coastlines.json"
SOURCE = "Natural Earth 4.1.0, land at 1:110m (public domain), by way of world-atlas 2.0.2"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("topojson", type=Path)
    topology = json.loads(parser.parse_args().topojson.read_text())
    lines = []
    for arc in topology["arcs"]:
        degrees = np.cumsum(arc, axis=0) * topology["transform"]["scale"] + topology["transform"]["translate"]
        tenths = np.round(10 * degrees).astype(int)
        # A step across the date line, or along it, is no coast.
        on_edge = np.abs(tenths[:, 0]) == 1800
        cuts = (np.abs(np.diff(tenths[:, 0])) > 1800) | (on_edge[1:] & on_edge[:-1])
        lines += [
            part.ravel().tolist() for part in np.split(tenths, np.flatnonzero(cuts) + 1) if len(part) > 1
        ]
    content = {"format": 1, "source": SOURCE, "unit": "east and north by turns, in 0.1 deg", "lines": lines}
    TARGET.write_text(json.dumps(content, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()
