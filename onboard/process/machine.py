"""Names this machine and its libraries, so that a replay knows whether to expect every bit to match."""

import os
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

from interfaces import __version__
from interfaces.log import Platform
from onboard.kernels import LIBRARY_VARIABLE


@cache
def this_platform() -> Platform:
    libraries = [f"python {platform.python_version()}", " ".join(platform.libc_ver())]
    libraries += [f"{name} {version(name)}" for name in ("numpy", "osqp")]
    libraries += ["prebuilt kernels" if os.environ.get(LIBRARY_VARIABLE) else f"numba {version('numba')}"]
    machine = f"{platform.system()} {platform.machine()} {_processor()}".strip()
    return Platform(__version__, machine, ", ".join(filter(str.strip, libraries)))


def _processor() -> str:
    try:
        lines = Path("/proc/cpuinfo").read_text().partition("\n\n")[0].splitlines()
    except OSError:
        return ""
    facts = {key.strip(): value.strip() for key, _, value in (line.partition(":") for line in lines)}
    return " ".join(facts[key] for key in ("model name", "model", "CPU part") if key in facts)
