"""What a run leaves for people to read, whether or not it was published."""

from datetime import UTC, datetime
from typing import Any

from frbrize import __version__
from frbrize.catalogue.files import read_json, replacing, spreadsheet_safe, write_json
from frbrize.catalogue.folder import Catalogue
from frbrize.dashboard.page import write_dashboard
from frbrize.pipeline.run import Run
from frbrize.publish.clusters import cluster_table
from frbrize.validate.archive import prune_verdicts


def make_report(run: Run) -> dict[str, Any]:
    (figures,), (verdict,) = run.notes("figures"), run.notes("verdict")
    seconds: dict[str, dict[str, float]] = {}
    for note in run.notes("time-*"):
        spent = seconds.setdefault(note["stage"], {"wall": 0.0, "cpu": 0.0})
        spent.update({clock: round(spent[clock] + note[clock], 3) for clock in spent})
    figures.pop("share_absent", None)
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


def write_reports(run: Run, report: dict[str, Any]) -> None:
    """Called after the commit, or in its place, while the run's staging folder is still there."""
    write_json(run.catalogue.path / "report.json", report)
    refresh(run.catalogue)


def refresh(catalogue: Catalogue) -> None:
    """Write again, from what is in the folder, all that people read. The caller holds the lock."""
    if catalogue.current_run():
        _write_lists(catalogue)
    if (file := catalogue.path / "report.json").is_file():
        write_dashboard(catalogue, report := read_json(file))
        prune_verdicts(catalogue, report["run"])


write_views = refresh


def _write_lists(catalogue: Catalogue) -> None:
    """Write the CSV files that show the published catalogue."""
    snapshot = catalogue.snapshot()
    for name, table in (
        ("clusters", cluster_table(snapshot)),
        ("review", spreadsheet_safe(snapshot.scan("review").collect())),
    ):
        with replacing(catalogue.path / f"{name}.csv") as temporary:
            table.write_csv(temporary, include_bom=name == "review")
