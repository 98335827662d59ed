"""Made-up element sets, written out in every form without the code under test."""

import csv
import io
import json
import math
from datetime import datetime

EPOCH = "2026-03-01T12:00:00.000000"


def record(satellite, node=40.0, anomaly=0.0, altitude_km=780.0, inclination=86.4, **changes):
    motion = math.sqrt(398600.8 / (6378.135 + altitude_km) ** 3) * 86400 / math.tau
    return {
        "OBJECT_NAME": f"TEST {satellite}",
        "NORAD_CAT_ID": satellite,
        "EPOCH": EPOCH,
        "MEAN_MOTION": round(motion, 8),
        "ECCENTRICITY": 0.0002,
        "INCLINATION": inclination,
        "RA_OF_ASC_NODE": round(node % 360, 4),
        "ARG_OF_PERICENTER": 90.0,
        "MEAN_ANOMALY": round((anomaly - 90) % 360, 4),
        "BSTAR": 0.0,
    } | changes


def plane(first, count, **orbit):
    """Evenly spaced from 5 deg past the node, with ids rising round the ring."""
    return [record(first + index, anomaly=5 + 360 * index / count, **orbit) for index in range(count)]


def with_checksum(line):
    return line + str((sum(int(c) for c in line if c.isdigit()) + line.count("-")) % 10)


def tle_lines(one):
    number = one["NORAD_CAT_ID"]
    number = "0123456789ABCDEFGHJKLMNPQRSTUVWXYZ"[number // 10000] + f"{number % 10000:04}"
    epoch = datetime.fromisoformat(one["EPOCH"])
    day = 1 + (epoch - datetime(epoch.year, 1, 1)).total_seconds() / 86400
    first = f"1 {number}U 26001A   {epoch:%y}{day:012.8f}  .00000000  00000-0  00000-0 0  999"
    second = (
        f"2 {number} {one['INCLINATION']:8.4f} {one['RA_OF_ASC_NODE']:8.4f} "
        f"{round(one['ECCENTRICITY'] * 1e7):07} {one['ARG_OF_PERICENTER']:8.4f} "
        f"{one['MEAN_ANOMALY']:8.4f} {one['MEAN_MOTION']:11.8f}  100"
    )
    return f"{with_checksum(first)}\n{with_checksum(second)}\n"


def as_tle(records, name="{}\n"):
    return "".join(name.format(one["OBJECT_NAME"]) + tle_lines(one) for one in records)


def as_csv(records, delimiter=","):
    text = io.StringIO()
    writer = csv.DictWriter(text, records[0], delimiter=delimiter, lineterminator="\n")
    writer.writeheader()
    writer.writerows(records)
    return text.getvalue()


def as_json(records):
    return json.dumps(records, indent=1)


def as_xml(records):
    bodies = ("".join(f"<{key}>{value}</{key}>" for key, value in one.items()) for one in records)
    messages = "".join(f"<omm><body><segment>{body}</segment></body></omm>\n" for body in bodies)
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<ndm xmlns="urn:ccsds:schema:ndmxml">\n{messages}</ndm>\n'
    )


def as_kvn(records):
    units = {"MEAN_MOTION": " [rev/day]", "INCLINATION": " [deg]"}
    return "".join(
        "CCSDS_OMM_VERS = 2.0\nCOMMENT EPOCH = made up\n"
        + "".join(f"{key} = {value}{units.get(key, '')}\n" for key, value in one.items())
        for one in records
    )
