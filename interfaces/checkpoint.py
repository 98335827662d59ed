"""The checkpoint file: one checksummed record."""

import io

from interfaces.records import Damage, scan, seal
from interfaces.step import Checkpoint

KINDS: dict[str, type] = {"checkpoint": Checkpoint}


def pack_checkpoint(checkpoint: Checkpoint) -> bytes:
    return seal("checkpoint", checkpoint)


def unpack_checkpoint(data: bytes) -> Checkpoint:
    """Raise ValueError, with the cause, unless `data` is exactly one intact checkpoint."""
    found = list(scan(io.BytesIO(data), KINDS))
    for item in found:
        if isinstance(item, Damage):
            raise ValueError(item.cause)
    if len(found) != 1:
        raise ValueError(f"it holds {len(found)} records")
    checkpoint: Checkpoint = found[0]
    return checkpoint
