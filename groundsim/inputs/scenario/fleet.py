"""Equips the satellites of a layout from [constellation], [spacecraft] and [[satellite]]."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from groundsim.inputs.scenario import keys
from groundsim.inputs.scenario.document import Table
from groundsim.inputs.scenario.hardware import (
    FOOTPRINT_KEYS,
    MASS_PER_AREA_KG_M2,
    half_width,
    read_spacecraft,
)
from groundsim.inputs.scenario.layout import Layout
from groundsim.inputs.scenario.model import Plane, Satellite
from groundsim.physics.model import Spacecraft
from interfaces.config import Control

DEFAULT_INTENSITY = 1.0


@dataclass(frozen=True)
class Fleet:
    """The planes, and what a satellite has unless it is told otherwise."""

    planes: tuple[Plane, ...]
    half_widths_rad: tuple[float, ...]  # by plane, since a footprint depends on the altitude
    intensity: float
    spacecraft: Spacecraft
    max_shift_rad: float | None


def no_such(satellite: int, known: Collection[int]) -> str:
    ids = sorted(known)
    if ids[-1] - ids[0] + 1 == len(ids):
        return f"there is no satellite {satellite}; ids run from {ids[0]} to {ids[-1]}"
    nearest = sorted(sorted(ids, key=lambda other: abs(other - satellite))[:12])
    return f"there is no satellite {satellite} on station; the nearest ids are {', '.join(map(str, nearest))}"


def intensity_of(table: Table, default: float) -> float:
    intensity = table.pick(keys.Payload).intensity
    return default if intensity is None else intensity


def _max_shift(table: Table, default: float | None) -> float | None:
    degrees = table.pick(keys.Shift).max_shift_deg
    return default if degrees is None else degrees * keys.DEGREE


def _singles(root: Table, known: set[int]) -> dict[int, Table]:
    singles: dict[int, Table] = {}
    for table in root.tables("satellite", keys.MAX_FLEET):
        satellite = table.read(keys.Single, keys.Craft, keys.Payload, keys.Shift).id
        if satellite not in known:
            table.fail("id", no_such(satellite, known))
        if singles.setdefault(satellite, table) is not table:
            table.fail("id", f"satellite {satellite} already has a [[satellite]] table")
    return singles


def _sunlit_area_m2(*tables: Table) -> float:
    """The last table that gives a key wins."""
    craft = replace(tables[0], data={k: v for table in tables for k, v in table.data.items()}).pick(
        keys.Craft
    )
    return craft.reflectivity * (
        craft.mass_kg / MASS_PER_AREA_KG_M2 if craft.area_m2 is None else craft.area_m2
    )


def read_fleet(root: Table, layout: Layout, control: Control, sunlit: bool = False) -> Fleet:
    common, craft = root.table("constellation"), root.table("spacecraft")
    craft.allow(keys.Craft)

    lowest_m = min(reference.semi_major_axis_m for reference, _ in layout.planes)

    def equip(table: Table) -> Spacecraft:
        built = read_spacecraft(table, control, None if table is craft else craft, lowest_m)
        return replace(built, sunlit_area_m2=_sunlit_area_m2(craft, table)) if sunlit else built

    spacecraft = equip(craft)
    intensity, max_shift = intensity_of(common, DEFAULT_INTENSITY), _max_shift(common, None)
    known = {start.id for _, starts in layout.planes for start in starts}
    anchored = set(common.pick(keys.Layout).anchored)
    if unknown := anchored - known:
        common.fail("anchored", no_such(min(unknown), known))
    singles = _singles(root, known)
    planes, widths = [], []
    for (reference, starts), eccentricity in zip(layout.planes, layout.spare_eccentricities, strict=True):
        width = half_width(common, reference.semi_major_axis_m)
        if width is None:
            common.fail(None, f"needs {' or '.join(FOOTPRINT_KEYS)}")
        satellites = []
        for start in starts:
            satellite = Satellite(
                *start[:4], width, intensity, spacecraft, max_shift, start.id in anchored, start.listed
            )
            satellite = replace(satellite, slot_rad=layout.shared.get(start.id))
            if own := singles.get(start.id):
                pinned = own.pick(keys.Single).anchored
                satellite = replace(
                    satellite,
                    half_width_rad=half_width(own, reference.semi_major_axis_m) or width,
                    intensity=intensity_of(own, intensity),
                    spacecraft=equip(own),
                    max_shift_rad=_max_shift(own, max_shift),
                    anchored=satellite.anchored if pinned is None else pinned,
                )
            satellites.append(satellite)
        if not any(satellite.intensity for satellite in satellites):
            common.fail("intensity", f"the plane of satellite {starts[0].id} starts with no coverage at all")
        planes.append(Plane(reference, tuple(satellites), eccentricity))
        widths.append(width)
    return Fleet(tuple(planes), tuple(widths), intensity, spacecraft, max_shift)
