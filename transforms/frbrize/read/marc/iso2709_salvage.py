"""Finds the records in a stretch of ISO 2709 whose leaders, directories and terminators disagree."""

import re
from collections.abc import Iterator
from difflib import SequenceMatcher
from itertools import accumulate, pairwise
from typing import NamedTuple

from frbrize.read.marc.draft import LEADER, Findings, tag_number

FILLER = b" \t\r\n\0\x1a\xef\xbb\xbf"
LEADER_AND_DIRECTORY = re.compile(rb"\d{5}[a-z ]{2}[^\d\x1d-\x1f][^3-9\x1d-\x1f][^\x1d-\x1f]{15}\w{3}\d{9}")
_LEADING_FILLER = re.compile(rb"(?:[\t\r\n\0\x1a\x1d]|\xef\xbb\xbf| ++(?![A-Za-z ]{2}))*+")
_MAX_ALIGNED_FIELDS = 2000

Span = tuple[int, int]
Field = tuple[bytes, int, int]  # tag, start, end


class Salvaged(NamedTuple):
    start: int
    end: int
    fields: list[tuple[int, int, int]]  # tag, start, end
    repairs: list[str]


class _Entry(NamedTuple):
    tag: bytes
    length: int  # -1 where the directory has no number
    start: int


def salvage(start: int, end: int, findings: Findings) -> Iterator[Salvaged]:
    """What cannot be made into a record is rejected."""
    for first, last in _records(findings.chunk.data, start, end):
        if record := _parse(findings.chunk.data, first, last, findings):
            yield record


def _records(data: bytes, start: int, end: int) -> Iterator[Span]:
    """A record starts at whatever looks like a leader, and after a record terminator."""
    leaders = [match.start() for match in LEADER_AND_DIRECTORY.finditer(data, start, end)]
    for position, limit in pairwise([start, *leaders, end]):
        while (position := _after_filler(data, position, limit)) < limit:
            stop = position + _number(data[position : position + 5])
            # A terminator where the leader expects one shows that any before it is a stray.
            if not (position < stop <= limit and data.endswith(b"\x1e\x1d", position, stop)) or (
                data.find(b"\x1e\x1d", position, stop - 1) >= 0
            ):
                stop = data.find(b"\x1d", position, limit) + 1
            stop = stop or position + len(data[position:limit].rstrip(b" \t\r\n\0\x1a"))
            if data[position:stop].strip(FILLER):
                yield position, stop
            position = max(stop, position + 1)


def _after_filler(data: bytes, position: int, limit: int) -> int:
    filler = _LEADING_FILLER.match(data, position, limit)
    return filler.end() if filler else position


def _parse(data: bytes, start: int, end: int, findings: Findings) -> Salvaged | None:
    terminated = data[end - 1] == 0x1D
    base = data.find(b"\x1e", start + 20, end) + 1
    if not base:
        if not terminated and data[start : min(end, start + 5)].isdigit():
            findings.truncated(start, end)
        else:
            findings.unreadable(start, end, f"These {end - start:,} bytes have no leader and directory.")
        return None
    body = data[base : end - terminated]
    if body.rstrip(b"\r\n").endswith(b"\x1e"):
        body = body.rstrip(b"\r\n")
    lengths = [len(piece) + 1 for piece in body.removesuffix(b"\x1e").split(b"\x1e")]
    spans = [(first, after - 1) for first, after in pairwise(accumulate(lengths, initial=base))]
    leader_end, entries = _directory(data, start, base - 1, lengths)
    record_id = _record_id(data, entries, spans)

    if not terminated and (len(spans) < len(entries) or not body.endswith(b"\x1e")):
        findings.truncated(start, end, record_id)
        return None
    fields, repair = _place(data, entries, spans)
    if not fields or 2 * sum(tag.isalnum() for tag, _, _ in fields) <= len(fields):
        detail = f"The directory lists {len(entries)} fields, which cannot be matched with the {len(spans)} found."
        findings.unreadable(start, end, detail, record_id)
        return None
    if _number(data[start : start + 5]) != end - start and terminated:
        repair = repair or "wrong lengths"
    repairs = ["record over 99,999 bytes"] if end - start > 99_999 else [repair] if repair else []
    if leader_end - start != 24:
        repairs.append("damaged leader")
    if not terminated or not body.endswith(b"\x1e"):
        repairs.append("missing terminator")
    return Salvaged(
        start, end, [(LEADER, start, leader_end), *((tag_number(tag), a, b) for tag, a, b in fields)], repairs
    )


