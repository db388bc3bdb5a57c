"""Keep the allocator and the garbage collector from holding memory, or spending time, for nothing."""

import ctypes
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


def allocator_settings() -> dict[str, str]:
    """For the environment of a process. Left alone, allocators return memory only to fault it in again at once."""
    if sys.platform != "linux":
        return {}
    return {
        "_RJEM_MALLOC_CONF": "narenas:1,thp:always,dirty_decay_ms:10000,muzzy_decay_ms:0",
        "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
        "MALLOC_TRIM_THRESHOLD_": str(256 << 20),
    }


def release() -> None:
    """glibc keeps what numpy and Arrow free, in pieces that polars' own allocator cannot use."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


@contextmanager
def uncollected() -> Iterator[None]:
    """For a large import, in which the garbage collector would walk every new object many times and find nothing."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
