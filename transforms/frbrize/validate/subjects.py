"""The narrow tables that the suites check. A suite's name says which one it is for."""

from typing import Any

import polars as pl

from frbrize.catalogue.snapshot import Snapshot
from frbrize.model import EMBODIES, EXEMPLIFIES, REALISES, WEMI


def checked_tables(snapshot: Snapshot, figures: dict[str, Any]) -> dict[str, pl.DataFrame]:
    """In each, `example` names the row for a person."""
    entities = snapshot.scan("entities").select("id", "entity", example="label")

    def linked(level: str, element: str, above: str) -> pl.DataFrame:
        targets = entities.filter(pl.col("entity") == above).select(object="id")
        links = snapshot.scan("links").filter(pl.col("element") == element).join(targets, on="object", how="semi")
        counts = links.group_by(id="subject").agg(pl.len().alias(f"{above}s"))
        own = entities.filter(pl.col("entity") == level).join(counts, on="id", how="left")
        return own.select("example", pl.col(f"{above}s").fill_null(0).cast(pl.Int64)).collect()

    counts = figures["records"]
    run = {
        "example": "this run",
        **counts,
        "unaccounted": counts["read"] - counts["converted"] - counts["deleted"] - counts["quarantined"],
        "share_absent": figures["share_absent"],
    }
    present = (pl.col(level).is_not_null().cast(pl.Int64).alias(f"{level}s") for level in WEMI[:3])
    return {
        "run": pl.DataFrame([run]),
        "records": snapshot.record_entities().select(pl.col("record_id").alias("example"), *present).collect(),
        "expressions": linked("expression", REALISES, "work"),
        "manifestations": linked("manifestation", EMBODIES, "expression"),
        "items": linked("item", EXEMPLIFIES, "manifestation"),
    }
