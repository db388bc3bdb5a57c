"""Find the standard numbers, language codes and dates in MARC records that the mapping cannot use."""

from datetime import UTC, datetime

import polars as pl

from frbrize.map import identifiers
from frbrize.tables import Tables
from frbrize.tables.codes import code_key, code_list

FAULTS = ("invalid_isbn", "invalid_issn", "invalid_language", "invalid_date")
# A record has, for each kind of fault, the wrong values and the fields that hold them.
COLUMNS = [name for fault in FAULTS for name in (fault, f"{fault}_field")]
_PLACES = pl.DataFrame(
    [
        ("marc21", "020", "a", 0, None, "invalid_isbn", "020 $a"),
        ("marc21", "022", "a", 0, None, "invalid_issn", "022 $a"),
        ("marc21", "008", "", 35, 3, "invalid_language", "008/35-37"),
        ("marc21", "041", "a", 0, None, "invalid_language", "041 $a"),
        ("marc21", "008", "", 7, 4, "invalid_date", "008/07-10"),
        ("unimarc", "010", "a", 0, None, "invalid_isbn", "010 $a"),
        ("unimarc", "011", "a", 0, None, "invalid_issn", "011 $a"),
        ("unimarc", "101", "a", 0, None, "invalid_language", "101 $a"),
        ("unimarc", "100", "a", 9, 4, "invalid_date", "100 $a/09-12"),
    ],
    schema=["tables", "tag", "code", "start", "length", "fault", "place"],
    orient="row",
)
MARC = _PLACES["tables"].unique().to_list()
_NOT_CODED = r"^[ |#^\\]*$"
_NO_LANGUAGE = ["und", "zxx"]
_YEARS_AHEAD = 5


def find_faults(facts: list[pl.LazyFrame], records: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """`record` and COLUMNS, for those `records` (record, batch, tables) with a fault. Each of `facts` has `batch`."""
    wanted = pl.col("tag").is_in(_PLACES["tag"].implode())
    rows = pl.concat(part.filter(wanted).select("record", "batch", "tag", "ind2", "code", "value") for part in facts)
    value, fault = pl.col("value"), pl.col("fault")
    values = (
        rows.collect()
        .join(records, on=["record", "batch"])
        .join(_PLACES, on=["tables", "tag", "code"])
        # With this indicator, $2 names another list of codes.
        .filter((fault != "invalid_language") | (pl.col("ind2") != "7"))
        .with_columns(value.str.slice("start", "length"))
    )
    distinct = values.select("fault", "value").unique().filter(~value.str.contains(_NOT_CODED))
    wrong = [
        own.filter(~_valid(name, own["value"], tables))
        for (name,), own in distinct.partition_by("fault", as_dict=True).items()
    ]
    values = values.join(pl.concat([distinct.clear(), *wrong]), on=["fault", "value"])
    found = values.select("record").unique()
    for name in FAULTS:
        listed = (pl.col(c).unique().sort().str.join("; ") for c in ("value", "place"))
        own = values.filter(fault=name).group_by("record").agg(listed)
        found = found.join(own.rename({"value": name, "place": f"{name}_field"}), on="record", how="left")
    return found


def _valid(fault: str, values: pl.Series, tables: Tables) -> pl.Series:
    if fault == "invalid_isbn":
        return identifiers.isbn(values).is_not_null()
    if fault == "invalid_issn":
        return identifiers.issn(values).is_not_null()
    if fault == "invalid_language":
        known = [*code_list(tables.codes, "languages")["code"], *_NO_LANGUAGE]
        return values.to_frame().select(code_key(pl.col("value")).is_in(known)).to_series()
    year = values.cast(pl.Int32, strict=False)
    plausible = (year <= datetime.now(UTC).year + _YEARS_AHEAD) | (year == 9999)
    # MARC 21 writes an unknown digit as u, and UNIMARC as a blank.
    return values.str.contains(r"^[0-9]*(?:u*| *)$") & (values.str.len_chars() == 4) & plausible.fill_null(True)
