"""Puts leaders, control fields, indicators and codes into the one form that they have in every serialisation."""

import re

import numpy as np
import polars as pl

from frbrize.read.marc.decoding import replaced
from frbrize.read.marc.draft import (
    ALPHANUMERIC,
    BLANK,
    CONTROL,
    LEADER,
    UNKNOWN_TAG,
    Findings,
    is_control,
    tag_number,
)
from frbrize.read.marc.octets import Mask, byte_set, changes, runs

_FOR_BLANK = r"[#^\\\xa0]"
_IS_FOR_BLANK = byte_set(b" #^\\_")
_IS_INDICATOR = ALPHANUMERIC | byte_set(b"|")
_POSITIONAL = [tag_number(tag) for tag in ("006", "007", "008")]


def mend_designators(rows: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """Tags and indicators. A standard control field that was written with a subfield becomes a control field."""
    record, tag, code = rows["record"].to_numpy(), rows["tag"].to_numpy().copy(), rows["code"].to_numpy().copy()
    for distinct in rows["tag"].unique():
        if not distinct.to_bytes(3, "little").isalnum():
            findings.repair("unreadable tag", record[tag == distinct])
            tag[tag == distinct] = tag_number(UNKNOWN_TAG)
    tag[(tag == tag_number("000")) & (code == CONTROL)] = LEADER
    coded = np.flatnonzero(is_control(tag) & (code != CONTROL))
    coded = coded[(tag[coded] != tag_number("009")) & (tag[coded] != tag_number("000"))]
    code[coded[changes(rows["field"].to_numpy()[coded])]] = CONTROL
    indicators = {}
    for name in ("ind1", "ind2"):
        written = rows[name].to_numpy()
        findings.repair("missing or invalid indicator", record[~(_IS_INDICATOR | _IS_FOR_BLANK)[written]])
        indicators[name] = np.where(_IS_INDICATOR[written] & (code != CONTROL), written, BLANK)
    return rows.with_columns(tag=tag, code=code, **indicators)


def take_leaders(rows: pl.DataFrame, count: int, findings: Findings) -> pl.Series:
    """The leader of each record, 24 characters long. A missing one is blank."""
    where = np.flatnonzero(rows["tag"].to_numpy() == LEADER)
    found = rows[where[changes(rows["record"].to_numpy()[where])]]
    leaders = replaced(pl.repeat("", count, eager=True), found["record"].to_numpy(), found["value"])
    damaged = (leaders.str.len_chars() != 24).arg_true().to_numpy()
    # Editors drop the blank that ends a UNIMARC leader.
    faulty = damaged[~leaders.gather(damaged).str.contains("^.{20}450$").to_numpy()]
    if len(faulty):  # a bare notice of deletion has no fields, and needs no leader
        findings.repair("damaged leader", faulty[np.isin(faulty, rows["record"].to_numpy())])
    leaders = replaced(leaders, damaged, [_realigned(leader) for leader in leaders.gather(damaged)])
    return leaders.str.replace_all(r"[#^\\]|[^ -~]", " ")


def _realigned(leader: str) -> str:
    """The record length may be missing or too long, and blanks may have been collapsed."""
    if parts := re.fullmatch(r"[\d\s]*([a-z]{2}[a-z ]?.{0,3}?)22[\d ]{5}(.{0,3}?)45.{0,2}\s*", leader):
        return f"00000{parts[1]:5.5}2200000{parts[2]:3}{leader.rstrip()[parts.end(2) :]:4}"
    return leader.ljust(24)[:24]


def plain_leaders(leaders: pl.Series) -> pl.Series:
    """Without what only describes the serialisation."""
    leader = pl.first()
    parts = pl.lit("00000"), leader.str.slice(5, 4), pl.lit("a2200000"), leader.str.slice(17, 3), pl.lit("4500")
    return leaders.to_frame().select(pl.concat_str(parts)).to_series()


def mend_control_fields(rows: pl.DataFrame, marc21: Mask, holdings: Mask, findings: Findings) -> pl.DataFrame:
    """006, 007 and 008 keep their positions, and get their full length. Other control fields are trimmed."""
    where = np.flatnonzero(rows["code"].to_numpy() == CONTROL)
    control = rows.select("record", "tag", "value")[where]
    record, tag = control["record"].to_numpy(), control["tag"].to_numpy()
    is_008 = (tag == tag_number("008")) & marc21[record]
    length = np.select([is_008 & holdings[record], is_008, tag == tag_number("006")], [32, 40, 18], 0)
    findings.repair("short 008", record[is_008 & (control["value"].str.len_chars().to_numpy() < length)])
    value = pl.col("value")
    positions = value.str.replace_all(_FOR_BLANK, " ").str.strip_chars_end()
    mended = (
        control.with_columns(length=length)
        .with_columns(
            value=pl.when(pl.col("tag").is_in(_POSITIONAL)).then(positions).otherwise(value.str.strip_chars())
        )
        .select(pl.when(value != "").then(value.str.pad_end(pl.col("length"))).otherwise(value))
    )
    return rows.with_columns(value=replaced(rows["value"], where, mended.to_series()))


def unpack_languages(rows: pl.DataFrame, marc21: Mask, findings: Findings) -> pl.DataFrame:
    """Until 2001, 041 held several codes in one subfield: `engfre`."""
    where = np.flatnonzero(rows["tag"].to_numpy() == tag_number("041"))
    packed = (
        rows[where]
        .with_columns(row=where)
        .filter(
            pl.col("code") >= ord("a"),
            pl.col("ind2") != ord("7"),
            pl.col("value").str.contains(r"^(?:(?:[a-z]{3}){2,}|(?:[A-Z]{3}){2,})\.?$"),
        )
    )
    packed = packed.filter(marc21[packed["record"].to_numpy()])
    if packed.is_empty():
        return rows
    findings.repair("packed 041 codes", packed["record"].to_numpy())
    codes = packed["value"].str.extract_all("[A-Za-z]{3}")
    where, copies = packed["row"].to_numpy(), np.ones(len(rows), np.int64)
    copies[where] = codes.list.len().to_numpy()
    rows = rows[np.repeat(np.arange(len(rows)), copies)]
    places = runs((np.cumsum(copies) - copies)[where], copies[where])
    return rows.with_columns(value=replaced(rows["value"], places, codes.explode()))
