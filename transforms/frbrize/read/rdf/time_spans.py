"""Word the bounds of a time-span as a catalogue would: 1921, 1957-1958, or a day."""

import numpy as np
import polars as pl

from frbrize.read.rdf.graph import Graph, Pairs

_BEGINS, _ENDS = ("P82a", "P81a", "P82", "P81"), ("P82b", "P81b", "P82", "P81")
_DATE = r"(?:^|\s)(-?[0-9]{3,4})(?:-?([0-9]{2})-?([0-9]{2}))?(?:[T Z+]|-[0-9]{2}(?::|$)|$)"


def add_spans(graph: Graph) -> None:
    """Give each time-span the property `frbrize:span`."""
    if not graph.properties.keys() & {*_BEGINS, *_ENDS}:
        return
    spans = _bound(graph, _BEGINS, 0).join(_bound(graph, _ENDS, -1), on="origin", how="full", coalesce=True)
    year, last, day = pl.col("year"), pl.col("year_right"), pl.col("day")
    one_day = (year == last) & (day == pl.col("day_right")) & (day != "01-01")
    words = pl.coalesce(
        pl.when(one_day).then(year + "-" + day),
        pl.when(year != last).then(year + "-" + last),
        year,
        last,
        "text",
        "text_right",
    )
    graph.say("frbrize:span", spans["origin"], spans.select(words).to_series())


def _bound(graph: Graph, properties: tuple[str, ...], side: int) -> pl.DataFrame:
    pairs = Pairs.union(*map(graph.pairs, properties))
    rank = np.repeat(np.arange(len(properties)), [graph.pairs(name).size for name in properties])
    rows = pl.DataFrame({"origin": pairs.origin, "text": graph.texts(pairs.node), "rank": rank})
    date = pl.col("text").str.split("/").list.get(side).str.strip_chars().str.extract_groups(_DATE)
    return (
        rows.sort("rank", "text", descending=[False, bool(side)])
        .unique("origin", keep="first")
        .with_columns(date=date)
        .select(
            "origin",
            "text",
            year=pl.col("date").struct[0],
            day=pl.col("date").struct[1] + "-" + pl.col("date").struct[2],
        )
    )
