"""Decide which version of each record the catalogue holds."""

from dataclasses import dataclass

import polars as pl
from rapidfuzz import fuzz, process, utils

from frbrize.schemas import LEDGER

SUPERSEDED, COLLISION = "superseded", "id collision"
# The greatest wins. The digest settles ties, so that the order of the input never does.
VERSION_ORDER = ("changed", "deleted", "digest")
_COMPARED = ("changed", "digest", "tables", "title", "creator", "numbers", "origin", "file")


@dataclass(frozen=True)
class Withdrawals:
    listed: pl.DataFrame  # source, record_id: the ids on lists of deletions
    full_sources: list[str]  # whatever these lack is withdrawn
    unreadable: pl.DataFrame  # source, record_id: in the export, though quarantined, and so not lacking


@dataclass(frozen=True)
class Update:
    ledger: pl.DataFrame
    arrivals: pl.DataFrame  # with `outcome`: converted, deleted, SUPERSEDED or COLLISION; and `detail`
    changes: dict[str, int]
    unknown_deletes: list[str]


def update_ledger(ledger: pl.DataFrame, arrivals: pl.DataFrame, withdrawals: Withdrawals) -> Update:
    """`arrivals` has the ledger's columns, `deleted` in place of `withdrawn`, and any others, which are kept."""
    arrivals = _under_own_ids(arrivals, ledger).sort("record", *VERSION_ORDER, "batch", nulls_last=False)
    last = pl.col("record").is_last_distinct()
    best = arrivals.filter(last)
    beaten = _beside(arrivals.filter(~last), best).pipe(_judged, stored=False)

    full = pl.col("source").is_in(withdrawals.full_sources)
    best = _beside(best, ledger, "batch", "withdrawn").pipe(_judged, stored=True)
    changed, held, gone = pl.col("changed"), pl.col("held_changed"), pl.col("held_withdrawn")
    newer = pl.when(gone.is_null() | pl.col("deleted")).then(changed >= held).otherwise(changed > held)
    wins = held.is_null() | (changed == "") | newer | (full & (gone != "marked")).fill_null(False)
    # An export of everything is the source's own word on what its ids mean.
    wins &= (pl.col("outcome") != COLLISION) | full
    winners, refused = best.filter(wins), best.filter(~wins)

    same = (pl.col("digest") == pl.col("held_digest")) & (pl.col("tables") == pl.col("held_tables")) & gone.is_null()
    accepted = winners.with_columns(
        batch=pl.when(~pl.col("deleted")).then(pl.when(same).then("held_batch").otherwise("batch")),
        withdrawn=pl.when("deleted").then(pl.lit("marked")),
        changed=pl.when(pl.col("deleted") & (changed == "")).then(held.fill_null("")).otherwise(changed),
    ).select(LEDGER.names())
    new = pl.concat([ledger.join(accepted, on="record", how="anti"), accepted])
    new, unknown = _withdrawn(new, arrivals, withdrawals)

    live = new.filter(pl.col("withdrawn").is_null())
    is_live = pl.col("record").is_in(live["record"].implode())
    outcome = pl.when(is_live).then(pl.lit("converted")).otherwise(pl.lit("deleted"))
    judged = [winners.with_columns(outcome=outcome, detail=pl.lit(None, pl.String)), refused, beaten]
    outcomes = pl.concat([frame.select(*arrivals.columns, "outcome", "detail") for frame in judged])
    return Update(new.sort("record"), outcomes, _changes(ledger, live), unknown)


def _under_own_ids(arrivals: pl.DataFrame, ledger: pl.DataFrame) -> pl.DataFrame:
    """A harvest announces a deletion under the harvest's identifier, which the live record has as its alias."""
    known = pl.concat([frame.select("source", "alias", "record", "record_id", "kind") for frame in (ledger, arrivals)])
    known = (
        known.filter(pl.col("alias") != pl.col("record_id")).sort("record").unique(["source", "alias"], keep="first")
    )
    found = arrivals.join(known, left_on=["source", "record_id"], right_on=["source", "alias"], how="left")
    own = {c: pl.coalesce(pl.when("deleted").then(f"{c}_right"), c) for c in ("record", "record_id", "kind")}
    return found.with_columns(**own).select(arrivals.columns)


def _beside(records: pl.DataFrame, held: pl.DataFrame, *more: str) -> pl.DataFrame:
    return records.join(held.select("record", pl.col(*_COMPARED, *more).name.prefix("held_")), on="record", how="left")


def _alike(frame: pl.DataFrame, column: str) -> pl.Series:
    ours, theirs = (frame[name].fill_null("").to_list() for name in (column, f"held_{column}"))
    scores = process.cpdist(ours, theirs, scorer=fuzz.token_set_ratio, processor=utils.default_process)
    return pl.Series(scores >= 70, dtype=pl.Boolean)


