"""The parts of XML other than tags: the prolog, comments, CDATA sections and references."""

import re
from xml.sax.saxutils import unescape

import polars as pl

from frbrize.read.chunk import Context
from frbrize.read.encodings import canonical_encoding, is_wide
from frbrize.read.marc.decoding import referenced_character, replaced

PREFIX = rb"(?:[\w.-]+:)?"
ILL_FORMED = "ill-formed XML"

_SECTIONS = {b"<!--": b"-->", b"<![CDATA[": b"]]>"}
_MAX_SECTION_BYTES = 8 << 20
_MAX_ENTITY_CHARACTERS = 200
_COMMENT = re.compile(rb"<!--.*?-->", re.DOTALL)
_ELEMENT = re.compile(rb"<([A-Za-z_][\w.:-]*)[\s/>]")
_DECLARED = re.compile(rb"""<\?xml[^>]*encoding\s*=\s*["']([\w.:-]+)""")
_ENTITY = re.compile(rb"""<!ENTITY\s+([\w.-]+)\s+(?:"([^"]*)"|'([^']*)')""")
_MARKUP = re.compile(
    r"&(?:#[xX]0*([0-9A-Fa-f]{1,6})|#0*([0-9]{1,7})|([\w.-]{1,40}));|<!\[CDATA\[(.*?)\]\]>|<!--.*?-->|<\?.*?\?>|[&<]",
    re.DOTALL,
)
_PREDEFINED = {"amp": "&", "lt": "<", "gt": ">", "quot": '"', "apos": "'"}


def root_name(head: bytes) -> str | None:
    if not head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        return None
    element = _ELEMENT.search(_ENTITY.sub(b"", _COMMENT.sub(b"", head[:65536])))
    return element[1].decode() if element else None


def prolog(head: bytes) -> Context:
    """The declared encoding unless it is Unicode, and the entities that stand for a short plain text."""
    declaration = _DECLARED.search(head, 0, 1024)
    declared = declaration and canonical_encoding(declaration[1].decode())
    declared = None if declared == "utf-8" or is_wide(declared) else declared
    entities = {}
    for name, *written in _ENTITY.findall(head):
        text, repair = resolve(b"".join(written).decode(errors="replace"), {})
        if not repair and len(text) <= _MAX_ENTITY_CHARACTERS:
            entities[name.decode()] = text
    return {"declared": declared, "entities": entities}


def resolve_all(texts: pl.Series, entities: dict[str, str]) -> tuple[pl.Series, dict[int, str]]:
    """Columnar for the five entities that XML itself defines."""
    references = [f"&{name};" for name in _PREDEFINED]
    rest = texts.str.count_matches("[&<]") != texts.str.count_matches("|".join(references))
    rows = rest.arg_true().to_numpy()
    resolved = [resolve(text, entities) for text in texts.gather(rows)]
    texts = replaced(texts.str.replace_many(references, list(_PREDEFINED.values())), rows, [t for t, _ in resolved])
    return texts, {row: repair for row, (_, repair) in zip(rows.tolist(), resolved, strict=True) if repair}


def resolve(text: str, entities: dict[str, str]) -> tuple[str, str | None]:
    """The text that element content stands for. An entity that is not known stays as it is written."""
    repair = None

    def meaning(match: re.Match[str]) -> str:
        nonlocal repair
        if known := _PREDEFINED.get(match[3]) or entities.get(match[3]):
            return known
        if match[0].startswith("<") and len(match[0]) > 1:
            return match[4] or ""
        if match[1] or match[2]:
            return referenced_character(match)
        repair = "unresolved XML entity" if match[3] else ILL_FORMED
        return match[0]

    return _MARKUP.sub(meaning, text), repair


def sections(data: bytes, candidates: list[int]) -> list[int]:
    """Start and end, in turn, of the comments and CDATA sections that begin at some of these positions."""
    bounds = [0]
    for start in candidates:
        if start >= bounds[-1] and (end := _section_end(data, start)) and end > start:
            bounds += [start, end]
    return bounds[1:]


def end_of_section_around(data: bytearray, position: int) -> int | None:
    """The position itself if it is in no comment or CDATA section; None if it takes more bytes to tell."""
    for opener in _SECTIONS:
        start = data.rfind(opener, max(position - _MAX_SECTION_BYTES, 0), position)
        if start >= 0 and ((end := _section_end(data, start)) is None or end > position):
            return end
    return position


def _section_end(data: bytes | bytearray, start: int) -> int | None:
    """`start` if none begins there, or it is not closed before the next of its kind; None if the data ends first."""
    for opener, closer in _SECTIONS.items():
        if data.startswith(opener, start):
            inside = start + len(opener)
            again = data.find(opener, inside, start + _MAX_SECTION_BYTES)
            end = data.find(closer, inside, start + _MAX_SECTION_BYTES if again < 0 else again)
            if end >= 0:
                return end + len(closer)
            if again < 0 and len(data) < start + _MAX_SECTION_BYTES:
                return None
    return start


def ends_whole(tail: bytes, root: str) -> bool:
    """Whether the last chunk of a document holds the end of its root, or of one of several bare records."""
    if root.rpartition(":")[2] in ("record", ""):
        tail = _COMMENT.sub(b"", tail).rstrip(b" \t\r\n\0\x1a")
        return not tail or re.search(rb"</%brecord\s*>$" % PREFIX, tail[-200:]) is not None
    name = re.escape(root.encode())
    return re.search(rb"</%b\s*>|<%b(?:\s[^<>]*)?/>" % (name, name), tail[-65536:]) is not None


def unpacked(escaped: bytes) -> bytes:
    """A record that SRU has packed as a string, padded so that nothing after it moves."""
    text = unescape(escaped.decode("latin-1"), {"&quot;": '"', "&apos;": "'"})
    return text.encode("latin-1").ljust(len(escaped))
