"""Compiles the kernels ahead of time: python -m onboard.build_kernels FOLDER

A satellite whose RINGKEEPER_KERNELS names the result never loads numba.
"""

import argparse
import importlib
import os
import pkgutil
import sys
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import onboard
from onboard import kernels


def declare_all() -> None:
    """Import every module of the flight software, so that no kernel is left out."""
    for module in pkgutil.walk_packages(onboard.__path__, "onboard."):
        importlib.import_module(module.name)


def exports() -> Iterator[tuple[str, str, Callable[..., Any]]]:
    """The name, signature and function of all that a library holds: each kernel, and its digest."""
    os.environ.pop(kernels.LIBRARY_VARIABLE, None)
    declare_all()
    for compiled, signature in kernels.registry:
        name = kernels.symbol(compiled.py_func)
        yield name, signature, _caller(compiled, name)
        yield f"{name}_digest", "i8()", _constant(kernels.source_digest(compiled, signature))


def _caller(compiled: Any, name: str) -> Any:
    """pycc compiles what it is given with options of its own, under which a division by zero raises."""
    arguments = ", ".join(f"a{place}" for place in range(compiled.py_func.__code__.co_argcount))
    scope = {"__name__": __name__, "compiled": compiled}
    exec(f"def {name}({arguments}): return compiled({arguments})", scope)
    return scope[name]


def _constant(value: int) -> Callable[[], int]:
    return lambda: value


def build(folder: Path) -> Path:
    """Needs a C compiler and setuptools. The library suits this Python version and processor family."""
    with warnings.catch_warnings(action="ignore"):  # pycc announces that it may one day be replaced
        from numba.pycc import CC

    compiler = CC(kernels.LIBRARY_MODULE)
    compiler.output_dir = str(folder)
    compiler.output_file = f"{kernels.LIBRARY_MODULE}.so"
    for name, signature, function in exports():
        compiler.export(name, signature)(function)
    folder.mkdir(parents=True, exist_ok=True)
    compiler.compile()
    return folder / f"{kernels.LIBRARY_MODULE}.so"


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m onboard.build_kernels", description=build.__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="where to put the library")
    folder = parser.parse_args().folder.resolve()
    try:
        print(f"{kernels.LIBRARY_VARIABLE}={build(folder)}")
    except (ImportError, OSError, RuntimeError) as error:
        print(f"{folder}: cannot build the kernels: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
