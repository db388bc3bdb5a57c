"""Which holdings are one copy."""

import polars as pl

from frbrize.cluster.level import Level, most_common
from frbrize.cluster.profiles import Profiles
from frbrize.model import ENTITY, EXEMPLIFIES
from frbrize.stable_hash import hash_pair, hash_text


def cluster_items(profiles: Profiles, manifestations: Level, ledger: pl.DataFrame) -> Level:
    """An item whose bibliographic record has not arrived is left out, until it has."""
    copies = profiles.links.filter(pl.col("element") == EXEMPLIFIES).group_by("node").agg(pl.min("target"))
    items = (
        profiles.holdings.filter(pl.col("entity") == "item")
        .join(copies, on="node")
        .join(manifestations.members.select(target="node", manifestation="cluster"), on="target")
        .join(ledger.select("record", "source"), on="record")
    )
    barcode = pl.col("barcode")
    items = items.with_columns(
        cluster=pl.when(barcode.is_not_null())
        .then(pl.min("node").over("source", "manifestation", "barcode"))
        .otherwise("node")
    )
    mark = pl.concat_str("holder", "location", "shelf_mark", "barcode", separator=", ", ignore_nulls=True)
    items = items.sort("node").with_columns(mark=mark).with_columns(own=pl.coalesce(barcode, "mark"))
    titles = manifestations.clusters.select(manifestation="cluster", title="label")
    label = pl.concat_str(
        "title", pl.when(pl.col("mark") != "").then("mark").otherwise(pl.lit("a copy")), separator=": "
    )
    labels = most_common(items.join(titles, on="manifestation").with_columns(label=label), "label")
    anchor = hash_pair(
        hash_pair(pl.col("record"), hash_text(pl.col("own"), pl.lit("item"))),
        pl.col("node").cum_count().over("record", "own"),
    )
    return Level(
        items.select("node", "cluster"),
        labels.with_columns(entity=pl.lit("item", ENTITY), name=pl.lit(None, pl.String)),
        items.select(anchor=anchor, cluster="cluster"),
    )
