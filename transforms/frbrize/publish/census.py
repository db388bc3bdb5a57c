"""Count a snapshot's triples, and keep a digest of each entity's, by which a store finds what changed."""

from typing import Any

import polars as pl

from frbrize.catalogue.files import write_frame
from frbrize.catalogue.snapshot import Snapshot
from frbrize.model import ENTITY
from frbrize.publish.triples import Triples
from frbrize.tables import Tables

DIGESTS = pl.Schema({"id": pl.UInt64(), "entity": ENTITY, "digest": pl.UInt64(), "triples": pl.UInt32()})


def take_census(snapshot: Snapshot, tables: Tables) -> dict[str, Any]:
    """Write the tables `digests` and `terms`, and return figures for the report."""
    triples = Triples(snapshot, tables)
    parts = [
        part.group_by("id").agg(pl.first("entity"), digest=pl.sum("hash"), triples=pl.len()).cast(DIGESTS)
        for part in triples.parts()
    ]
    digests, terms = pl.concat([pl.DataFrame(schema=DIGESTS), *parts]), triples.term_labels()
    write_frame(digests, snapshot.folder / "digests.parquet")
    write_frame(terms, snapshot.folder / "terms.parquet")
    count = int(digests["triples"].cast(pl.Int64).sum()) + len(terms)
    return {"triples": count, "not_expressed": dict(sorted(triples.unexpressed.items()))}
