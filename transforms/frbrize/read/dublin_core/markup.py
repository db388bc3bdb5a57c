"""Dublin Core in XML: oai_dc, qualified and DSpace's, on its own or inside OAI-PMH or SRU.

As with MARCXML, no XML parser reads it: an ill-formed record harms no other, and no file or URL is ever opened.
"""

import html.entities
import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import pairwise

import polars as pl

from frbrize.read.chunk import Chunk, Context, Reading, Reject, Serialisation
from frbrize.read.dublin_core.headings import ID, property_of
from frbrize.read.dublin_core.records import HEADS, VALUES, assemble, decoded
from frbrize.read.marc import xml_text
from frbrize.read.marc.xml_text import PREFIX
from frbrize.read.names import Names
from frbrize.tables import load_tables

_OTHER_ROOTS = ("html", "stylesheet", "svg", "rss", "feed", "package", "xmpmeta", "schema", "document-meta")
_MARC = re.compile(rb"<%b(?:leader[\s>]|(?:control|data)field\s[^<>]*tag\s*=)" % PREFIX)
_DECLARATION = re.compile(rb"""xmlns(?::([\w.-]+))?\s*=\s*["']([^"']*)["']""")
_TAG = re.compile(rb"<!--.*?-->|<!\[CDATA\[.*?\]\]>|<(/?)([\w.:-]+)(?:\s[^<>]*?)?(/?)>", re.DOTALL)
_OAI_DC = re.compile(rb"""metadataPrefix\s*=\s*["'](?:oai_)?(?:q?dc|dim)""")
_DSPACE = ("dcvalue", "dim:field")
_INLINE = r"</?(?:i|b|u|em|strong|p|br|sub|sup|span|a|div|ul|ol|li)(?:\s[^<>]*)?/?>"
# An element with no element inside, other than the HTML that repositories let through.
_LEAF = re.compile(
    r"<!--.*?-->|<((?:[\w.-]+:)?about)>.*?</\1>|<([\w.:-]+)((?:\s[^<>]*?)?)"
    rf"(?:/>|>((?:[^<]++|<!\[CDATA\[.*?\]\]>|<!--.*?-->|{_INLINE}|<(?![\w/]))*+)</\2\s*>)",
    re.DOTALL,
)
_HEADER = re.compile(r"<(?:[\w.-]+:)?header(\s[^<>]*)?>(.*?)</(?:[\w.-]+:)?header\s*>", re.DOTALL)
_USUAL_PREFIXES = {"dc": "http://purl.org/dc/elements/1.1/", "dcterms": "http://purl.org/dc/terms/"}
_LEAVES = {"record": pl.UInt64, "name": pl.String, "attributes": pl.String, "value": pl.String}


@cache
def _names() -> Names:
    return Names(load_tables())


def _namespaces(data: bytes) -> dict[str, str]:
    """Taken to hold throughout, except that Dublin Core wins where a prefix has several meanings."""
    found = {(prefix.decode(), iri.decode(errors="replace")) for prefix, iri in set(_DECLARATION.findall(data))}
    return dict(sorted(found, key=lambda pair: ("purl.org/dc/" in pair[1], pair)))


def _tag(name: str, namespaces: dict[str, str]) -> str:
    prefix, _, local = name.rpartition(":")
    return _names().within((_USUAL_PREFIXES | namespaces).get(prefix, ""), local)


def _container(head: bytes, namespaces: dict[str, str]) -> str | None:
    """The element that holds the first property."""
    opened: list[str] = []
    for closing, written, empty in (tag.groups() for tag in _TAG.finditer(head) if tag[2]):
        name = written.decode()
        if closing:
            del opened[-1:]
        elif opened and (name in _DSPACE or _is_property(name, namespaces)):
            return opened[-1]
        elif not empty:
            opened.append(name)
    return None


def _is_property(name: str, namespaces: dict[str, str]) -> bool:
    return _tag(name, namespaces).startswith(("dc:", "dcterms:")) and bool(property_of(name.rpartition(":")[2]))


def recognise(head: bytes) -> Context | None:
    root = xml_text.root_name(head)
    if root is None or root.rpartition(":")[2].lower() in _OTHER_ROOTS or _MARC.search(head):
        return None
    if not re.search(rb"purl\.org/dc/|<dc:|<dcvalue|<dim:field|oai_dc", head):
        return None
    namespaces = _namespaces(head)
    container = _container(head, namespaces)
    harvest = root.endswith("OAI-PMH")
    if harvest and (container or (_OAI_DC.search(head) and re.search(rb"<%bheader[\s>]" % PREFIX, head))):
        container = root.removesuffix("OAI-PMH") + "record"
    if container is None:
        return None
    return {"root": root, "container": container, "harvest": harvest, "namespaces": namespaces, **xml_text.prolog(head)}


