"""Keeps the changes made in flight, and the satellite's own keys.

They are apart from the checkpoint, which may be lost or deleted: a revoked key must stay revoked.
"""

import os
from collections import deque
from contextlib import suppress
from io import BytesIO
from math import cos, degrees, radians, remainder, tau
from pathlib import Path
from typing import NamedTuple

from interfaces.change import KINDS, Amendment, Change, Changes, Inventory, Member
from interfaces.config import FlightConfig
from interfaces.deployment import CONFIG_NAME, Deployment
from interfaces.errors import InputError
from interfaces.records import scan, seal
from interfaces.schema import SchemaError
from onboard.process.amend import amended, merged
from onboard.process.settings import Keys, key_text, load_keys, to_z85
from onboard.process.signing import public_key
from onboard.process.storage.checkpoints import FileStore

_MOST_JUMP_RAD = radians(1)


class Entry(NamedTuple):
    """A change, and what holds after it."""

    amendment: Amendment
    deployment: Deployment
    keys: Keys


class Ledger:
    """Opening it writes nothing. Raises InputError."""

    def __init__(self, provisioned: Deployment, folder: Path) -> None:
        storage, self._satellite = provisioned.storage, provisioned.flight.satellite
        self._provisioned, self._path, self._sync = provisioned, folder / storage.changes, storage.sync
        self._key_path = folder / storage.key_file
        self._next_path = self._key_path.with_name(f"{self._key_path.name}.next")
        self.queue: deque[Entry] = deque()  # stored, and yet to be put into effect
        self.trouble = ""
        self.changes = self._stored()
        try:
            self.deployment = amended(provisioned, self.changes) if self.changes.number else provisioned
        except SchemaError as error:
            raise InputError(f"{self._path}: these changes do not fit {CONFIG_NAME}: {error}") from None
        self.keys, self._next = load_keys(self._key_path), None
        with suppress(InputError):  # a next key that is unreadable was never offered
            self._next = load_keys(self._next_path)
        if self._next and any(member.key == self._next.public for member in self._own(self.changes)):
            self.keys, self._next = self._next, None  # it lost power before it had renamed the file
        signing = dict(self.deployment.network.signers).get(self._satellite)
        if signing and signing != _signing_key(self.keys) and not (self.trouble or self.changes.number):
            raise InputError(
                f"{self._key_path}: not the key of satellite {self._satellite} in network.signers"
            )

    def inventory(self) -> Inventory:
        config, changes = self.deployment.flight._replace(fleet=None, crossings=()), self.changes
        coming = (self._next.public, _signing_key(self._next)) if self._next else (None, None)
        revoked = self.deployment.network.revoked
        return Inventory(config, changes.number, changes.settings, revoked, _signing_key(self.keys), *coming)

    def vet(self, change: Change, time_s: float) -> Entry:
        """What would hold after a change. Raises SchemaError."""
        before, keys = self.deployment, self.keys
        after = amended(self._provisioned, merged(self.changes, change))
        shut = {peer.key for peer in before.network.peers if peer.satellite in before.network.revoked}
        for member in change.admit or ():
            if member.key in shut:
                raise SchemaError(f"the key of satellite {member.satellite} is revoked; it needs a new one")
            if member.satellite == self._satellite:
                keys = self._keys_of(member)
        if change.reference:
            _check_reference(before.flight, after.flight, time_s)
        return Entry(Amendment(change, None if after.flight == before.flight else after.flight), after, keys)

    def enter(self, entry: Entry) -> None:
        """Store a change that has been vetted. After an OSError it does not take effect."""
        change = entry.amendment.change
        if change.new_key and self._next is None:
            self._finish_renaming()
            coming = Keys.generate()
            FileStore(self._next_path, self._sync, 0o600).write(key_text(coming).encode())
            self._next = coming
        changes = merged(self.changes, change)
        FileStore(self._path, self._sync).write(2 * seal("changes", changes))  # either copy will do
        self.changes, self.deployment, self.trouble = changes, entry.deployment, ""
        if entry.keys != self.keys:
            self.keys, self._next = entry.keys, None
            with suppress(OSError):  # the next start finds it under either name
                self._finish_renaming()
        self.queue.append(entry)

    def _finish_renaming(self) -> None:
        with suppress(InputError):
            if load_keys(self._next_path) == self.keys:
                os.replace(self._next_path, self._key_path)

    def _own(self, changes: Changes) -> list[Member]:
        return [member for member in changes.admitted if member.satellite == self._satellite]

    def _keys_of(self, member: Member) -> Keys:
        for keys in filter(None, (self.keys, self._next)):
            if member.key == keys.public and member.signing_key in (None, _signing_key(keys)):
                return keys
        raise SchemaError(f"satellite {self._satellite} holds no such key")

    def _stored(self) -> Changes:
        """If nothing can be read it flies as provisioned, since nobody may be there to mend the file."""
        try:
            data = FileStore(self._path, self._sync).read()
            found = [item for item in scan(BytesIO(data or b""), KINDS) if isinstance(item, Changes)]
            if data is not None and not found:
                raise OSError("it is damaged")
        except OSError as error:
            self.trouble, found = f"{self._path.name} is unusable, so no change is in force: {error}", []
        except ValueError as error:
            raise InputError(f"{self._path}: {error}") from None
        if found and found[0].satellite != self._satellite:
            raise InputError(f"{self._path}: belongs to satellite {found[0].satellite}")
        return found[0] if found else Changes(self._satellite)


def _signing_key(keys: Keys) -> str:
    return to_z85(public_key(keys.seed))


def _check_reference(before: FlightConfig, after: FlightConfig, time_s: float) -> None:
    """The others take a greater jump for a lie, and the satellite would spend fuel to undo it."""
    _, rate, node, node_rate, _, phase, *_ = (
        new - old for new, old in zip(after.frame, before.frame, strict=True)
    )
    turned_rad = remainder(node + node_rate * time_s, tau) * cos(before.plane.inclination_rad)
    jump_rad = abs(remainder(phase + rate * time_s + turned_rad, tau))
    if jump_rad > _MOST_JUMP_RAD:
        raise SchemaError(f"would move every slot by {degrees(jump_rad):.3g} deg at once", "reference")
    if abs(after.frame.radius_m - before.frame.radius_m) > before.control.altitude_band_m / 2:
        raise SchemaError("is more than half of control.altitude_band_m away; go in steps", "reference")
