"""Match keys for items and storage units."""

import polars as pl

from frbrize.cluster.profiles.said import Said, beside


def holdings(said: Said, nodes: pl.DataFrame) -> pl.DataFrame:
    """record, node, entity, barcode, holder, location, shelf_mark."""
    return beside(
        nodes.filter(pl.col("entity").is_in(["item", "storage unit"])),
        said.first("barcode", "barcode"),
        said.first("holding institution", "holder"),
        said.first("location of item", "location"),
        said.first("shelf mark", "shelf_mark"),
    )