def _opening(context: Context) -> re.Pattern[bytes]:
    header = rb"(?=\s*<%bheader[\s>])" % PREFIX if context.get("harvest") else b""
    return re.compile(rb"<%b(?:\s[^<>]*)?(?<!/)>%b" % (re.escape(context.get("container", "record").encode()), header))


def _starts(data: bytes | bytearray, position: int, context: Context) -> Iterator[int]:
    for match in _opening(context).finditer(data, position):
        yield match.start()


def cut(data: bytearray, position: int, context: Context) -> int | None:
    starts = _starts(data, position, context)
    return next((start for start in starts if xml_text.end_of_section_around(data, start) == start), None)


def read(chunk: Chunk) -> Reading:
    data, context = chunk.data, chunk.context
    closing = re.compile(rb".*</%b\s*>" % re.escape(context.get("container", "record").encode()), re.DOTALL)
    hidden = xml_text.sections(data, [match.start() for match in re.finditer(b"<!", data)])
    starts = [start for start in _starts(data, 0, context) if not bisect_right(hidden, start) % 2]
    spans, rejects = [], []
    for start, end in pairwise([*starts, len(data)]):
        if whole := closing.match(data, start, end):
            spans.append((chunk.offset + start, whole[0]))
        else:
            record_id = _header(data[start:end].decode(errors="replace"))[0]
            detail = "The record breaks off before its end tag."
            rejects.append(Reject(chunk.offset + start, data[start:end], record_id, "truncated record", detail))
    texts, guessed = decoded([raw for _, raw in spans], chunk.encoding or context.get("declared"))

    heads, leaves = [], []
    for number, ((offset, raw), text) in enumerate(zip(spans, texts, strict=True)):
        alias, changed, deleted, body = _header(text) if context.get("harvest") else (None, "", False, 0)
        heads.append((number, offset, raw, alias, alias, changed, deleted))
        leaves += [(number, *leaf[1:]) for leaf in _LEAF.findall(text, body) if leaf[1] and not deleted]
    values = _values(pl.DataFrame(leaves, _LEAVES, orient="row"), context.get("namespaces", {}) | _namespaces(data))
    values = values.with_columns(value=_resolved(values["value"], context.get("entities", {})))
    reading = assemble(chunk, pl.DataFrame(heads, HEADS, orient="row"), values, rejects, guessed)
    if chunk.last and not xml_text.ends_whole(data, context.get("root", "")):
        notice = f"{chunk.file}: breaks off at byte {chunk.offset + len(data):,}, before the end of the XML document."
        return replace(reading, notices=[*reading.notices, notice], complete=False)
    return reading


def _header(text: str) -> tuple[str | None, str, bool, int]:
    """The identifier, time and deletion that an OAI-PMH header states, and where it ends."""
    header = _HEADER.search(text)
    if not header:
        return None, "", False, 0
    said = {name.rpartition(":")[2]: value for _, name, _, value in _LEAF.findall(header[2])}
    digits = re.sub(r"\D", "", said.get("datestamp", ""))[:14]
    identifier = xml_text.resolve(said.get("identifier", ""), {})[0].strip() or None
    return identifier, digits and digits.ljust(14, "0"), "deleted" in (header[1] or ""), header.end()


def _attribute(name: str) -> pl.Expr:
    return pl.col("attributes").str.extract(rf"""\b{name}\s*=\s*["']([^"']*)""")


def _values(leaves: pl.DataFrame, namespaces: dict[str, str]) -> pl.DataFrame:
    name, value = pl.col("name"), pl.col("value")
    dspace = pl.concat_str(
        pl.lit("dc"), _attribute("element"), _attribute("qualifier"), separator=".", ignore_nulls=True
    )
    leaves = leaves.with_columns(
        name=pl.when(name.is_in(_DSPACE)).then(dspace).otherwise(name),
        value=pl.when(value.str.strip_chars() == "").then(_attribute("resource")).otherwise(value),
    )
    tags = {}
    for written in leaves["name"].unique():
        known = property_of(written) if written.startswith("dc.") else None
        tags[written] = known if known and known != ID else _tag(written, namespaces)
    leaves = leaves.with_columns(tag=name.replace_strict(tags, return_dtype=pl.String))
    return leaves.select(VALUES.names()).cast(VALUES).drop_nulls()


def _resolved(values: pl.Series, entities: dict[str, str]) -> pl.Series:
    of_html = {name.removesuffix(";"): text for name, text in html.entities.html5.items()}
    return xml_text.resolve_all(values.str.replace_all(_INLINE, " "), of_html | entities)[0]


SERIALISATION = Serialisation("dcxml", recognise, cut, read)
