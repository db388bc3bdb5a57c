"""A whole run in this process."""

from typing import Any

from frbrize.catalogue.files import explaining_full_disk
from frbrize.catalogue.folder import Catalogue
from frbrize.errors import FrbrizeError
from frbrize.pipeline.assembly import assemble
from frbrize.pipeline.intake import cut_batches, pull, take_in
from frbrize.pipeline.publication import finish_interrupted, publish
from frbrize.pipeline.run import Run, begin
from frbrize.pipeline.validation import validate
from frbrize.progress import Progress, log
from frbrize.settings import Request, Settings, Source


def run_locally(
    catalogue: Catalogue, settings: Settings, sources: list[Source], request: Request, progress: Progress
) -> dict[str, Any]:
    if not catalogue.current_run() and not sources:
        raise FrbrizeError(f"{catalogue.path} holds no catalogue yet, and there are no input files")
    with explaining_full_disk(catalogue.path), catalogue.created(), catalogue.writing():
        finish_interrupted(catalogue)
        run = begin(catalogue, settings, request, [source.name for source in sources])
        try:
            for source in sources:
                _take_source(run, source, progress)
            with progress.step("Clustering"):
                assemble(run)
            with progress.step("Validating"):
                validate(run, request.force)
            return publish(run, progress)
        finally:
            run.discard()
            catalogue.prune()


def _take_source(run: Run, source: Source, progress: Progress) -> None:
    try:
        pulled = pull(run, source)
    except FrbrizeError as error:
        if not source.home:
            raise
        log.error("The source '%s' failed: %s", source.name, error)
        return
    size = sum(file.stat().st_size for delivery in pulled.deliveries for file in delivery.files if file.exists())
    with progress.step(f"Reading {source.name}" if source.home else "Reading and mapping", size) as advance:
        for name, chunks in cut_batches(run, source, pulled, advance):
            take_in(run, source.name, name, chunks)
