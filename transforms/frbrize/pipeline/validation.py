"""Put a run through the quality gate."""

from frbrize.pipeline.run import Run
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
