"""Keeps the module paths of release 1.0.0 importable. An old path gives the very module that has moved."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType

# A package's modules went with it, unless MODULES says otherwise.
PACKAGES = {
    "groundsim.campaign": "groundsim.bench.campaign",
    "groundsim.deploy": "groundsim.bench.boards",
    "groundsim.elements": "groundsim.inputs.elements",
    "groundsim.export": "groundsim.outputs.export",
    "groundsim.files": "groundsim.inputs.reading",
    "groundsim.ground": "groundsim.outputs.coverage",
    "groundsim.hosts": "groundsim.run.hosts",
    "groundsim.replay": "groundsim.outputs.replay",
    "groundsim.report": "groundsim.outputs.report",
    "groundsim.scenario": "groundsim.inputs.scenario",
    "groundsim.sim": "groundsim.run.loop",
    "groundsim.terminal": "groundsim.outputs.terminal",
}
MODULES = {
    "groundsim.deploy.folders": "groundsim.run.hosts.folders",
    "groundsim.export.frame": "groundsim.physics.frame",
    "groundsim.files.draft": "groundsim.run.draft",
    "groundsim.ground.flown": "groundsim.outputs.flown",
    "groundsim.ground.history": "groundsim.outputs.history",
    "groundsim.replay.compare": "groundsim.run.compare",
    "groundsim.replay.export": "groundsim.outputs.export.logs",
    "groundsim.runfolder": "groundsim.run.runfolder",
    "onboard.process.bus_client": "onboard.process.network.bus_client",
    "onboard.process.checkpoints": "onboard.process.storage.checkpoints",
    "onboard.process.desk": "onboard.process.network.desk",
    "onboard.process.gate": "onboard.process.network.gate",
    "onboard.process.launcher": "groundsim.run.hosts.launcher",
    "onboard.process.radio": "onboard.process.network.radio",
    "onboard.process.recorder": "onboard.process.storage.recorder",
    "onboard.process.sockets": "onboard.process.network.sockets",
}


class _OldPaths(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name in PACKAGES:  # left empty, because its modules may have gone different ways
            return ModuleSpec(name, None, is_package=True)
        package, _, module = name.rpartition(".")
        new = MODULES.get(name) or (package in PACKAGES and f"{PACKAGES[package]}.{module}")
        return ModuleSpec(name, self, loader_state=new) if new and find_spec(new) else None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__
        sys.modules[module.__name__] = import_module(module.__spec__.loader_state)


_FINDER = _OldPaths()


def keep_old_paths() -> None:
    # First in line: a folder that an upgrade left behind would otherwise pass for the package.
    if _FINDER not in sys.meta_path:
        sys.meta_path.insert(0, _FINDER)
