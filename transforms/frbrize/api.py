"""The Python API: the commands as functions. docs/api.md describes them."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from frbrize import shipped
from frbrize.catalogue.folder import Catalogue
from frbrize.errors import FrbrizeError
from frbrize.explanation import explain_records
from frbrize.pipeline.local import run_locally
from frbrize.pipeline.publication import load_store
from frbrize.progress import Bars, Progress
from frbrize.publish import export as exporting
from frbrize.publish.triples import Triples
from frbrize.settings import DEFAULT_SOURCE, Config, Settings, Source, read_config
from frbrize.sparql import run_query
from frbrize.tables import load_tables

Location = str | PathLike[str]
_SAMPLE_SOURCE = "sample"


def _path(location: Location | None) -> Path | None:
    return None if location is None else Path(location)


def convert(
    inputs: Location | Iterable[Location] = (),
    out: Location | None = None,
    *,
    source: str | None = None,
    full: bool = False,
    deletes: Location | None = None,
    vocabulary: str | None = None,
    base_iri: str | None = None,
    format: str | None = None,
    encoding: str | None = None,
    config: Location | None = None,
    mapping_tables: Location | None = None,
    overrides: Location | None = None,
    load: bool | None = None,
    force: bool = False,
    progress: bool = False,
) -> dict[str, Any]:
    """Create or update the catalogue folder `out`, and return the run's report.

    A run that the quality gate stops returns a report whose "passed" is false. Unusable input or settings raise
    FrbrizeError.
    """
    paths = [Path(inputs)] if isinstance(inputs, str | PathLike) else [Path(path) for path in inputs]
    file = read_config(Path(config)) if config else Config(Settings(), [])
    given = Settings(_path(out), vocabulary, base_iri, _path(mapping_tables), overrides=_path(overrides), load=load)
    settings = given.over(file.settings)
    if not settings.folder:
        raise FrbrizeError(
            "say where the catalogue goes: give --out, or 'folder' under [catalogue] in the --config file"
        )
    sources = file.chosen(
        Source(DEFAULT_SOURCE if source is None else source, paths, full, _path(deletes), format, encoding),
        named=source is not None,
    )
    return run_locally(settings.folder, settings, sources, force, Bars() if progress else Progress())


def demo(out: Location = "frbrize-demo", *, progress: bool = False) -> dict[str, Any]:
    """Convert the built-in sample catalogue, and return the run's report."""
    catalogue = Catalogue(Path(out))
    if catalogue.current_run():
        sources = catalogue.snapshot().scan("ledger").select(pl.col("source").unique()).collect()["source"]
        if any(source != _SAMPLE_SOURCE for source in sources):
            raise FrbrizeError(f"{out} holds a real catalogue; give the demo a folder of its own")
    return convert(shipped.SAMPLE, out, source=_SAMPLE_SOURCE, full=True, progress=progress)


def export(catalogue: Location, to: Location, *, vocabulary: str | None = None) -> int:
    """Write the catalogue to a file whose name says the format, and return the number of triples."""
    folder = Catalogue(Path(catalogue))
    return exporting.export(
        Triples(folder.snapshot(), load_tables(folder.settings().mapping_tables), vocabulary), Path(to)
    )


def query(catalogue: Location, sparql: str) -> pl.DataFrame:
    """Run a SPARQL query, and return a column of text for each variable. Loads the store first if it is behind."""
    folder = Catalogue(Path(catalogue))
    load_store(folder, Progress())
    names, rows = run_query(folder, sparql)
    return pl.DataFrame(list(rows), schema=dict.fromkeys(names, pl.String), orient="row")


def explain(catalogue: Location, record: str, other: str | None = None) -> str:
    """Say why a record is where it is, or why two are or are not together. An id may be written SOURCE:ID."""
    return explain_records(Catalogue(Path(catalogue)).snapshot(), record, other)
