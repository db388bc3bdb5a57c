"""MARC-8, from pymarc's code tables.

pymarc's own decoder goes byte by byte, drops joiners and non-sorting marks, and writes a space for what it cannot
read. Here whole runs are translated at once, and what cannot be read becomes U+FFFD.
"""

import re
import unicodedata
from functools import cache

from pymarc.marc8_mapping import CODESETS, ODD_MAP

_ASCII, _ANSEL, _EAST_ASIAN = 0x42, 0x45, 0x31
_REPLACEMENT = "\ufffd"
# Python's "surrogateescape" writes an undecoded byte as this plus the byte.
_UNDECODED = 0xDC00
_ESCAPE = re.compile(r"\x1b(?:(?P<short>[gbps])|(?P<to>\$?[(,)\-]|\$)!?(?P<set>[1-4BENQS])|\$?[(,)\-]?(?:\"S)?)")
_EAST_ASIAN_CHARACTER = re.compile(r"[!-\x7f][ -~]{2}|[!-~]")
_STRIPPED_ESCAPES = re.compile(r"\$1((?:[!-~]{3} ?)+?)\(B")
_REFERENCE = r"&#x[0-9A-Fa-f]{4,5};"
_MARKS = "".join(sorted({chr(point) for table in CODESETS.values() for point, mark in table.values() if mark}))
_MARKS_THEN_BASE = re.compile(f"([{_MARKS}]+)({_REFERENCE}|.)", re.DOTALL)
# Later additions to the extended Latin set, and the controls that every set shares.
_ADDED = {0xC7: "ß", 0xC8: "€"}
_CONTROLS = {0x88: "\x98", 0x89: "\x9c", 0x8D: "\u200d", 0x8E: "\u200c"}


def decode(value: bytes) -> str:
    return resolve(value.decode("ascii", "surrogateescape"))


def resolve(text: str) -> str:
    """Decode the ASCII and the undecoded bytes of a text as MARC-8; other characters stay."""
    g0, g1, position, pieces = _ASCII, _ANSEL, 0, []
    for escape in _ESCAPE.finditer(text):
        pieces.append(_translate(text[position : escape.start()], g0, g1))
        position = escape.end()
        if escape["short"]:
            g0 = _ASCII if escape["short"] == "s" else ord(escape["short"])
        elif escape["set"] and escape["to"][-1] in ")-":
            g1 = ord(escape["set"])
        elif escape["set"]:
            g0 = ord(escape["set"])
    pieces.append(_translate(text[position:], g0, g1))
    return _MARKS_THEN_BASE.sub(_marks_after_base, "".join(pieces))


def _marks_after_base(match: re.Match[str]) -> str:
    """Stacked marks are written from the top down by some systems and from the letter up by others."""
    marks, base = match.groups()
    if len(marks) == 1:
        return base + marks
    return min(base + marks, base + marks[::-1], key=lambda text: len(unicodedata.normalize("NFC", text)))


def restore_escapes(text: str) -> str:
    """Decode East Asian text whose escape bytes were stripped as control characters: `$1!D&!0a(B`."""

    def decoded(match: re.Match[str]) -> str:
        characters = _translate(match[1], _EAST_ASIAN, _ANSEL)
        return match[0] if _REPLACEMENT in characters else characters

    return _STRIPPED_ESCAPES.sub(decoded, text)


def resolve_escapes(text: str) -> str:
    """For Unicode text that kept the escape sequences of MARC-8: its own marks already follow their letters."""
    return "".join(resolve(part) if part.isascii() else part for part in re.split(r"([^\x00-\x7f]+)", text))


def _translate(text: str, g0: int, g1: int) -> str:
    if g1 == _EAST_ASIAN:
        text = re.sub(
            "[\udca1-\udcfe]{3}", lambda match: _east_asian("".join(chr(ord(c) & 0x7F) for c in match[0])), text
        )
    if g0 == _EAST_ASIAN:
        return _EAST_ASIAN_CHARACTER.sub(lambda match: _east_asian(match[0]), text).translate(_table(_ASCII, g1))
    return text.translate(_table(g0, g1))


def _east_asian(triple: str) -> str:
    if len(triple) < 3:  # punctuation after a forgotten return to ASCII
        return triple
    point = int.from_bytes(triple.encode(), "big")
    if point in CODESETS[_EAST_ASIAN]:
        return chr(CODESETS[_EAST_ASIAN][point][0])
    return chr(ODD_MAP[point]) if point in ODD_MAP else _REPLACEMENT


@cache
def _table(g0: int, g1: int) -> dict[int, str]:
    """Any set can be put in either half. Where the lower has no character, the ASCII one was meant."""

    def characters(charset: int) -> dict[int, str]:
        return {byte & 0x7F: chr(point) for byte, (point, _) in CODESETS[charset].items() if byte & 0x7F > 0x20}

    upper = dict.fromkeys(range(0x80, 0x100), _REPLACEMENT)
    if g1 != _EAST_ASIAN:
        upper |= {byte | 0x80: character for byte, character in characters(g1).items()}
    upper |= _CONTROLS | (_ADDED if g1 == _ANSEL else {})
    lower = {byte: chr(byte) for byte in range(0x80)} | characters(g0)
    return lower | {_UNDECODED + byte: character for byte, character in upper.items()}
