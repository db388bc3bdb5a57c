"""A chunk's bytes, seen as arrays without being copied again."""

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

Ints = NDArray[np.integer]
Mask = NDArray[np.bool_]

_PADDING = 32
_INLINE_BYTES = 12
_LOW_BYTES = np.array([(1 << 8 * count) - 1 for count in range(9)], np.uint64)


class Octets:
    """Reading a few bytes past the end is safe, and gives zeros."""

    def __init__(self, data: bytes) -> None:
        self.size = len(data)
        self.data = data + bytes(_PADDING)
        self.at = np.frombuffer(self.data, np.uint8)
        # The eight bytes from each position, as one little-endian number.
        self.word_at: NDArray[np.uint64] = np.ndarray(len(self.data) - 7, "<u8", self.data, strides=(1,))

    def find(self, byte: int) -> Ints:
        return np.flatnonzero(self.at[: self.size] == byte)

    def tags(self, start: Ints) -> Ints:
        return (self.word_at[start] & 0xFFFFFF).astype(np.uint32)

    def arrow_slices(self, start: Ints, end: Ints, kind: pa.DataType) -> pa.Array:
        """Arrow views: a length, then up to twelve bytes, or four bytes and the place of the whole."""
        length = end - start
        views = np.empty((len(start), 2), np.uint64)
        prefix = self.word_at[start] & _LOW_BYTES[np.minimum(length, 4)]
        views[:, 0] = length.astype(np.uint64) | prefix << 32
        rest = self.word_at[start + 4] & _LOW_BYTES[np.clip(length - 4, 0, 8)]
        views[:, 1] = np.where(length <= _INLINE_BYTES, rest, start.astype(np.uint64) << 32)
        return pa.Array.from_buffers(kind, len(start), [None, pa.py_buffer(views), pa.py_buffer(self.data)])

    def slices(self, start: Ints, end: Ints) -> pl.Series:
        return pl.Series(self.arrow_slices(start, end, pa.binary_view()))

    def ascii_slices(self, start: Ints, end: Ints) -> pl.Series:
        """The caller answers for the bytes: they are not checked."""
        return pl.Series(self.arrow_slices(start, end, pa.string_view()))


def short_texts(packed: Ints, length: Ints | int) -> pl.Series:
    """Strings of up to four ASCII characters, from little-endian numbers."""
    views = np.zeros((len(packed), 4), np.uint32)
    views[:, 0] = length
    views[:, 1] = packed
    return pl.Series(pa.Array.from_buffers(pa.string_view(), len(packed), [None, pa.py_buffer(views)]))


def byte_set(members: bytes) -> Mask:
    """A table to index with bytes."""
    table = np.zeros(256, np.bool_)
    table[list(members)] = True
    return table


def runs(first: Ints, count: Ints) -> Ints:
    """`count[0]` numbers from `first[0]` up, then `count[1]` from `first[1]`, and so on."""
    return np.repeat(first - (np.cumsum(count) - count), count) + np.arange(count.sum())


def changes(values: Ints) -> Mask:
    """Where a run of equal values starts."""
    starts = np.ones(len(values), np.bool_)
    starts[1:] = values[1:] != values[:-1]
    return starts
