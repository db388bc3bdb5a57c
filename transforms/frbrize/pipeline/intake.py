"""Take records in: pull a source, cut its files into batches, and read and map each batch by itself."""

import hashlib
import re
import shutil
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import count

import polars as pl

from frbrize import memory
from frbrize.catalogue.files import write_frame
from frbrize.catalogue.ledger import LIVE, VERSION_ORDER
from frbrize.errors import FrbrizeError
from frbrize.model import record_key
from frbrize.pipeline.batches import BATCH_RECORDS, derive
from frbrize.pipeline.run import Run
from frbrize.progress import Advance
from frbrize.pull.deliveries import Delivery, Pulled
from frbrize.pull.source import pull_source
from frbrize.read import Chunk, Reading, read
from frbrize.read.inputs import split_files
from frbrize.settings import Source

_MOST_CHUNKS = 2000
# Bytes for each of ISO 2709. A batch has a fixed cost, so it should hold about as many records in any serialisation.
_WORDINESS = {"marcxml": 2}
Batch = tuple[str, list[Chunk]]


def label(source: str) -> str:
    """Stands for a source's name in file names."""
    return hashlib.sha256(source.encode()).hexdigest()[:8]


def pull(run: Run, source: Source) -> Pulled:
    """If it fails, that is noted too, and the run can go on without the source."""
    known = run.published.pulled.get(source.name, {}) if run.published else {}
    folder = run.folder / "downloads" / label(source.name)
    try:
        with run.timed("pull", label(source.name)):
            return pull_source(source, run.request, known, folder, run.catalogue.path, run.now)
    except FrbrizeError as error:
        run.note(f"source-{label(source.name)}", {"name": source.name, "failure": _printable(str(error))})
        raise


def cut_batches(run: Run, source: Source, pulled: Pulled, advance: Advance) -> Iterator[Batch]:
    """Yield each batch's name and chunks. Small files of a delivery share a batch. The source's note comes last."""
    limit = max(1, int((run.settings.chunk_megabytes or 0) * 2**20))
    names = (f"{run.name}-{label(source.name)}-{number:05}" for number in count())
    deliveries = []
    for delivery in pulled.deliveries:
        own: list[str] = []
        unreadable: list[str] = []
        named = _Names(delivery)
        chunks = split_files(
            list(delivery.files),
            format=source.format,
            encoding=source.encoding,
            chunk_bytes=limit,
            progress=advance,
            unreadable=unreadable.append,
            tables=run.tables,
        )
        for batch in _batched(map(named.chunk, chunks), limit):
            own.append(next(names))
            yield own[-1], batch
        deliveries.append(
            {
                "time": delivery.time,
                "full": delivery.full,
                "files": len(delivery.files),
                "batches": own,
                "unreadable": list(map(named.text, unreadable)),
                "listed": delivery.listed,
            }
        )
    shutil.rmtree(run.folder / "downloads" / label(source.name), ignore_errors=True)
    run.note(
        f"source-{label(source.name)}",
        {
            "name": source.name,
            "failure": None,
            "configured": bool(source.home),
            "deliveries": deliveries,
            "unchanged": pulled.unchanged,
            "warnings": pulled.warnings,
            "memory": pulled.memory,
        },
    )


class _Names:
    """Messages and the quarantine name a downloaded file by where it came from."""

    def __init__(self, delivery: Delivery) -> None:
        self._names = {str(path): name for path, name in delivery.files.items() if str(path) != name}

    def text(self, text: str) -> str:
        ends = (match.start() for match in re.finditer(r"[!:,]|$", text))
        return next((self._names[text[:end]] + text[end:] for end in ends if text[:end] in self._names), text)

    def chunk(self, chunk: Chunk) -> Chunk:
        return replace(chunk, file=self.text(chunk.file), problem=chunk.problem and self.text(chunk.problem))


def _batched(chunks: Iterable[Chunk], limit: int) -> Iterator[list[Chunk]]:
    batch: list[Chunk] = []
    size = 0.0
    for chunk in chunks:
        weight = len(chunk.data) / _WORDINESS.get(chunk.format, 1)
        if batch and (size + weight > limit * 1.25 or len(batch) == _MOST_CHUNKS):
            yield batch
            batch, size = [], 0
        batch.append(chunk)
        size += weight
    if batch:
        yield batch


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
            run, records.sort(*VERSION_ORDER, "place").unique("record", keep="last").filter(~pl.col("deleted"))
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
    memory.release()
    if len(wanted):
        write_frame(derive(run, batch, wanted.select(BATCH_RECORDS), facts), arrival / "coverage.parquet")
    run.note(f"batch-{name}", note)


def _printable(file: str) -> str:
    return file.encode("utf-8", "backslashreplace").decode()


def _together(source: str, chunks: list[Chunk], readings: list[Reading]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """In the records, `place` is the row number and `record` the key; in the facts, `record` is still the place."""
    records, facts, places = [], [], 0
    for chunk, reading in zip(chunks, readings, strict=True):
        own = reading.records.with_row_index("place", places).with_columns(pl.col("place").cast(pl.UInt64))
        place = pl.col("record").replace_strict(own["record"], own["place"]) if len(own) else pl.col("record")
        facts.append(reading.facts.with_columns(place))
        records.append(own.with_columns(file=pl.lit(_printable(chunk.file)), source=pl.lit(source)))
        places += len(own)
    keyed = pl.concat(records).with_columns(record=record_key(pl.col("source"), pl.col("kind"), pl.col("record_id")))
    return keyed, pl.concat(facts)


def _not_yet_held(run: Run, records: pl.DataFrame) -> pl.DataFrame:
    """A record that the catalogue has, letter for letter, is not mapped again."""
    records = records.drop("raw")
    if not run.published:
        return records
    held = run.published.scan("ledger").filter(pl.col("record").is_in(records["record"].implode()), LIVE)
    return records.join(
        held.select("record", "digest", "tables").collect(), on=["record", "digest", "tables"], how="anti"
    )
