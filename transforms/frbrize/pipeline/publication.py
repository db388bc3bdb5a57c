"""End a run: put it through the gate, and publish it or not. Either way it leaves its report."""

from datetime import UTC, datetime
from typing import Any

from frbrize import __version__
from frbrize.catalogue.files import read_json, replacing, spreadsheet_safe, write_json
from frbrize.catalogue.folder import Catalogue
from frbrize.pipeline.run import Run
from frbrize.progress import Progress
from frbrize.publish.clusters import cluster_table
from frbrize.publish.store import build_store, prune_stores
from frbrize.tables import load_tables
from frbrize.validate.gate import run_suites
from frbrize.validate.subjects import checked_tables


def validate(run: Run, force: bool = False) -> bool:
    """Return whether the run may be published. With `force`, a full export may withdraw any share of its source."""
    (figures,) = run.notes("figures")
    with run.timed("validate"):
        tables = checked_tables(run.candidate, figures | ({"share_absent": 0.0} if force else {}))
        checks = run_suites(tables, run.settings.expectations)
    passed = all(check["passed"] or check["on_failure"] == "warn" for check in checks)
    run.note("verdict", {"passed": passed, "checks": checks})
    return passed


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
        write_json(catalogue.runs / run.name / "report.json", _report(run, verdict))
        catalogue.commit(run.name, run.settings)
    report = _report(run, verdict)
    if catalogue.current_run():
        write_views(catalogue)
    write_json(catalogue.path / "report.json", report)
    catalogue.prune()
    prune_stores(catalogue.stores)
    run.discard()
    return report


def write_views(catalogue: Catalogue) -> None:
    """Write the CSV files that show the published catalogue."""
    snapshot = catalogue.snapshot()
    for name, table in (
        ("clusters", cluster_table(snapshot)),
        ("review", spreadsheet_safe(snapshot.scan("review").collect())),
    ):
        with replacing(catalogue.path / f"{name}.csv") as temporary:
            table.write_csv(temporary, include_bom=name == "review")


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


def _report(run: Run, verdict: dict[str, Any]) -> dict[str, Any]:
    (figures,) = run.notes("figures")
    seconds: dict[str, dict[str, float]] = {}
    for note in run.notes("time-*"):
        spent = seconds.setdefault(note["stage"], {"wall": 0.0, "cpu": 0.0})
        spent.update({clock: round(spent[clock] + note[clock], 3) for clock in spent})
    del figures["share_absent"]
    return {
        "passed": verdict["passed"],
        "run": run.name,
        "started": run.notes("run")[0]["started"],
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "version": __version__,
        "vocabulary": run.settings.vocabulary,
        "base_iri": run.settings.base_iri,
        **figures,
        "checks": verdict["checks"],
        "seconds": seconds,
    }
