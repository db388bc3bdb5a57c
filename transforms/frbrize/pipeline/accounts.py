"""Settle what becomes of every record that a run read."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import polars as pl

from frbrize.catalogue.files import scan_frames
from frbrize.catalogue.ledger import COLLISION, SUPERSEDED, Withdrawals, update_ledger
from frbrize.errors import FrbrizeError
from frbrize.pipeline.run import Run
from frbrize.schemas import COVERAGE, LEDGER, REJECTS

_IDS = pl.Schema({"source": pl.String(), "record_id": pl.String()})
_ARRIVALS = pl.Schema(
    {**{n: t for n, t in LEDGER.items() if n != "withdrawn"}, "deleted": pl.Boolean(), "place": pl.UInt64()}
)
_REJECTS = pl.Schema({**REJECTS, "source": pl.String(), "file": pl.String()})
_NAMED = 5


@dataclass(frozen=True)
class Accounts:
    ledger: pl.DataFrame
    losers: pl.DataFrame  # the readable records that go to the quarantine
    figures: dict[str, Any]
    warnings: list[str]


def _gathered(run: Run, table: str, schema: pl.Schema) -> pl.LazyFrame:
    files = sorted(run.arrivals.glob(f"*/{table}.parquet"))
    return scan_frames(*files).select(schema.names()) if files else pl.LazyFrame(schema=schema)


def settle(run: Run) -> Accounts:
    sources, batches = run.notes("source-*"), run.notes("batch-*")
    if missing := {name for source in sources for name in source["batches"]} - {batch["name"] for batch in batches}:
        raise FrbrizeError(
            f"{len(missing)} batches of this run were never read, such as {min(missing)}; nothing is published"
        )
    warnings = [text for note in [*sources, *batches] for text in note.get("unreadable", note.get("notices", []))]
    arrivals = _gathered(run, "records", _ARRIVALS).collect()
    rejects = _gathered(run, "rejects", _REJECTS).drop("raw").collect()
    read = sum(batch["read"] for batch in batches)
    if not read and (warnings or not run.published):
        raise FrbrizeError("\n".join(warnings) or "the input holds no records")

    whole = []
    for source in sources:
        complete = not source["unreadable"] and all(b["complete"] for b in batches if b["source"] == source["name"])
        if source["full"] and complete:
            whole.append(source["name"])
        elif source["full"]:
            warnings.append(
                f"Part of the full export of '{source['name']}' could not be read, so what it lacks was not withdrawn."
            )
    listed = pl.DataFrame(
        [(source["name"], id) for source in sources for id in source["listed"]], schema=_IDS, orient="row"
    )
    before = run.published.scan("ledger").collect() if run.published else pl.DataFrame(schema=LEDGER)
    update = update_ledger(before, arrivals, Withdrawals(listed, whole, rejects.select(_IDS.names())))
    if unknown := update.unknown_deletes:
        warnings.append(
            f"{len(unknown):,} ids to delete are not in the catalogue, such as {', '.join(unknown[:_NAMED])}."
        )

    outcomes = Counter(dict(update.arrivals.group_by("outcome").len().iter_rows()))
    causes = Counter(dict(rejects.group_by("cause").len().iter_rows())) + Counter(
        {c: outcomes[c] for c in (SUPERSEDED, COLLISION)}
    )
    figures = {
        "records": {
            "read": read,
            "converted": outcomes["converted"],
            "deleted": outcomes["deleted"],
            "quarantined": causes.total(),
        },
        "quarantine": dict(sorted(causes.items())),
        "repairs": dict(sorted(sum((Counter(batch["repairs"]) for batch in batches), Counter[str]()).items())),
        "changes": update.changes,
        "share_absent": _share_absent(before, update.ledger),
        "coverage": _coverage(_gathered(run, "coverage", COVERAGE).collect()),
    }
    losers = update.arrivals.filter(pl.col("outcome").is_in([SUPERSEDED, COLLISION]))
    return Accounts(update.ledger, losers, figures, warnings)


def _share_absent(before: pl.DataFrame, after: pl.DataFrame) -> float:
    """The largest share of one source's records that a full export would withdraw."""
    live = before.filter(pl.col("withdrawn").is_null()).select("record").join(after, on="record")
    shares = live.group_by("source").agg(share=pl.col("withdrawn").eq_missing("absent").mean())
    return max(shares["share"], default=0.0)


def _coverage(counts: pl.DataFrame) -> dict[str, Any]:
    """Of the subfields that this run mapped. Those that a format leaves to libraries are counted apart."""
    tag, code = pl.col("tag"), pl.col("code")
    marc = pl.col("tables").str.contains("marc")
    local = marc & ((tag.str.contains(r"^(?:9..|.9.|[^0-9]..)$") & (tag != "490") & (tag != "LDR")) | (code == "9"))
    counts = counts.filter(code != "").with_columns(rest=pl.col("occurrences") - pl.col("mapped") - pl.col("left_out"))

    def by_tag(rows: pl.DataFrame) -> dict[str, dict[str, int]]:
        found: dict[str, dict[str, int]] = {}
        totals = (
            rows.filter(pl.col("rest") > 0)
            .group_by("tables", "tag", "code")
            .agg(pl.sum("rest"))
            .sort("tables", "tag", "code")
        )
        for tables, name, subfield, count in totals.iter_rows():
            found.setdefault(name if tables == "marc21" else f"{tables} {name}", {})[subfield] = count
        return found

    standard = counts.filter(~local)
    totals = standard.select(pl.sum("occurrences", "mapped", "left_out")).row(0, named=True)
    return {**totals, "unmapped": by_tag(standard), "unmapped_local": by_tag(counts.filter(local))}


def quarantined(run: Run, losers: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """The rejects of each batch in turn, with their bytes."""
    by_batch = losers.partition_by("batch", as_dict=True)
    for arrival in sorted(run.arrivals.glob("*")):
        parts = [scan_frames(arrival / "rejects.parquet").collect()]
        if (lost := by_batch.get((arrival.name,))) is not None:
            raw = pl.read_ipc((arrival / "raw.arrow").read_bytes())
            parts.append(lost.join(raw, on="place").rename({"outcome": "cause"}))
        yield pl.concat(part.select(_REJECTS.names()) for part in parts)
