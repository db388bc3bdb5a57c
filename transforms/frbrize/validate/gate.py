"""Hand the checked tables to Great Expectations, and say what it found."""

import logging
import os
from pathlib import Path
from typing import Any

import polars as pl

from frbrize import shipped
from frbrize.catalogue.files import read_json
from frbrize.errors import FrbrizeError
from frbrize.tables.sheet import unknown

_EXAMPLES = 5


def suite_files(local: Path | None) -> list[Path]:
    """A local suite replaces the shipped one with the same file name."""
    if local and not local.is_dir():
        raise FrbrizeError(f"{local}: the folder of expectation suites does not exist")
    folders = [shipped.EXPECTATIONS, *([local] if local else [])]
    return list({file.name: file for folder in folders for file in sorted(folder.glob("*.json"))}.values())


def run_suites(tables: dict[str, pl.DataFrame], local: Path | None) -> list[dict[str, Any]]:
    """One entry a check. A check stops the run if it fails and its severity is critical, as it is by default."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    logging.getLogger("great_expectations").setLevel(logging.CRITICAL)
    import great_expectations as gx  # takes seconds
    from great_expectations.data_context.types.base import (
        DataContextConfig,
        InMemoryStoreBackendDefaults,
        ProgressBarsConfig,
    )

    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        analytics_enabled=False,
        progress_bars=ProgressBarsConfig(globally=False),
    )
    source = gx.get_context(project_config=config, mode="ephemeral").data_sources.add_pandas("catalogue")
    checks = []
    for file in suite_files(local):
        content = read_json(file)
        try:
            suite = gx.ExpectationSuite(name=content["name"], expectations=content["expectations"])
        except Exception as error:  # its errors for a malformed suite have no common class
            raise FrbrizeError(f"{file}: not a Great Expectations suite: {error}") from error
        if suite.name not in tables:
            raise FrbrizeError(
                f"{file}: the suite's name says which table it checks: {unknown('table', suite.name, tables)}"
            )
        table = tables[suite.name]
        definition = source.add_dataframe_asset(file.stem).add_batch_definition_whole_dataframe("all")
        batch = definition.get_batch({"dataframe": table.to_pandas(use_pyarrow_extension_array=True)})
        results = batch.validate(
            suite, result_format={"result_format": "SUMMARY", "partial_unexpected_count": _EXAMPLES}
        )
        checks += sorted((_check(file, table, result) for result in results.results), key=lambda check: check["check"])
    return checks


def _check(file: Path, table: pl.DataFrame, result: Any) -> dict[str, Any]:
    expectation = result.expectation_config
    name = expectation.description or f"{expectation.type} {expectation.kwargs.get('column', '')}".strip()
    for info in (result.exception_info, *result.exception_info.values()):
        if hasattr(info, "get") and info.get("raised_exception"):
            raise FrbrizeError(f"{file}: the check '{name}' cannot run: {info['exception_message']}")
    rows = result.result.get("partial_unexpected_index_list") or []
    return {
        "suite": file.stem,
        "check": name,
        "on_failure": "stop" if expectation.severity.value == "critical" else "warn",
        "passed": bool(result.success),
        "failures": int(result.result.get("unexpected_count") or not result.success),
        "examples": table["example"].gather(rows).to_list() if rows else [],
    }
