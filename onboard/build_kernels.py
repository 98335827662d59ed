"""Compiles the kernels ahead of time: python -m onboard.build_kernels FOLDER

A satellite whose RINGKEEPER_KERNELS names the result never loads numba.
"""

import argparse
import os
import sys
import warnings
from collections.abc import Callable
from pathlib import Path

from onboard import kernels


def _constant(value: int) -> Callable[[], int]:
    return lambda: value


def build(folder: Path) -> Path:
    """Needs a C compiler and setuptools. The library suits this Python version and processor family."""
    os.environ.pop(kernels.LIBRARY_VARIABLE, None)
    with warnings.catch_warnings(action="ignore"):  # pycc announces that it may one day be replaced
        from numba.pycc import CC

    import onboard.core
    import onboard.earth.planner  # noqa: F401  (these declare the kernels)

    compiler = CC(kernels.LIBRARY_MODULE)
    compiler.output_dir = str(folder)
    compiler.output_file = f"{kernels.LIBRARY_MODULE}.so"
    for compiled, signature in kernels.registry:
        name, digest = compiled.py_func.__name__, kernels.source_digest(compiled, signature)
        compiler.export(name, signature)(compiled.py_func)
        compiler.export(f"{name}_digest", "i8()")(_constant(digest))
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
