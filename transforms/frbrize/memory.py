"""Give freed memory back to the system between stages."""

import ctypes
import sys


def release() -> None:
    """glibc keeps what numpy and Arrow free, in pieces that polars' own allocator cannot use."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
