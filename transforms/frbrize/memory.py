"""Keep the allocator and the garbage collector from holding memory, or spending time, for nothing."""

import atexit
import ctypes
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # glibc's numbers for them


def settings() -> dict[str, str]:
    """What polars' allocator and numpy read from the environment as they are imported."""
    lingering = {"_RJEM_MALLOC_CONF": "narenas:1,thp:always,dirty_decay_ms:10000,muzzy_decay_ms:0"}
    return {"OPENBLAS_NUM_THREADS": "1"} | (lingering if sys.platform == "linux" else {})


def tune_process() -> None:
    """For a process of frbrize's own. Left alone, allocators return memory only to fault it in again at once."""
    os.environ.update(settings() | os.environ)
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_TRIM_THRESHOLD, 128 << 20)
        mallopt(_MMAP_THRESHOLD, 32 << 20)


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
