"""Gather the RDF files of a source into one graph, and cut it into chunks of whole records."""

import codecs
import re
from collections.abc import Iterator
from pathlib import PurePath
from tempfile import SpooledTemporaryFile
from typing import IO, Self
from urllib.parse import quote

import numpy as np
import polars as pl
from pyoxigraph import RdfFormat

from frbrize.read.chunk import MAX_RECORD_BYTES, Chunk, Reading, Reject, rejects_frame
from frbrize.read.described import as_facts, as_records
from frbrize.read.rdf import documents
from frbrize.read.rdf.documents import BadDocument
from frbrize.read.rdf.fields import FieldTables
from frbrize.read.rdf.graph import Graph
from frbrize.read.rdf.jsonld import JsonLd
from frbrize.read.rdf.lines import parse_lines
from frbrize.read.rdf.loading import Loader
from frbrize.read.rdf.museum import museum_records
from frbrize.read.rdf.packing import packed
from frbrize.read.rdf.paths import Walker
from frbrize.read.rdf.resources import resource_records
from frbrize.tables import Tables

_LINES = ("ntriples", "nquads")
_BLOCK_BYTES = 16 << 20
_SMALL_BYTES = 256 << 10  # parsing on columns does not pay for a file by itself below this
_FACT_BYTES = 24  # what a packed fact takes beside its value
_DECLARATION = re.compile(rb"^(?:\xef\xbb\xbf)?\s*(?:<\?xml[^>]*\?>)?")


def _spool() -> IO[bytes]:
    return SpooledTemporaryFile(2 * _BLOCK_BYTES)


class Gathering:
    """`add` yields the chunks for the quarantine, and `finish` those of the records."""

    def __init__(self, tables: Tables, chunk_bytes: int) -> None:
        self._tables, self._chunk_bytes = tables, chunk_bytes
        self._loader, self._json = Loader(tables), JsonLd(tables)
        self._document, self._lines = _spool(), _spool()
        self._files: list[str] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._document.close()
        self._lines.close()

    def add(self, chunk: Chunk) -> Iterator[Chunk]:
        if not chunk.offset:
            self._files.append(chunk.file)
        if chunk.format in _LINES:
            rejects = self._add_lines(chunk)
        else:
            self._document.write(chunk.data)
            rejects = self._add_document(chunk) if chunk.last else []
        if rejects or chunk.problem:
            # Whatever was lost may have been the only word of some record.
            notices = [chunk.problem] if chunk.problem else []
            complete = not notices and all(reject.record_id for reject in rejects)
            reading = Reading(rejects=rejects_frame(rejects), notices=notices, complete=complete)
            yield packed(chunk.file, chunk.format, reading)
        if self._lines.tell() > _BLOCK_BYTES:
            yield from self._load_rewritten()

    def _add_lines(self, chunk: Chunk) -> list[Reject]:
        data = chunk.data
        if encoding := _code_page(chunk):
            data = data.decode(encoding, "replace").encode()
        if not chunk.offset and chunk.last and len(data) < _SMALL_BYTES:
            try:
                documents.rewrite(data.decode().encode(), RdfFormat.N_QUADS, _base(chunk.file), self._lines)
                return []
            except (BadDocument, UnicodeDecodeError):
                pass
        triples, rejects = parse_lines(data, chunk.offset, str(len(self._files)))
        self._loader.add(triples)
        return rejects

    def _add_document(self, chunk: Chunk) -> list[Reject]:
        base = _base(chunk.file)
        with self._document as original, _spool() as source:
            self._document = _spool()
            try:
                _copy_as_utf8(original, source, chunk)
                if chunk.format == "jsonld":
                    return self._json.rewrite(source.read(), base, self._lines)
                if chunk.format == "turtle":
                    return documents.rewrite_turtle(source, base, self._lines)
                documents.rewrite_xml(source, chunk.context.get("root", "rdf:RDF"), base, self._lines)
            except BadDocument as cause:
                original.seek(0)
                return [documents.bad_document(original.read(MAX_RECORD_BYTES), cause)]
        return []

    def _load_rewritten(self) -> Iterator[Chunk]:
        with self._lines as lines:
            self._lines = _spool()
            lines.seek(0)
            while block := lines.read(_BLOCK_BYTES) + lines.readline():
                triples, rejects = parse_lines(block, 0, "")
                self._loader.add(triples)
                if rejects:  # an IRI that the lenient parser let through
                    yield packed(self._name, "nquads", Reading(rejects=rejects_frame(rejects)))

    @property
    def _name(self) -> str:
        more = len(self._files) - 1
        return self._files[0] + (f" and {more:,} more RDF file{'s' * (more > 1)}" if more else "")

    def finish(self) -> Iterator[Chunk]:
        yield from self._load_rewritten()
        if not self._loader.triples:
            return
        found = _records(self._loader.graph(), FieldTables(self._tables))
        for heads, subfields in found:
            for reading in self._readings(heads, subfields):
                yield packed(self._name, "nquads", reading)
        if not found:
            notice = (
                f"{self._name}: none of the {self._loader.triples:,} triples describes an object or a resource in "
                "CIDOC CRM, FRBRoo, LRMoo, Dublin Core or ISBD."
            )
            yield packed(self._name, "nquads", Reading(notices=[notice], complete=False))

    def _readings(self, heads: pl.DataFrame, subfields: pl.DataFrame) -> Iterator[Reading]:
        sizes = subfields["value"].str.len_bytes().to_numpy() + _FACT_BYTES
        record = subfields["record"].to_numpy().astype(np.int64)
        part = np.cumsum(np.bincount(record, sizes, len(heads))) // self._chunk_bytes
        firsts = np.flatnonzero(np.diff(part, prepend=-1))
        for first, end in zip(firsts, [*firsts[1:], len(heads)], strict=True):
            start, stop = np.searchsorted(record, np.array([first, end]))
            facts = as_facts(subfields[start:stop], ordered=False)
            own = heads[first:end].with_columns(raw=(pl.col("record_id") + "\n").cast(pl.Binary))
            yield Reading(as_records(own, facts), facts)


def _records(graph: Graph, tables: FieldTables) -> list[tuple[pl.DataFrame, pl.DataFrame]]:
    """For each family of vocabularies that the graph uses: its records, numbered from 0, and their subfields."""
    walker = Walker(graph, tables.paths)
    walker.sort_into(tables.kinds)
    return [found for records in (museum_records, resource_records) if (found := records(walker, tables))]


def _base(file: str) -> str:
    """Relative IRIs must not depend on the folder that a file lies in."""
    return "file:///" + quote(PurePath(file).name)


def _code_page(chunk: Chunk) -> str | None:
    encoding = chunk.encoding or chunk.context.get("declared")
    return None if encoding in ("utf-8", "marc-8", "iso5426") else encoding


def _copy_as_utf8(original: IO[bytes], copy: IO[bytes], chunk: Chunk) -> None:
    """Without a byte-order mark or an XML declaration, which would now be wrong."""
    original.seek(0)
    blocks: Iterator[bytes] = iter(lambda: original.read(_BLOCK_BYTES), b"")
    if encoding := _code_page(chunk):
        blocks = (text.encode() for text in codecs.iterdecode(blocks, encoding, "replace"))
    first = next(blocks, b"")
    copy.write(_DECLARATION.sub(b"", first) if chunk.format == "rdfxml" else first.removeprefix(codecs.BOM_UTF8))
    copy.writelines(blocks)
    copy.seek(0)
