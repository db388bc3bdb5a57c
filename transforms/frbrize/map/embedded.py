"""A UNIMARC linking field may hold whole fields of the other record, each after a $1. Recode them as subfields."""

import polars as pl

from frbrize.tables.codes import code_list

_CODE, _VALUE = pl.col("code"), pl.col("value")


def unembed(facts: pl.DataFrame, codes: pl.DataFrame) -> pl.DataFrame:
    """`$1 001b7 $1 2001 $a Title` becomes `$0 b7 $t Title`. What has no plain subfield is coded as $1."""
    linking = pl.col("tag").str.starts_with("4") | (pl.col("tag") == "604")
    opens = linking & (_CODE == "1") & _VALUE.str.contains(r"^[0-9]{3}")
    if not facts.select(opens.any()).item():
        return facts
    plain = dict(code_list(codes, "embedded subfields").select("code", "label").iter_rows())
    inner = pl.col("inner")
    key = pl.when("opens").then(inner).otherwise(inner + _CODE)
    return (
        facts.with_columns(opens=opens)
        .with_columns(inner=pl.when("opens").then(_VALUE.str.head(3)).forward_fill().over("record", "field"))
        .with_columns(
            code=pl.when(inner.is_null()).then(_CODE).otherwise(key.replace_strict(plain, default="1")),
            value=pl.when(pl.col("opens") & (inner == "001")).then(_VALUE.str.slice(3)).otherwise(_VALUE),
        )
        .drop("opens", "inner")
    )
