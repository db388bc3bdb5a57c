import json

import polars as pl

from frbrize.cli import main
from frbrize.validate.gate import run_suites
from frbrize.validate.subjects import checked_tables
from records import clusters, convert, record, write

FIRST, SECOND = (record(f"b{number}", f"245 00 $a Tide tables for {1990 + number}.") for number in (1, 2))


def failed(checks):
    return [check["check"] for check in checks if not check["passed"] and check["on_failure"] == "stop"]


def test_a_broken_chain_stops_the_run_and_leaves_the_catalogue(tmp_path, capsys):
    convert(tmp_path, FIRST)
    before = clusters(tmp_path)
    (tmp_path / "local" / "marc21").mkdir(parents=True)
    (tmp_path / "local" / "marc21" / "broken.csv").write_text(
        "id,field,element,comment\nLDR-work-expressed,LDR,-,a mistake\n"
    )
    arguments = [write(tmp_path / "b.mrc", SECOND), "--out", tmp_path / "out", "--mapping-tables", tmp_path / "local"]
    assert main(["convert", *map(str, arguments)]) == 3
    assert "Nothing was published" in capsys.readouterr().out
    report = json.loads((tmp_path / "out" / "report.json").read_text())
    assert not report["passed"]
    assert "Every bibliographic record has its expression" in failed(report["checks"])
    assert clusters(tmp_path) == before
    assert not (tmp_path / "out" / "store").exists()


def test_each_link_of_the_chain_and_the_accounts_are_checked(demo_folder):
    from frbrize.catalogue.folder import Catalogue

    figures = json.loads((demo_folder / "report.json").read_text()) | {"share_absent": 0.0}
    figures["records"]["converted"] -= 1
    tables = checked_tables(Catalogue(demo_folder).snapshot(), figures)
    for table, column, wrong in (
        ("expressions", "works", 2),
        ("manifestations", "expressions", 0),
        ("items", "manifestations", 0),
    ):
        tables[table] = tables[table].with_columns(
            pl.when(pl.row_index() == 3).then(wrong).otherwise(column).alias(column)
        )
    checks = run_suites(tables, None)
    assert sorted(failed(checks)) == [
        "Every expression realises exactly one work",
        "Every item is a copy of a manifestation",
        "Every manifestation embodies an expression",
        "Every record that was read is converted, deleted or quarantined",
    ]
    assert next(check for check in checks if check["suite"] == "items")["examples"] == [tables["items"]["example"][3]]
