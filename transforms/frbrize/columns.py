"""Run a costly string function on no more values than it must see."""

from collections.abc import Callable

import polars as pl

OnSeries = Callable[[pl.Series], pl.Series]


def on_some(values: pl.Series, which: pl.Series, function: OnSeries) -> pl.Series:
    """Replace the chosen values. polars' own when/then would compute the function for all."""
    places = which.arg_true()
    picks = pl.int_range(len(values), dtype=pl.UInt32, eager=True)
    picks.scatter(places, pl.int_range(len(values), len(values) + len(places), dtype=pl.UInt32, eager=True))
    return pl.concat([values, function(values.gather(places)).alias(values.name)]).gather(picks)


def once_each(values: pl.Series, function: OnSeries) -> pl.Series:
    distinct = values.drop_nulls().unique()
    result = function(distinct)
    if distinct.is_empty():
        return result.clear(len(values))
    return values.replace_strict(distinct, result, default=None, return_dtype=result.dtype)


def on_series(function: Callable[[pl.Expr], pl.Expr]) -> OnSeries:
    return lambda values: values.to_frame("value").lazy().select(function(pl.col("value"))).collect().to_series()
