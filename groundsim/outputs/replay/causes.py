"""Says why a replay may differ from its log, and how to get the exact one."""

import re
import shlex
from collections.abc import Iterator
from pathlib import Path

from interfaces.log import Platform

COMMITS = {"1.0.0": "e3e1a78"}  # of each earlier release
_VERSION = r"[0-9][0-9A-Za-z.+]{0,30}"  # what a log says goes into a command only if it looks like this


def explain(made_on: Platform, here: Platform, path: Path, changed: bool) -> Iterator[str]:
    """For steps that were logged on `made_on` and differ `here`. `changed`: with another configuration."""
    parts = {
        "another processor": made_on.machine != here.machine,
        "other libraries": made_on.libraries != here.libraries,
    }
    others = " and ".join(name for name, differs in parts.items() if differs)
    if made_on.software != here.software:
        yield f"Ringkeeper {made_on.software} wrote steps that differ, and this is {here.software}."
        if changed:
            yield "The differences mix the effect of --set with the changes between the two versions."
        elif not others:
            yield "Processor and libraries are the same, so this version's flight core decides otherwise."
        else:
            yield "This version's flight core may decide otherwise."
        yield "The orbit stays as logged, so after a change of thrust the core may even blame its thruster."
        if others:
            yield f"The log also comes from {others}, whose rounding can tip a decision."
    elif others and not changed:
        yield f"This same version, {here.software}, wrote steps that differ, but with {others}."
        yield "Their rounding can tip a decision; --tolerance sets the bounds."
    else:
        return
    if made_on.software != here.software or made_on.libraries != here.libraries:
        yield from _recipe(made_on, path)
    if made_on.machine != here.machine:
        yield f"Every bit can match only on the log's processor: {made_on.machine}."


def _recipe(made_on: Platform, path: Path) -> Iterator[str]:
    release = made_on.software if re.fullmatch(_VERSION, made_on.software) else "logged"
    python = re.search(r"\bpython (\d\.\d{1,3})\b", made_on.libraries)
    pins = re.findall(rf"\b(numpy|osqp|numba) ({_VERSION})(?:,|$)", made_on.libraries)
    commit, home = COMMITS.get(release), f"runs/ringkeeper-{release}"
    yield "For the exact replay, install what wrote the log in a separate environment."
    if commit:
        yield "From the top of a git clone of Ringkeeper:"
    else:
        yield f"From the top of the source of Ringkeeper {made_on.software}:"
    source = f'"git+file://$PWD@{commit}"' if commit else "."
    yield f"    python{python[1] if python else 3} -m venv {home}"
    yield f"    {home}/bin/pip install {' '.join([source, *map('=='.join, pins)])}"
    yield f"    {home}/bin/ringkeeper replay {shlex.quote(str(path.absolute()))}"
    if "prebuilt kernels" in made_on.libraries:
        yield "The log was flown on prebuilt kernels: set RINGKEEPER_KERNELS to the same library."
