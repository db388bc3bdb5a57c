"""How alike two columns of strings are, row by row."""

from collections.abc import Callable
from typing import Any

import polars as pl
from rapidfuzz import process


def compared(first: str, second: str, scorer: Callable[..., Any]) -> pl.Expr:
    """A RapidFuzz score; a null counts as the empty string."""

    def score(pairs: pl.Series) -> pl.Series:
        sides = (pairs.struct.field(name).fill_null("").to_list() for name in (first, second))
        return pl.Series(process.cpdist(*sides, scorer=scorer), dtype=pl.Float64)

    return pl.struct(first, second).map_batches(score, return_dtype=pl.Float64)
