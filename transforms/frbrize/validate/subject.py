"""A table that a suite checks, and the way from its failing rows to the records at fault."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

# One row is a record, or else a field or an entity, that makes a check fail.
FINDINGS = pl.Schema(dict.fromkeys(("source", "record_id", "title", "field", "value"), pl.String()))


@dataclass(frozen=True)
class Subject:
    table: pl.DataFrame
    # Takes the checked column and the rows that failed. Gives any of the columns of FINDINGS.
    blame: Callable[[str, pl.DataFrame], pl.DataFrame]
    # A row sums up many records, and this column says which.
    summed_by: str | None = None

    def findings(self, column: str, rows: pl.DataFrame) -> pl.DataFrame:
        found = self.blame(column, rows)
        columns = ((pl.col(n) if n in found.columns else pl.lit(None)).cast(pl.String).alias(n) for n in FINDINGS)
        return found.with_columns(columns).select(FINDINGS.names()).sort("source", "record_id", maintain_order=True)


def share(part: str | pl.Expr, whole: str) -> pl.Expr:
    part = pl.col(part) if isinstance(part, str) else part
    return pl.when(pl.col(whole) > 0).then(part / pl.col(whole)).otherwise(0.0)


def of_sources(records: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    return records.join(rows, on="source", how="semi")
