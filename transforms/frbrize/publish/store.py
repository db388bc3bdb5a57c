"""The embedded Oxigraph store.

Oxigraph cannot be read by one process while another writes, so each run has a store of its own. It starts as a
checkpoint of the last one, which shares its files through hard links, and takes only the difference.
"""

import shutil
from collections.abc import Callable, Iterator
from pathlib import Path

import polars as pl
import pyoxigraph
from pyoxigraph import NamedNode, Quad, RdfFormat, Store

from frbrize.catalogue.files import scan_frames, write_frame
from frbrize.catalogue.snapshot import Snapshot
from frbrize.iris import entity_iri
from frbrize.publish.export import as_lines
from frbrize.publish.triples import Triples
from frbrize.tables import Tables

_CONTENTS = ("digests", "terms")  # kept beside a store, to say what it holds
_REBUILD_SHARE = 0.25  # past this share of changed triples, bulk loading is quicker than mending
_LOAD_TRIPLES = 500_000


def open_store(folder: Path) -> Store:
    return Store.read_only(str(folder / "oxigraph"))


def build_store(folder: Path, snapshot: Snapshot, tables: Tables, advance: Callable[[int], None]) -> None:
    """Make `folder` the store of the snapshot. It exists only once it is whole."""
    if folder.is_dir():
        return
    building = folder.with_name(".building")
    shutil.rmtree(building, ignore_errors=True)
    building.mkdir(parents=True)
    triples = Triples(snapshot, tables)
    digests = snapshot.scan("digests").collect()
    earlier = max(_stores(folder.parent), default=None, key=lambda path: path.stat().st_mtime_ns)
    if not (earlier and _mend(earlier, building, triples, digests)):
        _load(building, triples, advance)
    for table in _CONTENTS:
        write_frame(snapshot.scan(table).collect(), building / f"{table}.parquet")
    building.rename(folder)


def prune_stores(stores: Path, keep: int = 2) -> None:
    """The store before the newest stays, for queries that are under way."""
    for folder in sorted(_stores(stores), key=lambda path: path.stat().st_mtime_ns)[:-keep]:
        shutil.rmtree(folder)


def _stores(stores: Path) -> list[Path]:
    return [path for path in stores.glob("*") if path.is_dir() and not path.name.startswith(".")]


def _load(folder: Path, triples: Triples, advance: Callable[[int], None]) -> None:
    store = Store(folder / "oxigraph")
    for terms in triples.all_terms():
        for piece in terms.iter_slices(_LOAD_TRIPLES):
            store.bulk_load(as_lines(piece), RdfFormat.N_TRIPLES)
            advance(len(piece))
    store.flush()


def _mend(earlier: Path, folder: Path, triples: Triples, digests: pl.DataFrame) -> bool:
    """Return False, having done nothing, if too much has changed."""
    held = scan_frames(earlier / "digests.parquet").collect()
    stale, fresh = (a.join(b, on=["id", "digest"], how="anti") for a, b in ((held, digests), (digests, held)))
    if max(_size(stale), _size(fresh)) > _REBUILD_SHARE * _size(digests):
        return False
    open_store(earlier).backup(folder / "oxigraph")
    store = Store(folder / "oxigraph")
    subjects = stale.select(entity_iri(triples.base, pl.col("entity"), pl.col("id"))).to_series()
    old = {quad for subject in subjects for quad in _described(store, subject)}
    old.update(_parsed(scan_frames(earlier / "terms.parquet").collect()))
    new = {quad for part in triples.parts(fresh["id"]) for quad in _parsed(triples.as_terms(part))}
    new.update(_parsed(triples.snapshot.scan("terms").collect()))
    for quad in old - new:
        store.remove(quad)
    store.extend(new - old)
    store.flush()
    return True


def _size(digests: pl.DataFrame) -> int:
    return int(digests["triples"].cast(pl.Int64).sum())


def _parsed(terms: pl.DataFrame) -> Iterator[Quad]:
    return pyoxigraph.parse(as_lines(terms), RdfFormat.N_TRIPLES)


def _described(store: Store, iri: str) -> Iterator[Quad]:
    """An entity's triples, with those of the nodes that a vocabulary puts between it and its values."""
    for quad in store.quads_for_pattern(NamedNode(iri), None, None):
        yield quad
        if isinstance(between := quad.object, NamedNode) and between.value.startswith(f"{iri}#"):
            yield from store.quads_for_pattern(between, None, None)
