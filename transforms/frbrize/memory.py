"""Keep the allocator and the garbage collector from holding memory, or spending time, for nothing."""

import ctypes
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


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
