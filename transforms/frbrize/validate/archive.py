"""The folder `quality`: what the gate found in recent runs, whether or not they were published."""

import shutil
from pathlib import Path

import polars as pl

from frbrize.catalogue.files import scan_frames, write_frame, write_json
from frbrize.catalogue.folder import Catalogue
from frbrize.validate.gate import Verdict
from frbrize.validate.subject import FINDINGS

_QUARANTINE = ("saved_as", "source", "file", "offset", "record_id", "cause", "detail")


def quality_folder(catalogue: Catalogue) -> Path:
    return catalogue.path / "quality"


def results_file(catalogue: Catalogue, run: str) -> Path:
    return quality_folder(catalogue) / run / "results.json"


def keep_verdict(catalogue: Catalogue, run: str, verdict: Verdict) -> None:
    (folder := quality_folder(catalogue) / run).mkdir(parents=True, exist_ok=True)
    write_frame(verdict.findings, folder / "findings.parquet")
    write_json(results_file(catalogue, run), verdict.results)


def read_findings(catalogue: Catalogue, run: str) -> pl.DataFrame:
    file = quality_folder(catalogue) / run / "findings.parquet"
    return scan_frames(file).collect() if file.exists() else FINDINGS.to_frame().with_columns(check=pl.lit(0))


def read_quarantine(catalogue: Catalogue, run: str) -> pl.DataFrame:
    """The index of a run's quarantine, without the apostrophes that make it safe in a spreadsheet."""
    file = catalogue.path / "quarantine" / run / "index.csv"
    if not file.exists():
        return pl.DataFrame(schema=dict.fromkeys(_QUARANTINE, pl.String))
    index = pl.read_csv(file.read_bytes(), infer_schema=False)
    return index.with_columns(pl.all().str.replace(r"^'(\s*[=+\-@]|[\t\r])", "${1}"))


def prune_verdicts(catalogue: Catalogue, reported: str) -> None:
    """Keep those of the runs that a rollback can return to, of the `reported` run, and of any still at work."""
    kept = set((catalogue.manifest() or {}).get("runs", []))
    for folder in quality_folder(catalogue).glob("*"):
        if (folder / "findings.parquet").exists() and folder.name < reported and folder.name not in kept:
            shutil.rmtree(folder, ignore_errors=True)
