"""The arguments that `planes` and `new` share: an element file, and who in it is a member."""

import argparse
from collections.abc import Iterable
from pathlib import Path

from groundsim.inputs.elements.catalogue import Catalogue
from groundsim.inputs.elements.choice import Choice, number_of
from interfaces.errors import InputError


def add_choice(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        type=Path,
        metavar="ELEMENT_FILE",
        help="TLE, or OMM as JSON, CSV, XML or KVN; may be an archive",
    )
    for option, text in (
        ("--members", "take exactly these as one plane; may be repeated for more planes"),
        ("--include", "count these as on station in the nearest plane"),
        ("--exclude", "leave these out"),
    ):
        parser.add_argument(option, action="append", default=[], metavar="ID,...", help=text)


def numbers(catalogue: Catalogue, option: str, values: Iterable[str]) -> tuple[int, ...]:
    """Each value holds numbers or names, between commas."""
    words = [word for value in values for word in value.split(",") if word.strip()]
    try:
        return tuple(dict.fromkeys(number_of(catalogue, word) for word in words))
    except InputError as error:
        raise InputError(f"{option}: {error}") from None


def read_choice(arguments: argparse.Namespace, catalogue: Catalogue) -> Choice:
    return Choice(
        tuple(filter(None, (numbers(catalogue, "--members", [value]) for value in arguments.members))),
        numbers(catalogue, "--include", arguments.include),
        numbers(catalogue, "--exclude", arguments.exclude),
    )