def _judged(pairs: pl.DataFrame, stored: bool) -> pl.DataFrame:
    """Add the outcome that each record has if it loses to the held one."""
    shared = pl.col("numbers").list.set_intersection("held_numbers").list.len().fill_null(0) > 0
    doubtful = (pl.col("title") != pl.col("held_title")) & ~shared & ~pl.col("deleted")
    if stored:
        # Libraries do overlay a record with quite another description. That keeps its origin.
        doubtful &= (pl.col("origin") != pl.col("held_origin")) & pl.col("held_withdrawn").is_null()
    pairs = pairs.with_columns(doubtful=doubtful.fill_null(False))
    suspects = pairs.filter("doubtful")
    suspects = suspects.with_columns(doubtful=~_alike(suspects, "title") & ~_alike(suspects, "creator"))

    def when(column: str) -> pl.Expr:
        return pl.col(column).replace("", "undated")

    collision = pl.format(
        "'{}' has the same id as '{}' in {}, which was kept. If they come from different libraries, convert each "
        "library's files under its own --source.",
        *("title", "held_title", "held_file"),
    )
    superseded = (
        pl.when(pl.col("digest") == pl.col("held_digest"))
        .then(pl.format("The same record is also in {}, or was withdrawn since.", "held_file"))
        .otherwise(
            pl.format(
                "This version ({}) gives way to that in {} ({}).", when("changed"), "held_file", when("held_changed")
            )
        )
    )
    return pl.concat([pairs.filter(~pl.col("doubtful")), suspects]).with_columns(
        outcome=pl.when("doubtful").then(pl.lit(COLLISION)).otherwise(pl.lit(SUPERSEDED)),
        detail=pl.when("doubtful").then(collision).otherwise(superseded),
    )


def _withdrawn(
    ledger: pl.DataFrame, arrivals: pl.DataFrame, withdrawals: Withdrawals
) -> tuple[pl.DataFrame, list[str]]:
    listed, unknown = _listed_records(ledger, withdrawals.listed)
    unreadable = ledger.join(withdrawals.unreadable, on=["source", "record_id"], how="semi")
    present = pl.concat([arrivals["record"], unreadable["record"]]).implode()
    reason = (
        pl.when(pl.col("withdrawn").is_not_null())
        .then(None)
        .when(pl.col("record").is_in(listed.implode()))
        .then(pl.lit("listed"))
        .when(pl.col("source").is_in(withdrawals.full_sources) & ~pl.col("record").is_in(present))
        .then(pl.lit("absent"))
    )
    # The withdrawal is at least as recent as the export that it came with, so no older version may undo it.
    exported = arrivals.group_by("source").agg(exported=pl.max("changed"))
    now = pl.col("reason").is_not_null()
    ledger = (
        ledger.join(exported, on="source", how="left")
        .with_columns(reason=reason)
        .with_columns(
            withdrawn=pl.coalesce("withdrawn", "reason"),
            batch=pl.when(~now).then("batch"),
            changed=pl.when(now).then(pl.max_horizontal("changed", "exported")).otherwise("changed"),
        )
    )
    return ledger.select(LEDGER.names()), unknown


def _listed_records(ledger: pl.DataFrame, listed: pl.DataFrame) -> tuple[pl.Series, list[str]]:
    """Lists often lose the zeros that pad an id. An exact match comes first, and an ambiguous one is not taken."""
    if listed.is_empty():
        return pl.Series(dtype=pl.UInt64), []
    records = ledger.filter(pl.col("kind") == "bibliographic").select("source", "record_id", "record")
    bare = pl.col("record_id").str.strip_chars_start("0").alias("bare")
    padded = records.select("source", bare, padded="record").unique(["source", "bare"], keep="none")
    found = (
        listed.join(records, on=["source", "record_id"], how="left")
        .with_columns(bare)
        .join(padded, on=["source", "bare"], how="left")
        .with_columns(record=pl.coalesce("record", "padded"))
    )
    return found["record"].drop_nulls(), found.filter(pl.col("record").is_null())["record_id"].sort().to_list()


def _changes(ledger: pl.DataFrame, live: pl.DataFrame) -> dict[str, int]:
    before = ledger.filter(pl.col("withdrawn").is_null()).select("record", before="digest")
    both = before.join(live.select("record", after="digest"), on="record", how="full")
    counts = both.select(
        added=pl.col("before").is_null().sum(),
        changed=(pl.col("before") != pl.col("after")).sum(),
        withdrawn=pl.col("after").is_null().sum(),
    )
    return counts.row(0, named=True)
