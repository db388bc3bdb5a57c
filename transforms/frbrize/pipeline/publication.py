"""End a run: publish it if it passed the gate. Either way it leaves its report."""

from typing import Any

from frbrize.catalogue.files import read_json, write_json
from frbrize.catalogue.folder import Catalogue
from frbrize.pipeline.reporting import make_report, write_reports
from frbrize.pipeline.run import Run
from frbrize.progress import Progress
from frbrize.publish.store import build_store, prune_stores
from frbrize.tables import load_tables


def publish(run: Run, progress: Progress) -> dict[str, Any]:
    """Commit the run if it passed, and return its report. The caller holds the lock."""
    catalogue = run.catalogue
    (verdict,) = run.notes("verdict")
    if verdict["passed"] and catalogue.current_run() != run.name:
        run.check_current()
        catalogue.adopt(run.name, run.candidate.folder, run.batches)
        if run.settings.load:
            with run.timed("load"), progress.step("Loading the store", run.notes("figures")[0]["triples"]) as advance:
                build_store(catalogue.stores / run.name, catalogue.snapshot(run.name), run.tables, advance)
        write_json(catalogue.runs / run.name / "report.json", make_report(run))
        catalogue.commit(run.name, run.settings)
    report = make_report(run)
    write_reports(run, report)
    catalogue.prune()
    prune_stores(catalogue.stores)
    run.discard()
    return report


def load_store(catalogue: Catalogue, progress: Progress) -> None:
    """Bring the embedded store up to the published run."""
    snapshot = catalogue.snapshot()
    if (catalogue.stores / snapshot.folder.name).is_dir():
        return
    with catalogue.writing():
        snapshot = catalogue.snapshot()
        with progress.step("Loading the store", read_json(snapshot.folder / "report.json")["triples"]) as advance:
            build_store(
                catalogue.stores / snapshot.folder.name,
                snapshot,
                load_tables(catalogue.settings().mapping_tables),
                advance,
            )
        prune_stores(catalogue.stores)
