"""Open, lock and commit to a catalogue folder."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import filelock

from frbrize.catalogue.files import read_json, sync, write_json
from frbrize.catalogue.snapshot import Snapshot
from frbrize.errors import FrbrizeError
from frbrize.settings import Settings

FORMAT_VERSION = 1
# The run before the current one stays, so that a reader who began with it can finish.
KEPT_RUNS = 2
# Settings that name a path, and where in the folder each is found without being named.
_PLACES = {"mapping_tables": "mapping_tables", "expectations": "expectations", "overrides": "overrides.csv"}


class Catalogue:
    def __init__(self, path: Path) -> None:
        self.path = path = path.resolve()
        self.staging = path / "staging"
        self.batches = path / "data" / "batches"
        self.runs = path / "data" / "runs"
        self.stores = path / "store"
        self._lock = filelock.FileLock(path / ".lock")

    def manifest(self) -> dict[str, Any] | None:
        file = self.path / "manifest.json"
        if not file.is_file():
            return None
        manifest = read_json(file)
        if not isinstance(manifest, dict) or not isinstance(manifest.get("format_version"), int):
            raise FrbrizeError(f"{file}: not the manifest of a frbrize catalogue")
        if manifest["format_version"] > FORMAT_VERSION:
            raise FrbrizeError(
                f"{self.path} has format version {manifest['format_version']}, and this frbrize reads up to "
                f"{FORMAT_VERSION}; upgrade frbrize. Nothing was changed."
            )
        return manifest

    def current_run(self) -> str | None:
        manifest = self.manifest()
        return manifest["runs"][-1] if manifest else None

    def snapshot(self, run: str | None = None) -> Snapshot:
        run = run or self.current_run()
        if not run:
            raise FrbrizeError(f"{self.path} holds no published catalogue; make one with: frbrize convert")
        return Snapshot(self.runs / run, (self.batches,))

    def settings(self) -> Settings:
        """What earlier runs were told, and the tables, suites and overrides that lie in the folder itself."""
        kept = (self.manifest() or {}).get("settings", {})
        paths: dict[str, Any] = {key: self.path / name for key, name in _PLACES.items() if (self.path / name).exists()}
        paths |= {key: Path(kept[key]) for key in _PLACES if kept.get(key)}
        return Settings(self.path, kept.get("vocabulary"), kept.get("base_iri"), **paths)

    def create(self) -> None:
        if self.path.exists() and not self.path.is_dir():
            raise FrbrizeError(f"{self.path} is a file; the catalogue needs a folder")
        if self.path.is_dir() and not self.manifest() and not (self.path / ".lock").exists():
            # Old runs are deleted from these, so they must not be someone else's.
            for name in ("data", "staging", "store"):
                if (self.path / name).exists():
                    raise FrbrizeError(
                        f"{self.path} is no catalogue, and has a '{name}' of its own; choose a new folder"
                    )
        self.path.mkdir(parents=True, exist_ok=True)
        (self.path / ".lock").touch()

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Be the one writer. The system lets go of the lock when the process ends, however it ends."""
        try:
            self._lock.acquire(blocking=False)
        except filelock.Timeout:
            raise FrbrizeError(f"another frbrize run is writing to {self.path}; try again when it has ended") from None
        try:
            yield
        finally:
            self._lock.release()

    def adopt(self, run: str, snapshot: Path, batches: Path) -> None:
        """Move a run's files into place. Nothing refers to them until `commit`."""
        self.batches.mkdir(parents=True, exist_ok=True)
        self.runs.mkdir(exist_ok=True)
        moves = [(batch, self.batches / batch.name) for batch in sorted(batches.glob("*"))]
        for source, target in [*moves, (snapshot, self.runs / run)]:
            if source.exists():
                for path in [*source.rglob("*"), source]:
                    sync(path)
                source.rename(target)
        sync(self.batches)
        sync(self.runs)

    def commit(self, run: str, settings: Settings) -> None:
        runs = [*(self.manifest() or {}).get("runs", []), run][-KEPT_RUNS:]
        kept = {"vocabulary": settings.vocabulary, "base_iri": settings.base_iri}
        for key, name in _PLACES.items():
            # What lies in the folder is found there again, also after the folder has moved.
            if (path := getattr(settings, key)) and path != self.path / name:
                kept[key] = str(path)
        write_json(self.path / "manifest.json", {"format_version": FORMAT_VERSION, "runs": runs, "settings": kept})

    def prune(self) -> None:
        """Delete what no kept run refers to."""
        runs = (self.manifest() or {}).get("runs", [])
        summaries = [self.snapshot(run).summary for run in runs]
        fingerprints = {summary["fingerprint"] for summary in summaries}
        _keep_only(self.runs, set(runs))
        _keep_only(self.batches, {batch for summary in summaries for batch in summary["batches"]})
        for batch in self.batches.glob("*"):
            _keep_only(batch, fingerprints)


def _keep_only(folder: Path, names: set[str]) -> None:
    for path in folder.glob("*"):
        if path.is_dir() and path.name not in names:
            shutil.rmtree(path)
