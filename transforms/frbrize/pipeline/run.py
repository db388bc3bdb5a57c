"""One run over a catalogue folder, and the notes that its steps leave for each other."""

import hashlib
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from frbrize.catalogue.files import read_json, write_json
from frbrize.catalogue.folder import Catalogue
from frbrize.catalogue.snapshot import Snapshot
from frbrize.cluster.overrides import read_overrides
from frbrize.cluster.words import Words
from frbrize.errors import FrbrizeError
from frbrize.settings import DEFAULT_BASE_IRI, DEFAULT_VOCABULARY, Settings, checked_base_iri
from frbrize.tables import Tables, load_tables
from frbrize.validate.gate import suite_files

_DEFAULTS = Settings(vocabulary=DEFAULT_VOCABULARY, base_iri=DEFAULT_BASE_IRI, load=True, chunk_megabytes=16)
_PATHS = ("folder", "mapping_tables", "expectations", "overrides")
# Statements and profiles are made anew from the facts when this code changes, as when a table does.
_DERIVING_CODE = ("map", "tables", "cluster/profiles", "cluster/words.py", "model.py", "schemas.py")
_ABANDONED_SECONDS = 7 * 24 * 3600


@dataclass(frozen=True)
class Run:
    name: str
    catalogue: Catalogue
    settings: Settings
    previous: str | None  # the published run that this one builds on

    @property
    def folder(self) -> Path:
        return self.catalogue.staging / self.name

    @property
    def batches(self) -> Path:
        return self.folder / "batches"

    @property
    def arrivals(self) -> Path:
        return self.folder / "arrivals"

    @property
    def candidate(self) -> Snapshot:
        return Snapshot(self.folder / "snapshot", (self.catalogue.batches, self.batches))

    @cached_property
    def published(self) -> Snapshot | None:
        return self.catalogue.snapshot(self.previous) if self.previous else None

    @cached_property
    def tables(self) -> Tables:
        return load_tables(self.settings.mapping_tables)

    @cached_property
    def words(self) -> Words:
        return Words(self.tables)

    @cached_property
    def fingerprint(self) -> str:
        digest = hashlib.sha256(self.tables.fingerprint.encode())
        package = Path(__file__).parent.parent
        for path in (package / name for name in _DERIVING_CODE):
            for file in sorted(path.rglob("*.py")) or [path]:
                digest.update(file.read_bytes())
        return digest.hexdigest()[:16]

    def note(self, name: str, content: dict[str, Any]) -> None:
        write_json(self.folder / "notes" / f"{name}.json", content)

    def notes(self, pattern: str) -> list[dict[str, Any]]:
        return [read_json(file) for file in sorted((self.folder / "notes").glob(f"{pattern}.json"))]

    @contextmanager
    def timed(self, stage: str, part: str = "") -> Iterator[None]:
        wall, cpu = time.monotonic(), time.process_time()
        yield
        self.note(
            f"time-{stage}-{part}", {"stage": stage, "wall": time.monotonic() - wall, "cpu": time.process_time() - cpu}
        )

    def check_current(self) -> None:
        if self.catalogue.current_run() != self.previous:
            raise FrbrizeError(
                f"another run published to {self.catalogue.path} while this one was at work; start it again"
            )

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def begin(catalogue: Catalogue, given: Settings, scheduled: bool = False) -> Run:
    """Check all that can be checked before any record is read. The caller holds the catalogue's lock.

    A `scheduled` run lets go of the lock between its steps, so other runs leave its staging folder alone.
    """
    kept = catalogue.settings()
    if given.base_iri is not None:
        given = replace(given, base_iri=checked_base_iri(given.base_iri))
        if kept.base_iri not in (None, given.base_iri):
            raise FrbrizeError(
                f"{catalogue.path} was published under {kept.base_iri}, and its IRIs must last; "
                "convert into a new folder to use another base IRI"
            )
    absolute = {key: path.resolve() for key in _PATHS if (path := getattr(given, key))}
    settings = replace(given, **absolute).over(kept).over(_DEFAULTS)
    name = f"{datetime.now(UTC):%Y%m%dT%H%M%SZ}-{secrets.token_hex(3)}"
    run = Run(name, catalogue, settings, catalogue.current_run())
    run.tables.check()
    run.tables.vocabulary(str(settings.vocabulary))
    _ = run.words, read_overrides(settings.overrides), suite_files(settings.expectations)

    for other in catalogue.staging.glob("*"):
        if not (other / "scheduled").exists() or time.time() - other.stat().st_mtime > _ABANDONED_SECONDS:
            shutil.rmtree(other, ignore_errors=True)
    for folder in (run.batches, run.arrivals, run.folder / "notes"):
        folder.mkdir(parents=True)
    if scheduled:
        (run.folder / "scheduled").touch()
    plain = {key: str(value) if isinstance(value, Path) else value for key, value in asdict(settings).items()}
    run.note(
        "run", {"settings": plain, "previous": run.previous, "started": datetime.now(UTC).isoformat(timespec="seconds")}
    )
    return run


def resume(folder: Path) -> Run:
    """The run whose staging folder this is."""
    note = read_json(folder / "notes" / "run.json")
    settings: dict[str, Any] = {
        key: Path(value) if key in _PATHS and value else value for key, value in note["settings"].items()
    }
    return Run(folder.name, Catalogue(folder.parent.parent), Settings(**settings), note["previous"])
