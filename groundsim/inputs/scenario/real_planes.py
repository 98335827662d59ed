"""The [elements] table: which real satellites fly, and the names by which the scenario may call them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, NamedTuple

from groundsim.inputs.elements.catalogue import Catalogue, listed, read_catalogue
from groundsim.inputs.elements.choice import Choice, number_of
from groundsim.inputs.elements.gaps import wide_gaps
from groundsim.inputs.elements.planes import Ring, Survey, survey
from groundsim.inputs.elements.station import DEG_A_DAY
from groundsim.inputs.scenario import keys
from groundsim.inputs.scenario.document import Table
from interfaces.errors import InputError
from interfaces.schema import Doc

_NOTES_OF_A_KIND = 3
_LISTS = ("plane_of", "include", "exclude")
# The keys that hold ids, in whichever table.
_ID_KEYS = {*_LISTS, "members", "satellite", "replaces", "between", "anchored", "id"}


class Elements(NamedTuple):
    file: Annotated[str, Doc("", most=4096)]
    plane_of: Annotated[tuple[int, ...], keys.ID] = ()
    all_planes: bool = False
    include: Annotated[tuple[int, ...], keys.ID] = ()
    exclude: Annotated[tuple[int, ...], keys.ID] = ()
    level_m: Annotated[float, keys.between(0, 10_000)] = 0.0
    share_slots: bool = True


class Listed(NamedTuple):
    members: Annotated[tuple[int, ...], keys.ID]


class Selection(NamedTuple):
    found: Survey
    rings: tuple[Ring, ...]
    key: str  # that chose them
    given: Elements


def read_elements(root: Table) -> tuple[Table, Catalogue | None]:
    """The scenario with a catalogue number for every name, and its element file if it has one."""
    root.one_of("orbit", "elements")
    if "elements" not in root.data:
        return root, None
    table = root.table("elements")
    table.allow(Elements, Listed)
    name = replace(table, data={k: v for k, v in table.data.items() if k == "file"}).pick(Elements).file
    try:
        catalogue = read_catalogue(table.file(name))
    except InputError as error:
        table.fail("file", str(error))
    return replace(root, data=_numbered(root, catalogue)), catalogue


def _numbered(table: Table, catalogue: Catalogue) -> dict[str, Any]:
    def resolve(value: Any, key: str, *index: int) -> Any:
        if isinstance(value, dict):
            return _numbered(Table(table.document, (*table.path, key, *index), value), catalogue)
        if isinstance(value, list):
            return [resolve(item, key, *index, place) for place, item in enumerate(value)]
        try:
            return number_of(catalogue, value) if isinstance(value, str) and key in _ID_KEYS else value
        except InputError as error:
            table.fail(key, str(error))

    return {key: resolve(value, key) for key, value in table.data.items()}


def select(root: Table, catalogue: Catalogue) -> Selection:
    table = root.table("elements")
    single = {key: [value] for key in _LISTS if not isinstance(value := table.data.get(key, []), list)}
    chosen = replace(table, data=table.data | single).pick(Elements)
    members = _members(table)
    if chosen.all_planes:
        table.one_of("plane_of", "all_planes")
    elif not chosen.plane_of and not members:
        table.fail(None, "needs plane_of, or all_planes = true, or members")
    choice = Choice(members, chosen.include, chosen.exclude)
    try:
        found = survey(catalogue, choice)
        # One that the scenario itself treats as a member is flown, even if it is drifting.
        named = set(_named({key: value for key, value in root.data.items() if key != "elements"}))
        if drifters := [one for ring in found.planes for one in ring.drifting if one in named]:
            found = survey(catalogue, choice._replace(include=(*choice.include, *drifters)))
    except InputError as error:
        given = [key for key in Choice._fields if key in table.data]
        table.fail(given[0] if len(given) == 1 else None, str(error))
    key = "all_planes" if chosen.all_planes else "plane_of" if chosen.plane_of else "members"
    try:
        named_rings = found.rings_of([*chosen.plane_of, *(ids[0] for ids in members)])
    except InputError as error:
        table.fail(key, str(error))
    rings = found.planes if chosen.all_planes else tuple(named_rings.values())
    if not rings:
        reasons = "; ".join(dict.fromkeys(group.reason for group in found.loose))
        table.fail(key, f"{catalogue.path} holds no plane: {reasons}. List one by hand with elements.members")
    return Selection(found, rings, key, chosen)


def _members(table: Table) -> tuple[tuple[int, ...], ...]:
    """One list, or a list for each plane."""
    if (given := table.data.get("members")) is None:
        return ()
    nested = isinstance(given, list) and given and all(isinstance(item, list) for item in given)
    planes = tuple(
        replace(table, data={"members": ids}).pick(Listed).members for ids in (given if nested else [given])
    )
    if not all(planes):
        table.fail("members", "is empty")
    return planes


def _named(value: Any, key: str = "") -> Iterator[int]:
    if isinstance(value, dict):
        for inner, item in value.items():
            if inner != "satellite" or value.get("kind") not in ("spare", "call-up"):
                yield from _named(item, inner)
    elif isinstance(value, list):
        for item in value:
            yield from _named(item, key)
    elif key in _ID_KEYS and isinstance(value, int):
        yield value


def selection_notes(selection: Selection) -> list[str]:
    found, rings = selection.found, selection.rings
    loose = [
        f"satellite {ring.members[0]} is in no settled plane ({ring.reason}); "
        f"flying the {len(ring.members)} that share its orbit"
        for ring in rings
        if ring.reason
    ]
    gaps = [
        f"the gap between {gap.between[0]} and {gap.between[1]} will be taken for a hole: "
        + "; ".join(gap.causes)
        for ring in rings
        for gap in wide_gaps(found, ring)
        if gap.causes
    ]
    remarks = [f"the plane of {ring.members[0]}: {remark}" for ring in rings for remark in ring.remarks]
    notes = list(found.catalogue.notes)
    for alike in (loose, gaps, [remark for remark in remarks if not remark.endswith("by hand")]):
        more = f" ({len(alike) - 1:,} more such; `ringkeeper planes` lists them)"
        notes += alike if len(alike) <= _NOTES_OF_A_KIND else [alike[0] + more]
    if drifting := {one: rate for ring in rings for one, rate in ring.drifting.items()}:
        fastest = max(map(abs, drifting.values())) / DEG_A_DAY
        pace = f"{'up to ' * (len(drifting) > 1)}{fastest:.2f} deg a day"
        notes.append(
            f"not flown, as drifting at {pace}: {listed(list(drifting))}; elements.include overrides this"
        )
    return notes
