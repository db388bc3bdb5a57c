"""Choose a format by the Accept header, and describe an entity in RDF."""

import re
from collections.abc import Sequence

import polars as pl
import pyoxigraph
from pyoxigraph import NamedNode, RdfFormat

from frbrize.publish.store import open_store, parsed
from frbrize.publish.triples import Triples
from frbrize.serve.edition import Edition

HTML = "text/html"
RDF = {
    "text/turtle": RdfFormat.TURTLE,
    "application/ld+json": RdfFormat.JSON_LD,
    "application/n-triples": RdfFormat.N_TRIPLES,
    "application/rdf+xml": RdfFormat.RDF_XML,
}


def preferred(accept: str, offered: Sequence[str]) -> list[str]:
    """The offered media types that the client takes, its favourite first. Ties keep the order of `offered`."""
    weights: dict[str, float] = {}
    for entry in (accept.strip() or "*/*").lower().split(","):
        quality = re.search(r";\s*q=([01](?:\.[0-9]*)?|\.[0-9]+)", entry)
        weights[entry.split(";")[0].strip()] = float(quality[1]) if quality else 1.0

    def weight(media: str) -> tuple[float, int]:
        ranges = (media, media.split("/")[0] + "/*", "*/*")
        return next(((weights[name], -place) for place, name in enumerate(ranges) if name in weights), (0, 0))

    return sorted((media for media in offered if weight(media)[0] > 0), key=weight, reverse=True)


def describe(edition: Edition, id: int, iri: str, media: str) -> bytes:
    """The entity's triples, and those of the nodes that a vocabulary puts between it and its values."""
    if edition.store.is_dir():
        store = open_store(edition.store)
        quads, waiting, seen = [], [iri], {iri}
        while waiting:
            quads += (own := list(store.quads_for_pattern(NamedNode(waiting.pop()), None, None)))
            objects = {quad.object.value for quad in own if isinstance(quad.object, NamedNode)}
            waiting += (between := {name for name in objects if name.startswith(f"{iri}#")} - seen)
            seen |= between
    else:
        triples = Triples(edition.snapshot, edition.tables)
        parts = triples.parts(pl.Series([id], dtype=pl.UInt64))
        quads = [quad for part in parts for quad in parsed(triples.as_terms(part))]
    ordered = sorted((quad.triple for quad in quads), key=str)
    return pyoxigraph.serialize(ordered, format=RDF[media], prefixes=edition.vocabulary.prefixes) or b""
