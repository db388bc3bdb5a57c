"""Take records in: cut a source's files into batches, and read and map each batch by itself."""

import hashlib
import shutil
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from frbrize.catalogue.deletes import read_deletes
from frbrize.catalogue.files import write_frame
from frbrize.catalogue.ledger import VERSION_ORDER
from frbrize.model import record_key
from frbrize.pipeline.batches import BATCH_RECORDS, derive
from frbrize.pipeline.run import Run
from frbrize.progress import Advance
from frbrize.read import Chunk, Reading, check_options, find_files, read
from frbrize.read.inputs import split_files
from frbrize.settings import Source

_MOST_CHUNKS = 2000


def source_files(run: Run, source: Source) -> list[Path]:
    """The catalogue folder and the list of deletions may lie among the input, and are no part of it."""
    check_options(source.format, source.encoding)
    deletes = source.deletes.resolve() if source.deletes else None
    inside = [path for path in source.inputs if path.resolve().is_relative_to(run.catalogue.path)]

    def is_input(file: Path) -> bool:
        own = file.resolve().is_relative_to(run.catalogue.path) and not any(map(file.is_relative_to, inside))
        return not own and file.resolve() != deletes

    return list(filter(is_input, find_files(source.inputs)))


def cut_batches(run: Run, source: Source, files: list[Path], advance: Advance) -> Iterator[tuple[str, list[Chunk]]]:
    """Yield each batch's name and chunks. Small files share a batch. The source's note is left at the end."""
    listed = read_deletes(source.deletes) if source.deletes else []
    label = hashlib.sha256(source.name.encode()).hexdigest()[:8]
    limit = max(1, int((run.settings.chunk_megabytes or 0) * 2**20))
    names: list[str] = []
    unreadable: list[str] = []

    chunks = split_files(
        files,
        format=source.format,
        encoding=source.encoding,
        chunk_bytes=limit,
        progress=advance,
        unreadable=unreadable.append,
    )

    def named(batch: list[Chunk]) -> tuple[str, list[Chunk]]:
        names.append(f"{run.name}-{label}-{len(names):05}")
        return names[-1], batch

    batch: list[Chunk] = []
    size = 0
    for chunk in chunks:
        if batch and (size + len(chunk.data) > limit * 1.25 or len(batch) == _MOST_CHUNKS):
            yield named(batch)
            batch, size = [], 0
        batch.append(chunk)
        size += len(chunk.data)
    if batch:
        yield named(batch)
    run.note(
        f"source-{label}",
        {
            "name": source.name,
            "full": source.full,
            "files": len(files),
            "batches": names,
            "unreadable": unreadable,
            "listed": listed,
        },
    )


def take_in(run: Run, source: str, name: str, chunks: list[Chunk]) -> None:
    """Needs no lock and no other batch, so any number of workers may do this at once."""
    batch, arrival = run.batches / name, run.arrivals / name
    for folder in (batch, arrival):
        shutil.rmtree(folder, ignore_errors=True)
    arrival.mkdir()
    with run.timed("read", name):
        readings = [read(chunk) for chunk in chunks]
        records, facts = _together(source, chunks, readings)
        records = records.with_columns(batch=pl.lit(name))
        rejects = pl.concat(
            r.rejects.with_columns(source=pl.lit(source), file=pl.lit(_printable(c.file)))
            for c, r in zip(chunks, readings, strict=True)
        )
        write_frame(records.drop("raw"), arrival / "records.parquet")
        write_frame(rejects, arrival / "rejects.parquet")
        records.select("place", "raw").write_ipc(arrival / "raw.arrow", compression="lz4")

        wanted = _not_yet_held(
            run, records.sort(*VERSION_ORDER).unique("record", keep="last").filter(~pl.col("deleted"))
        )
        if len(wanted) < len(records):
            facts = facts.filter(pl.col("record").is_in(wanted["place"].implode()))
        facts = facts.with_columns(record=records["record"].gather(facts["record"]))
        if len(wanted):
            batch.mkdir()
            write_frame(wanted.select(BATCH_RECORDS), batch / "records.parquet")
            write_frame(facts, batch / "facts.parquet")

    repairs = pl.concat(reading.repairs for reading in readings).group_by("repair").len()
    note = {
        "name": name,
        "source": source,
        "read": sum(len(reading.records) + len(reading.rejects) for reading in readings),
        "complete": all(reading.complete for reading in readings),
        "notices": [notice for reading in readings for notice in reading.notices],
        "repairs": dict(repairs.iter_rows()),
    }
    del readings, records
    if len(wanted):
        write_frame(derive(run, batch, wanted.select(BATCH_RECORDS), facts), arrival / "coverage.parquet")
    run.note(f"batch-{name}", note)


def _printable(file: str) -> str:
    return file.encode("utf-8", "backslashreplace").decode()


def _together(source: str, chunks: list[Chunk], readings: list[Reading]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """In the records, `place` is the row number and `record` the key; in the facts, `record` is still the place."""
    records, facts, count = [], [], 0
    for chunk, reading in zip(chunks, readings, strict=True):
        own = reading.records.with_row_index("place", count).with_columns(pl.col("place").cast(pl.UInt64))
        place = pl.col("record").replace_strict(own["record"], own["place"]) if len(own) else pl.col("record")
        facts.append(reading.facts.with_columns(place))
        records.append(own.with_columns(file=pl.lit(_printable(chunk.file)), source=pl.lit(source)))
        count += len(own)
    keyed = pl.concat(records).with_columns(record=record_key(pl.col("source"), pl.col("kind"), pl.col("record_id")))
    return keyed, pl.concat(facts)


def _not_yet_held(run: Run, records: pl.DataFrame) -> pl.DataFrame:
    """A record that the catalogue has, letter for letter, is not mapped again."""
    records = records.drop("raw")
    if not run.published:
        return records
    held = run.published.scan("ledger").filter(
        pl.col("record").is_in(records["record"].implode()), pl.col("withdrawn").is_null()
    )
    return records.join(
        held.select("record", "digest", "tables").collect(), on=["record", "digest", "tables"], how="anti"
    )
