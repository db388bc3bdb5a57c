"""A batch's statements, looked up by element."""

import polars as pl

from frbrize.stable_hash import hash_text
from frbrize.tables.elements import Element, narrower


class Said:
    def __init__(self, statements: pl.DataFrame, elements: dict[str, Element]) -> None:
        self.elements = elements
        self._statements = statements.drop("rule").rechunk()
        places = statements.select("element").with_row_index("row").group_by("element").agg("row")
        self._rows = dict(zip(places["element"], places["row"], strict=True))
        self._found: dict[tuple[str, ...], pl.DataFrame] = {}

    def all(self, *elements: str) -> pl.DataFrame:
        """In the order of each record, with text in its first script before that in another."""
        if elements not in self._found:
            own = [self._rows[name] for name in elements if name in self._rows]
            rows = self._statements[pl.concat(own)] if own else self._statements.clear()
            # One integer sorts far faster than three columns. The hash settles values that come from one subfield.
            tie = pl.coalesce("target", hash_text(pl.col("value").str.head(12))) % 2**20
            later = pl.col("language").is_not_null().cast(pl.UInt64) * 2**52
            self._found[elements] = rows.sort(later + pl.col("order").cast(pl.UInt64) * 2**20 + tie) if own else rows
        return self._found[elements]

    def under(self, *elements: str) -> pl.DataFrame:
        """Of these elements, and all narrower ones."""
        return self.all(*narrower(self.elements, *elements))

    def first(self, element: str, name: str, by: str = "node", column: str = "value") -> pl.DataFrame:
        return self.all(element).filter(pl.col(by).is_first_distinct()).select(by, pl.col(column).alias(name))

    def joined(self, name: str, *elements: str, by: str = "record") -> pl.DataFrame:
        return self.all(*elements).group_by(by).agg(pl.col("value").str.join(" | ").alias(name))

    def distinct(self, element: str, name: str, by: str = "node") -> pl.DataFrame:
        values = self.all(element).select(by, "value").unique()
        alone = pl.col(by).is_unique()
        several = values.filter(~alone).sort("value").group_by(by).agg(pl.col("value").str.join(", "))
        return pl.concat([values.filter(alone), several]).rename({"value": name})


def beside(frame: pl.DataFrame, *others: pl.DataFrame) -> pl.DataFrame:
    """Left joins, each on the first column of the other frame, which must be unique. Only the keys are joined."""
    for other in others:
        key = other.columns[0]
        places = frame.select(key).join(
            other.select(key).with_row_index("row"), on=key, how="left", maintain_order="left"
        )
        frame = frame.hstack(other.drop(key).select(pl.all().gather(places["row"])))
    return frame
