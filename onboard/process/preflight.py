"""What --check tries beyond the files: all that a start needs, without flying or writing anything."""

import errno
import os
from collections.abc import Iterator
from pathlib import Path

import zmq

from interfaces.deployment import Deployment
from interfaces.errors import InputError
from onboard.core import FlightCore


def rehearse(deployment: Deployment, folder: Path) -> Iterator[str]:
    """Raises InputError for what would stop a start. Yields what may: the satellite itself may be running."""
    FlightCore(deployment.flight)
    with zmq.Context() as context:
        for name in ("link_address", "operator_address"):
            address = getattr(deployment.network, name)
            with context.socket(zmq.PUSH) as socket:
                try:
                    socket.bind(address)
                except zmq.ZMQError as error:
                    cause = f"cannot listen on {address}: {zmq.strerror(error.errno or 0)}"
                    if error.errno != errno.EADDRINUSE:
                        raise InputError(f"{folder}: network.{name}: this machine {cause}") from None
                    yield f"{cause}; unless by this satellite, it will not start"
    storage = deployment.storage
    for path, what in ((storage.checkpoint, "checkpoint"), (f"{storage.log_folder}/log", "log")):
        place = next(parent for parent in (folder / path).absolute().parents if parent.exists())
        if not (place.is_dir() and os.access(place, os.W_OK | os.X_OK)) or (folder / path).is_dir():
            yield f"it cannot write its {what} in {place}, and would fly without"