def _directory(data: bytes, start: int, end: int, lengths: list[int]) -> tuple[int, list[_Entry]]:
    """Where the leader ends, and the entries. Either may be longer or shorter than it should."""
    candidates = [start + 24]
    if surplus := (end - start) % 12:
        candidates += [start + 12 + surplus, start + 24 + surplus]
    readings = [(first, _entries(data[first:end], lengths)) for first in candidates if first <= end] or [(end, [])]
    return max(
        readings, key=lambda reading: sum(e.length == length for e, length in zip(reading[1], lengths, strict=False))
    )


def _entries(directory: bytes, lengths: list[int]) -> list[_Entry]:
    """Some systems write a number that does not fit with more digits."""
    entries: list[_Entry] = []
    position = offset = 0
    while position + 12 <= len(directory):
        length = lengths[len(entries)] if len(entries) < len(lengths) else 0
        tag, true_numbers = directory[position : position + 3], b"%04d%05d" % (length, offset)
        if directory.startswith(true_numbers, position + 3):
            entries.append(_Entry(tag, length, offset))
            position += 3 + len(true_numbers)
        else:
            numbers = directory[position + 3 : position + 12]
            entries.append(_Entry(tag, _number(numbers[:4]), _number(numbers[4:])))
            position += 12
        offset += length
    return entries


def _place(data: bytes, entries: list[_Entry], spans: list[Span]) -> tuple[list[Field], str | None]:
    """Give each entry its bytes: by its numbers if they account for all, else by the terminators."""
    base, size = spans[0][0], spans[-1][1] + 1 - spans[0][0]
    stored = sorted(entries, key=lambda entry: entry.start)
    bounds = list(accumulate((entry.length for entry in stored), initial=0))
    tiled = bounds == [*(entry.start for entry in stored), size] and all(entry.length > 0 for entry in entries)
    if tiled:
        fields = [(entry.tag, base + entry.start, base + entry.start + entry.length - 1) for entry in entries]
        if sorted(field[1:] for field in fields) == spans:
            return fields, "unordered directory" if stored != entries else None
        if len(entries) != len(spans):
            # A field's last byte is text if its terminator was overwritten; there is no telling, so it is kept.
            return [(tag, a, min(b + (data[b] != 0x1E), spans[-1][1])) for tag, a, b in fields], "damaged terminator"
    if len(entries) == len(spans):
        order = list(range(len(entries)))
        if bounds[:-1] == [entry.start for entry in stored]:  # consistent in some other unit, such as characters
            order.sort(key=lambda index: entries[index].start)
        placed = dict(zip(order, spans, strict=True))
        return [(entry.tag, *placed[index]) for index, entry in enumerate(entries)], "wrong lengths"
    return _align(data, entries, spans), "damaged directory"


def _align(data: bytes, entries: list[_Entry], spans: list[Span]) -> list[Field]:
    """Match entries and fields by their lengths. Nothing, if that leaves text without a tag."""
    if max(len(entries), len(spans)) > _MAX_ALIGNED_FIELDS:
        return []
    matcher = SequenceMatcher(None, [entry.length for entry in entries], [end + 1 - start for start, end in spans])
    fields: list[Field] = []
    for _, i, i_end, j, j_end in matcher.get_opcodes():
        if i_end - i == j_end - j:
            fields += [(entry.tag, *span) for entry, span in zip(entries[i:i_end], spans[j:j_end], strict=True)]
        elif i_end - i == 1 and j < j_end:  # one field with stray terminators in it
            fields.append((entries[i].tag, spans[j][0], spans[j_end - 1][1]))
        elif any(data[start:end].strip(FILLER) for start, end in spans[j:j_end]):
            return []
    return fields


def _record_id(data: bytes, entries: list[_Entry], spans: list[Span]) -> str | None:
    if entries and len(spans) > 1 and entries[0] == (b"001", spans[0][1] + 1 - spans[0][0], 0):
        return data[slice(*spans[0])].decode(errors="replace").strip() or None
    return None


def _number(digits: bytes) -> int:
    return int(digits) if digits.isdigit() else -1
