"""Compiles the kernels for a board, whichever processor this machine has.

numba's intermediate code is the same for x86-64 and aarch64, so LLVM turns it into either. Zig's C compiler,
which carries the headers of both, adds numba's runtime and links against an old C library.
It runs as a program of its own, because numba takes its settings when it is first imported.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
import warnings
from pathlib import Path

import numpy as np

from onboard.build_kernels import exports
from onboard.kernels import LIBRARY_MODULE

_INIT = f"pycc_init_{LIBRARY_MODULE}"  # as numba's modulemixin.c names it


def _kernel_object(machine: str, scratch: Path) -> Path:
    import llvmlite.binding as llvm

    with warnings.catch_warnings(action="ignore"):  # pycc announces that it may one day be replaced
        from numba.core import sigutils
        from numba.core.typing.templates import signature as declare
        from numba.pycc.compiler import ExportEntry, ModuleCompiler

    entries = []
    for name, signature, function in exports():
        arguments, result = sigutils.normalize_signature(signature)
        entries.append(ExportEntry(name, declare(result, *arguments), function))
    compiler = ModuleCompiler(entries, LIBRARY_MODULE, use_nrt=True, cpu_name="")
    compiler.external_init_function = _INIT
    compiler.write_llvm_bitcode(scratch / "kernels.bc", wrap=True)

    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    triple = f"{machine}-unknown-linux-gnu"
    target = llvm.Target.from_triple(triple).create_target_machine(opt=3, reloc="pic", codemodel="small")
    module = llvm.parse_bitcode((scratch / "kernels.bc").read_bytes())
    module.triple, module.data_layout = triple, str(target.target_data)
    (scratch / "kernels.o").write_bytes(target.emit_object(module))
    return scratch / "kernels.o"


def _python_headers(scratch: Path) -> Path:
    """Both processors lay out Python's objects alike, so this machine's headers serve."""
    source = Path(sysconfig.get_path("include"))
    headers = Path(shutil.copytree(source, scratch / "include"))
    own = source.parent / (sysconfig.get_config_var("MULTIARCH") or "") / source.name / "pyconfig.h"
    if own.is_file():  # Debian's pyconfig.h only points to one for each processor
        shutil.copy(own, headers)
    return headers


def build(machine: str, glibc: str, scratch: Path) -> None:
    """Writes the library into `scratch`."""
    import numba
    from numba import _helperlib, cext

    home = Path(numba.__file__).parent
    macros = {
        "PYCC_MODULE_NAME": LIBRARY_MODULE,
        "PYCC_USE_NRT": 1,
        "NUMBA_LAPACK_BUILD_ILP64": int(getattr(_helperlib, "LAPACK_BUILD_ILP64", 0)),
        "NDEBUG": 1,
    }
    options = [
        "-target",
        f"{machine}-linux-gnu.{glibc}",
        "-O2",
        "-fPIC",
        "-fwrapv",
        "-ffp-contract=off",
        "-w",
    ]
    options += [f"-D{name}={value}" for name, value in macros.items()]
    options += [f"-I{_python_headers(scratch)}", f"-I{np.get_include()}"]

    def zig(language: str, *words: object) -> None:
        subprocess.run([sys.executable, "-m", "ziglang", language, *options, *map(str, words)], check=True)

    # Compiled apart, so that no C++ library is linked: it takes only <atomic> from there.
    zig("c++", "-fno-exceptions", "-c", home / "core/runtime/nrt.cpp", "-o", scratch / "nrt.o")
    parts = [home / "pycc/modulemixin.c", *cext.get_extension_libs(), scratch / "nrt.o"]
    zig(
        "cc",
        "-shared",
        "-s",
        *parts,
        _kernel_object(machine, scratch),
        "-o",
        scratch / f"{LIBRARY_MODULE}.so",
    )


if __name__ == "__main__":
    os.environ["NUMBA_CPU_NAME"] = "generic"  # or the code would be shaped for this machine's vectors
    os.environ["NUMBA_CPU_FEATURES"] = ""
    os.environ["NUMBA_DISABLE_INTEL_SVML"] = "1"
    build(sys.argv[1], sys.argv[2], Path(sys.argv[3]))
