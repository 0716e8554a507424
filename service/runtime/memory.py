"""Keeps the C library from holding on to memory that the service has freed.

glibc gives threads heaps of their own, and each stays as large as it has ever been. Sweeps, reports and
searches run on whichever thread is free, so without this the service grows until every heap has met each.
"""

import ctypes
import platform

_M_ARENA_MAX = -8
_GLIBC = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def share_one_heap() -> None:
    """For the threads that start from now on. They take turns at the interpreter anyway."""
    if _GLIBC:
        _GLIBC.mallopt(_M_ARENA_MAX, 1)


def give_back_free_memory() -> None:
    if _GLIBC:
        _GLIBC.malloc_trim(ctypes.c_size_t(0))
