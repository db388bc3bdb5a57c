"""Render what the gate found in the last run as Great Expectations' own Data Docs."""

from pathlib import Path

from frbrize.catalogue.files import read_json
from frbrize.catalogue.folder import Catalogue
from frbrize.errors import FrbrizeError
from frbrize.validate.archive import quality_folder, results_file
from frbrize.validate.gate import private_context


def build_data_docs(catalogue: Catalogue) -> Path:
    """Return the site's first page."""
    if not (catalogue.path / "report.json").is_file():
        raise FrbrizeError(f"{catalogue.path} holds no run; make one with: frbrize convert")
    report = read_json(catalogue.path / "report.json")
    if not (file := results_file(catalogue, report["run"])).is_file():
        raise FrbrizeError(f"{file} is gone; the next run writes its own")
    folder = quality_folder(catalogue) / "data-docs"
    site = {
        "class_name": "SiteBuilder",
        "show_how_to_buttons": False,
        "store_backend": {"class_name": "TupleFilesystemStoreBackend", "base_directory": str(folder)},
        "site_index_builder": {"class_name": "DefaultSiteIndexBuilder"},
    }
    context = private_context(data_docs_sites={"local": site})
    from great_expectations import ExpectationSuite, __version__
    from great_expectations.core import ExpectationSuiteValidationResult, RunIdentifier
    from great_expectations.core.expectation_validation_result import ExpectationValidationResultSchema
    from great_expectations.data_context.types.resource_identifiers import (
        ExpectationSuiteIdentifier,
        ValidationResultIdentifier,
    )

    run = RunIdentifier(report["run"], report["started"])
    for suite in read_json(file):
        name, results = suite["suite"], ExpectationValidationResultSchema().load(suite["results"], many=True)
        expectations = [result.expectation_config.to_domain_obj() for result in results]
        context.suites.add(ExpectationSuite(name, expectations))
        passed = sum(bool(result.success) for result in results)
        statistics = {
            "evaluated_expectations": len(results),
            "successful_expectations": passed,
            "unsuccessful_expectations": len(results) - passed,
            "success_percent": 100 * passed / len(results),
        }
        meta = {"run_id": run, "great_expectations_version": __version__, "batch_kwargs": {"data_asset_name": name}}
        context.validation_results_store.set(
            ValidationResultIdentifier(ExpectationSuiteIdentifier(name), run, name),
            ExpectationSuiteValidationResult(passed == len(results), results, name, statistics=statistics, meta=meta),
        )
    context.build_data_docs()
    return folder / "index.html"
