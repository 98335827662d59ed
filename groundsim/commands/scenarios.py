"""ringkeeper scenarios: list the bundled scenarios, or print one."""

import argparse

from groundsim.inputs.scenario.document import BUNDLED, bundled_names, read_document
from interfaces.errors import InputError, suggest


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="print this one, to copy and edit")


def run(arguments: argparse.Namespace) -> int:
    names = bundled_names()
    if arguments.name is None:
        width = max(map(len, names))
        for name in names:
            summary = _text(name).partition("\n")[0].removeprefix("# ")
            print(f"{name:{width}}  {summary}")
    elif arguments.name in names:
        print(_text(arguments.name), end="")
    else:
        raise InputError(f"no bundled scenario '{arguments.name}'; {suggest(arguments.name, names)}")
    return 0


def _text(name: str) -> str:
    return read_document(BUNDLED / f"{name}.toml").text
