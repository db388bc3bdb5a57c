"""A batch's statements, looked up by element."""

import polars as pl

from frbrize.tables.elements import Element, narrower


class Said:
    def __init__(self, statements: pl.DataFrame, elements: dict[str, Element]) -> None:
        self.elements = elements
        self._none = statements.clear()
        self._by_element = {name: rows for (name,), rows in statements.partition_by("element", as_dict=True).items()}

    def all(self, *elements: str) -> pl.DataFrame:
        """In the order of each record, with text in its first script before that in another."""
        rows = pl.concat([self._none, *(self._by_element[name] for name in elements if name in self._by_element)])
        return rows.sort(pl.col("language").is_not_null(), "order", "node", "value")

    def under(self, *elements: str) -> pl.DataFrame:
        """Of these elements, and all narrower ones."""
        return self.all(*narrower(self.elements, *elements))

    def first(self, element: str, name: str, by: str = "node", column: str = "value") -> pl.DataFrame:
        return self.all(element).filter(pl.col(by).is_first_distinct()).select(by, pl.col(column).alias(name))

    def joined(self, name: str, *elements: str, by: str = "record") -> pl.DataFrame:
        return self.all(*elements).group_by(by).agg(pl.col("value").str.join(" | ").alias(name))

    def distinct(self, element: str, name: str, by: str = "node") -> pl.DataFrame:
        return self.all(element).group_by(by).agg(pl.col("value").unique().sort().str.join(", ").alias(name))


def beside(frame: pl.DataFrame, *others: pl.DataFrame) -> pl.DataFrame:
    """Left joins, each on the first column of the other frame."""
    for other in others:
        frame = frame.join(other, on=other.columns[0], how="left")
    return frame
