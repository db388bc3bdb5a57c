"""A whole run in this process."""

from pathlib import Path
from typing import Any

from frbrize.catalogue.folder import Catalogue
from frbrize.errors import FrbrizeError
from frbrize.pipeline.assembly import assemble
from frbrize.pipeline.intake import cut_batches, source_files, take_in
from frbrize.pipeline.publication import publish
from frbrize.pipeline.run import begin
from frbrize.pipeline.validation import validate
from frbrize.progress import Progress
from frbrize.read import find_files
from frbrize.settings import Settings, Source


def run_locally(
    out: Path, settings: Settings, sources: list[Source], force: bool, progress: Progress
) -> dict[str, Any]:
    catalogue = Catalogue(out)
    if not catalogue.current_run() and not any(find_files(source.inputs) for source in sources):
        raise FrbrizeError(f"{out} holds no catalogue yet, and there are no input files")
    catalogue.create()
    with catalogue.writing():
        run = begin(catalogue, settings)
        try:
            files = [source_files(run, source) for source in sources]
            size = sum(file.stat().st_size for own in files for file in own if file.exists())
            with progress.step("Reading and mapping", size) as advance:
                for source, own in zip(sources, files, strict=True):
                    for name, chunks in cut_batches(run, source, own, advance):
                        take_in(run, source.name, name, chunks)
            with progress.step("Clustering"):
                assemble(run)
            with progress.step("Validating"):
                validate(run, force)
            return publish(run, progress)
        finally:
            run.discard()
