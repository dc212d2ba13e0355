"""Counts what compiled code allocates and frees."""

from numba.core.runtime import _nrt_python, rtsys


def allocations(kernel, *arguments):
    """How many blocks a call allocates, and how many it frees."""
    kernel(*arguments)  # compiles
    _nrt_python.memsys_enable_stats()
    try:
        before = rtsys.get_allocation_stats()
        kernel(*arguments)
        after = rtsys.get_allocation_stats()
    finally:
        _nrt_python.memsys_disable_stats()
    return after.mi_alloc - before.mi_alloc, after.mi_free - before.mi_free
