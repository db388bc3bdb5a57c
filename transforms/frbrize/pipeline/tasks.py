"""The steps as a scheduler calls them: each takes and returns paths, and can run on any worker."""

import os
import shutil
from pathlib import Path

from frbrize.catalogue.folder import Catalogue
from frbrize.errors import FrbrizeError
from frbrize.pipeline import assembly, intake, publication, validation
from frbrize.pipeline.run import begin, resume
from frbrize.progress import Progress, log
from frbrize.read import Chunk
from frbrize.settings import Config, read_config
from frbrize.summary import summarise


def _config() -> Config:
    if not (file := os.environ.get("FRBRIZE_CONFIG")):
        raise FrbrizeError("set FRBRIZE_CONFIG to the TOML file that names the catalogue folder and its sources")
    config = read_config(Path(file))
    if not config.settings.folder or not config.sources:
        raise FrbrizeError(f"{file}: a scheduled run needs 'folder' under [catalogue], and a [sources.NAME] table")
    return config


def start() -> str:
    """Return the run's staging folder."""
    settings = _config().settings
    catalogue = Catalogue(Path(str(settings.folder)))
    catalogue.create()
    with catalogue.writing():
        return str(begin(catalogue, settings, scheduled=True).folder)


def pull(staging: str) -> list[dict[str, str]]:
    """Cut every source into batches in the staging folder. Return the arguments of `read_and_map` for each."""
    run = resume(Path(staging))
    shutil.rmtree(run.folder / "chunks", ignore_errors=True)
    batches = []
    for source in _config().sources:
        for name, chunks in intake.cut_batches(run, source, intake.source_files(run, source), lambda _: None):
            folder = run.folder / "chunks" / name
            folder.mkdir(parents=True)
            for number, chunk in enumerate(chunks):
                chunk.save(folder / f"{number:05}")
            batches.append({"source": source.name, "folder": str(folder)})
    return batches


def read_and_map(source: str, folder: str) -> None:
    path = Path(folder)
    intake.take_in(resume(path.parent.parent), source, path.name, [Chunk.load(file) for file in sorted(path.iterdir())])


def cluster(staging: str) -> None:
    run = resume(Path(staging))
    with run.catalogue.writing():
        assembly.assemble(run)


def validate(staging: str) -> None:
    validation.validate(resume(Path(staging)))


def publish(staging: str) -> bool:
    """Return whether the gate let the run through."""
    run = resume(Path(staging))
    with run.catalogue.writing():
        report = publication.publish(run, Progress())
    log.info("%s", summarise(report, run.catalogue.path))
    return bool(report["passed"])
