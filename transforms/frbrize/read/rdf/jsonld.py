"""JSON-LD: one document, an array of them, one on each line, or documents wrapped in plain JSON."""

import json
import os
import re
from collections.abc import Iterator
from functools import cached_property
from http.client import HTTPException
from typing import IO, Any
from urllib.parse import urljoin
from urllib.request import Request, urlopen

from pyoxigraph import RdfFormat

from frbrize.read.chunk import Reject
from frbrize.read.names import listed
from frbrize.read.rdf.documents import BadDocument, bad_document, rewrite
from frbrize.tables import Tables

REMOTE_CONTEXTS = "FRBRIZE_REMOTE_CONTEXTS"

_LINKED_ART = re.compile(r"https?://linked\.art/ns/.*")
_LINKED_ART_CONTEXT = "https://linked.art/ns/v1/linked-art.json"
_LINKED_ART_TYPES = ("HumanMadeObject", "ManMadeObject")
_MAX_CONTEXT_BYTES = 8 << 20
_MAX_CONTEXT_DEPTH = 8
_TIMEOUT_SECONDS = 30
_BETWEEN = re.compile(r"[\s\x1e\x1a\0\ufeff]*")
_NEXT_DOCUMENT = re.compile(r"\n(?=\{)")
_KEY = re.compile(r'"((?:[^"\\]|\\.)*)"')
_DECODER = json.JSONDecoder(strict=False)


class JsonLd:
    """Puts each context in place itself, so that the parser has no address to follow."""

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._fetched: dict[str, Any] = {}

    def rewrite(self, data: bytes, base: str, lines: IO[bytes]) -> list[Reject]:
        try:
            text = data.decode()
        except UnicodeDecodeError:
            raise BadDocument("It is not UTF-8; name its encoding with --encoding") from None
        rejects = []
        offset, counted = 0, 0
        for start, end, value in _values(text):
            offset, counted = offset + len(text[counted:start].encode()), start
            if isinstance(value, BadDocument):
                rejects.append(bad_document(text[start:end].encode(), value, offset))
                continue
            for document in _documents(value):
                try:
                    rewrite(self._self_contained(document), RdfFormat.JSON_LD, base, lines)
                except (BadDocument, RecursionError) as cause:
                    raw = text[start:end].encode() if document is value else json.dumps(document).encode()
                    rejects.append(bad_document(raw, cause, offset))
        return rejects

    def _self_contained(self, document: dict[str, Any]) -> bytes:
        written = json.dumps(document)
        words = set(_KEY.findall(written))
        if written.count('"@context"') == 1 and "@context" in document:
            document = document | {"@context": self._context(document["@context"], words, "", 0)}
        else:
            document = self._inlined(document, words, "", 0)
        return json.dumps(document).encode()

    def _inlined(self, value: Any, words: set[str], base: str, depth: int) -> Any:
        if isinstance(value, list):
            return [self._inlined(part, words, base, depth) for part in value]
        if not isinstance(value, dict):
            return value
        return {
            key: (self._context if key == "@context" else self._inlined)(part, words, base, depth)
            for key, part in value.items()
        }

    def _context(self, context: Any, words: set[str], base: str, depth: int) -> list[Any]:
        if depth > _MAX_CONTEXT_DEPTH:
            raise BadDocument(f"Its contexts refer to each other more than {_MAX_CONTEXT_DEPTH} deep")
        if isinstance(context, list):
            return [part for each in context for part in self._context(each, words, base, depth)]
        if isinstance(context, str):
            address = urljoin(base, context)
            if _LINKED_ART.fullmatch(address):
                return [self._linked_art(words)]
            return self._context(self._remote(address), words, address, depth + 1)
        if isinstance(context, dict) and "@import" in context:
            own = {key: part for key, part in context.items() if key != "@import"}
            return self._context([context["@import"], own], words, base, depth + 1)
        return [self._inlined(context, words, base, depth)]

    @cached_property
    def _terms(self) -> dict[str, dict[str, str]]:
        return {
            word: {"@id": row["term"], **({} if row["takes"] == "text" else {"@type": "@id"})}
            for word, row in listed(self._tables, "linked-art", "term", "takes").items()
        }

    @cached_property
    def _keywords(self) -> dict[str, str]:
        rows = listed(self._tables, "graph-namespaces", "namespaces")
        prefixes = {prefix: row["namespaces"].split()[0] for prefix, row in rows.items()}
        return prefixes | {"id": "@id", "type": "@type", "@vocab": prefixes["la"]}

    def _linked_art(self, words: set[str]) -> dict[str, Any]:
        """Only the terms that the document uses, since the parser works through the whole context each time."""
        return self._keywords | {word: self._terms[word] for word in words & self._terms.keys()}

    def _remote(self, address: str) -> Any:
        if os.environ.get(REMOTE_CONTEXTS, "").lower() not in ("1", "true", "yes"):
            raise BadDocument(f"It needs the context {address}; set {REMOTE_CONTEXTS}=1 to let frbrize fetch it")
        if address not in self._fetched:
            self._fetched[address] = _fetched(address)
        if isinstance(self._fetched[address], BadDocument):
            raise BadDocument(*self._fetched[address].args)
        return self._fetched[address]


def _fetched(address: str) -> Any:
    if not address.startswith(("http://", "https://")):
        return BadDocument(f"Its context {address} is not an http or https address")
    request = Request(address, headers={"Accept": "application/ld+json, application/json"})
    try:
        with urlopen(request, timeout=_TIMEOUT_SECONDS) as response:
            return json.loads(response.read(_MAX_CONTEXT_BYTES))["@context"]
    except (OSError, HTTPException, ValueError, KeyError, TypeError) as error:
        return BadDocument(f"Its context {address} could not be fetched, or is no context: {error}")


def _values(text: str) -> Iterator[tuple[int, int, Any]]:
    """Each JSON value with its start and end. A broken one runs to the next line that opens with a brace."""
    end = 0
    while (start := _skipped(text, end)) < len(text):
        try:
            value, end = _DECODER.raw_decode(text, start)
        except (ValueError, RecursionError) as error:
            following = _NEXT_DOCUMENT.search(text, start)
            value, end = BadDocument(f"It is not valid JSON: {error}"), following.start() if following else len(text)
        yield start, end, value


def _skipped(text: str, position: int) -> int:
    gap = _BETWEEN.match(text, position)
    return gap.end() if gap else position


def _documents(value: Any) -> Iterator[dict[str, Any]]:
    if (
        isinstance(value, list)
        and value
        and all(isinstance(v, dict) and "@id" in v and "@context" not in v for v in value)
    ):
        yield {"@graph": value}  # expanded or flattened, with blank nodes in common
    elif isinstance(value, list):
        for part in value:
            yield from _documents(part)
    elif isinstance(value, dict):
        if any(key.startswith("@") for key in value):
            yield value
        elif value.get("type") in _LINKED_ART_TYPES:
            yield {"@context": _LINKED_ART_CONTEXT, **value}
        else:
            yield from _documents(list(value.values()))
