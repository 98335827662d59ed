"""Counts what kernels allocate. For a process started with NUMBA_NRT_STATS=1."""

import sys

import numpy as np
from numba.core.runtime import rtsys

from onboard import kernels


def watch_kernels():
    """Returns a dict that fills with each kernel called, and its own allocations in each call.

    numba counts one wrapper for each array passed in; any more are the kernel's own.
    """
    extra = {}

    def counted(kernel):
        def call(*arguments):
            before = rtsys.get_allocation_stats().alloc
            result = kernel(*arguments)
            arrays = sum(isinstance(argument, np.ndarray) for argument in arguments)
            extra.setdefault(kernel, set()).add(rtsys.get_allocation_stats().alloc - before - arrays)
            return result

        return call

    for name, module in list(sys.modules.items()):
        for kernel, _ in kernels.registry:
            if name.startswith("onboard") and getattr(module, kernel.__name__, None) is kernel:
                setattr(module, kernel.__name__, counted(kernel))
    return extra
