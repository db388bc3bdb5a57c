"""Names of encodings, and the ones that must be undone before a file can be cut."""

import codecs
import re
from collections.abc import Iterable, Iterator

_OWN = {"marc8": "marc-8", "ansel": "marc-8", "iso5426": "iso5426"}
# Files that claim Latin-1 are written by Windows more often than not, and its code page only adds characters.
_READ_AS = {"iso8859-1": "cp1252", "utf-8-sig": "utf-8", "ascii": "utf-8"}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_ASCII = bytes(range(0x1D, 0x5C))


def canonical_encoding(name: str) -> str | None:
    """None unless it is UTF-16, UTF-32 or an encoding that writes ASCII as ASCII."""
    if own := _OWN.get(re.sub(r"[-_ ]", "", name.lower())):
        return own
    try:
        codec = codecs.lookup(name).name
        if not is_wide(codec) and _ASCII.decode(codec, "replace") != _ASCII.decode():
            return None
    except (LookupError, ValueError):
        return None
    return _READ_AS.get(codec, codec)


def is_wide(encoding: str | None) -> bool:
    return encoding is not None and encoding.startswith(("utf-16", "utf-32"))


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, by the byte-order mark or by the zero bytes of ASCII text."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    for encoding, character in (("utf-16-le", rb"[\t-~]\0"), ("utf-16-be", rb"\0[\t-~]")):
        if re.match(b"(?:%b){8}" % character, head):
            return encoding
    return None


def as_utf8(blocks: Iterable[bytes], encoding: str) -> Iterator[bytes]:
    return (text.encode() for text in codecs.iterdecode(blocks, encoding, "replace"))
