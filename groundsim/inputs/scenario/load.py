"""Turns a scenario file into a checked Scenario, or says where it is wrong."""

import math
from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, date, datetime
from itertools import pairwise
from pathlib import Path

from groundsim.inputs.scenario import keys, settings
from groundsim.inputs.scenario.call_up import allowance_s
from groundsim.inputs.scenario.crossings import crossing_notes
from groundsim.inputs.scenario.demand import read_demand
from groundsim.inputs.scenario.document import Document, Table, read_document
from groundsim.inputs.scenario.events import Timeline
from groundsim.inputs.scenario.fleet import Fleet, read_fleet
from groundsim.inputs.scenario.ground import read_ground
from groundsim.inputs.scenario.layout import read_layout
from groundsim.inputs.scenario.mode import choose_mode
from groundsim.inputs.scenario.model import Plane, Scenario, Site, Stage
from groundsim.inputs.scenario.real_planes import read_elements
from groundsim.inputs.scenario.shell import one_shell
from groundsim.inputs.scenario.weather import read_weather
from groundsim.physics.geopotential import zonals
from interfaces.config import Control, Links
from interfaces.earth import DAY_S, longest_link_rad

__all__ = ["Document", "build_scenario", "load_scenario", "read_document"]

MAX_SITES = 1000
TABLES = (
    "orbit", "elements", "constellation", "spacecraft", "satellite", "demand",
    "planner", "control", "navigation", "links", "world", "site", "stage",
)  # fmt: skip


def load_scenario(source: str | Path, overrides: Mapping[str, object] | None = None) -> Scenario:
    """Load a TOML file or a bundled scenario, with the dotted keys in `overrides` set first."""
    return build_scenario(read_document(source).with_overrides(overrides or {}))


def build_scenario(document: Document) -> Scenario:
    root = Table(document, (), document.data)
    top = root.pick(keys.Top)
    if top.format > keys.FORMAT:  # before the unknown keys that a newer format would bring
        root.fail("format", f"this release reads format {keys.FORMAT}, not {top.format}; upgrade Ringkeeper")
    root.allow(keys.Top, "epoch", *TABLES)
    root.table("constellation").allow(keys.Layout, keys.Payload, keys.Shift)
    planner = settings.read_planner(root.table("planner"), "map" in root.table("demand").data)
    mode, mode_notes = choose_mode(root)
    control = settings.read_control(root.table("control"), mode)
    world = settings.read_world(root.table("world"))
    links = settings.read_links(root.table("links"))
    root, catalogue = read_elements(root)
    layout = read_layout(root, catalogue, _epoch(root), zonals(world))
    layout = one_shell(root, layout, planner, control, world.zonal_degree)
    fleet = read_fleet(root, layout, control, world.sun_and_moon)
    planes = (replace(plane, parked=layout.parked.get(index, {})) for index, plane in enumerate(fleet.planes))
    fleet = replace(fleet, planes=tuple(planes))
    stages = _stages(root, fleet, control, links)
    notes = layout.notes + mode_notes + _advice(fleet)
    notes += crossing_notes(root, fleet.planes, control, world.zonal_degree)
    if world.dated:
        world = replace(world, epoch_utc_s=layout.epoch.timestamp())
    if world.thermosphere:
        longest_s = sum(stage.timeout_s for stage in stages)
        weather, caveats = read_weather(root.table("world"), world.epoch_utc_s, longest_s)
        world, notes = replace(world, weather=weather), notes + caveats
    intensities = [satellite.intensity for plane in fleet.planes for satellite in plane.satellites]
    intensities += [event.intensity or 0.0 for stage in stages for event in stage.events]
    sites, demand = _sites(root), root.table("demand").pick(keys.Demand)
    return Scenario(
        name=top.name or document.origin.stem,
        seed=top.seed,
        epoch=layout.epoch,
        planes=fleet.planes,
        stages=stages,
        spare_craft=fleet.spacecraft,
        spare_max_shift_rad=fleet.max_shift_rad,
        planner=planner,
        control=control,
        navigation=settings.read_navigation(root.table("navigation"), world),
        links=settings.limit_claims(root.table("links"), links, max(intensities)),
        world=world,
        demand=read_demand(root.table("demand")),
        sites=sites,
        notes=notes,
        ground=read_ground(root.table("demand"), [(site.latitude_rad, site.longitude_rad) for site in sites]),
        map_credit=None if demand.map is None else demand.credit,
    )


def _epoch(root: Table) -> datetime | None:
    value = root.data.get("epoch")
    if value is None:
        return None
    try:
        moment = datetime.fromisoformat(value.isoformat() if isinstance(value, date) else value)
    except (TypeError, ValueError):
        root.fail("epoch", "expected a date or a time, like 2026-01-01T00:00:00Z")
    if not 1957 <= moment.year <= 2200:
        root.fail("epoch", f"the year must be from 1957 to 2200, got {moment.year}")
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def _stages(root: Table, fleet: Fleet, control: Control, links: Links) -> tuple[Stage, ...]:
    healing_s = 4 * control.transfer_s + 60 * DAY_S if control.mode == "drift" else 5 * DAY_S
    tables = root.tables("stage", keys.MAX_STAGES) or [Table(root.document, ("stage", 0), {"name": "quiet"})]
    timeline = Timeline(fleet, control)
    stages = []
    total_s = 0.0
    for number, table in enumerate(tables, 1):
        given = table.read(keys.Stage, "events")
        events = timeline.stage_events(table)
        duration_s = given.duration_days * DAY_S
        last_s = max((event.after_s + event.duration_s for event in events), default=0.0)
        least_s = max(duration_s, last_s)
        if (total_s := total_s + least_s) > keys.MAX_DAYS * DAY_S:
            table.fail(
                None, f"the stages so far last {total_s / DAY_S:,.0f} days; the limit is {keys.MAX_DAYS:,}"
            )
        timeout_s = duration_s + last_s + 2 * links.grace_s + healing_s
        thruster = fleet.spacecraft.propulsion
        timeout_s += max((allowance_s(e, fleet.planes[e.plane], thruster) for e in events), default=0.0)
        if given.timeout_days is not None:
            timeout_s = given.timeout_days * DAY_S
        if timeout_s < least_s:
            table.fail(
                "timeout_days", f"is less than the {least_s / DAY_S:g} days of the stage and its events"
            )
        stages.append(Stage(given.name or f"stage {number}", events, duration_s, timeout_s))
    return tuple(stages)


def _sites(root: Table) -> tuple[Site, ...]:
    sites: dict[str, Site] = {}
    for table in root.tables("site", MAX_SITES):
        site = table.read(keys.Site)
        if not site.name.strip():
            table.fail("name", "is empty")
        if site.name in sites:
            table.fail("name", f"another site is called {site.name!r}")
        longitude = math.radians(math.remainder(site.longitude_deg, 360))
        sites[site.name] = Site(site.name, math.radians(site.latitude_deg), longitude)
    return tuple(sites.values())


def _advice(fleet: Fleet) -> tuple[str, ...]:
    split = [number for number, plane in enumerate(fleet.planes, 1) if _blocked_links(plane) > 1]
    if not split:
        return ()
    return (
        f"the Earth blocks several links in plane {split[0]}{' and others' * (len(split) > 1)}, "
        "so its parts start out of touch and cannot notice each other's losses",
    )


def _blocked_links(plane: Plane) -> int:
    homes = [satellite.home_rad for satellite in plane.satellites]
    longest = longest_link_rad(plane.orbit.semi_major_axis_m)
    return sum((ahead - behind) % math.tau > longest for behind, ahead in pairwise([*homes, homes[0]]))
