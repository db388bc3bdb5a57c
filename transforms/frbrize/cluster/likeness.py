"""How alike two columns of strings are, row by row."""

from collections.abc import Callable
from typing import Any

import polars as pl
from rapidfuzz import fuzz, process


def compared(first: str, second: str, scorer: Callable[..., Any]) -> pl.Expr:
    """A RapidFuzz score; a null counts as the empty string."""

    def score(pairs: pl.Series) -> pl.Series:
        sides = (pairs.struct.field(name).fill_null("").to_list() for name in (first, second))
        return pl.Series(process.cpdist(*sides, scorer=scorer), dtype=pl.Float64)

    return pl.struct(first, second).map_batches(score, return_dtype=pl.Float64)


def word_for_word(first: str, second: str) -> pl.Expr:
    """Each has words that the other lacks, and they are not the same words mistyped: one says Ohio, the other Utah."""
    one, other = (pl.col(name).str.split(" ") for name in (first, second))
    only_one, only_other = one.list.set_difference(other).list.join(" "), other.list.set_difference(one).list.join(" ")

    def unlike(pairs: pl.Series) -> pl.Series:
        rest = pairs.struct.unnest()
        short = pl.col("a").str.contains(r"[0-9]|^(?:\S|[ivx]+)$") & pl.col("b").str.contains(r"[0-9]|^(?:\S|[ivx]+)$")
        return rest.select(
            (pl.col("a") != "") & (pl.col("b") != "") & (short | (compared("a", "b", fuzz.ratio) < 80))
        ).to_series()

    return pl.struct(a=only_one, b=only_other).map_batches(unlike, return_dtype=pl.Boolean)
