"""What the serialisations with a field on each line share."""

import re

import numpy as np

from frbrize.read.marc.draft import Findings
from frbrize.read.marc.octets import Ints, Mask, Octets, byte_set

_INDENT = byte_set(b" \t\0\x1a")


def is_mostly(line: re.Pattern[bytes], head: bytes) -> bool:
    """Whether most of a file's first lines are of this shape, so that a heading or a fault does not hide it."""
    lines = [text for text in head[:65536].splitlines()[:200] if text.strip()]
    return 2 * sum(bool(line.match(text)) for text in lines) > len(lines)


def find_lines(octets: Octets) -> tuple[Ints, Ints]:
    """Start and end of each line, without its indentation, byte-order mark and line end of whatever system."""
    at = octets.at
    breaks = np.flatnonzero((at == ord("\n")) | (at == ord("\r")))
    start, end = np.append(0, breaks + 1), np.append(breaks, octets.size)
    real = ~((start == end) & (at[start - 1] == ord("\r")) & (at[start] == ord("\n")))
    start, end = start[real], end[real]
    start += 3 * (octets.tags(start) == 0xBFBBEF)
    for line in np.flatnonzero(_INDENT[at[start]] & (start < end)):
        start[line] = end[line] - len(octets.data[start[line] : end[line]].lstrip(b" \t\0\x1a"))
    return start, end


def whole_records(start: Ints, end: Ints, findings: Findings) -> Mask:
    """Nothing marks the end of a record, so the last is rejected if its file is known to have broken off."""
    whole = np.ones(len(start), np.bool_)
    if findings.chunk.problem and len(start):
        findings.truncated(int(start[-1]), int(end[-1]))
        whole[-1] = False
    return whole
