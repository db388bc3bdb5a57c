"""Load the mapping tables: those that ship with frbrize, then a library's own on top."""

import hashlib
from collections.abc import Sequence
from functools import cache, cached_property
from pathlib import Path

import polars as pl

from frbrize import shipped
from frbrize.errors import FrbrizeError
from frbrize.tables import codes, elements, rules, vocabulary
from frbrize.tables.sheet import Row, read_sheet, unknown

_SHARED_FOLDERS = ("clustering", "codes", "elements", "terms", "vocabularies")
_CONDITIONS = "conditions.csv"
_PREFIXES = "prefixes.csv"


class Tables:
    """A local folder has the layout of mapping_tables/. Its rows add to the shipped ones, or replace them."""

    def __init__(self, local: Path | None = None) -> None:
        self.roots = [shipped.MAPPING_TABLES]
        self._rules: dict[str, list[rules.Rule]] = {}
        if local:
            self._check_layout(local)
            self.roots.append(local)

    def _check_layout(self, local: Path) -> None:
        if not local.is_dir():
            raise FrbrizeError(f"{local}: the folder of local mapping tables does not exist")
        known = [*self.formats, *_SHARED_FOLDERS]
        for file in _sheets(local):
            top = file.relative_to(local).parts[0]
            if top == file.name:
                raise FrbrizeError(f"{file}: put the table in the folder of its format, such as {local / 'marc21'}")
            if top not in known:
                raise FrbrizeError(f"{file}: {unknown('folder', top, known)}")

    @cached_property
    def formats(self) -> list[str]:
        return sorted(p.name for p in self.roots[0].iterdir() if p.is_dir() and p.name not in _SHARED_FOLDERS)

    @cached_property
    def vocabularies(self) -> list[str]:
        return sorted({p.name for root in self.roots for p in root.glob("vocabularies/*") if p.is_dir()})

    @cached_property
    def fingerprint(self) -> str:
        """Changes with any table that the statements or match keys of a record depend on."""
        digest = hashlib.sha256()
        for root in self.roots:
            for file in _sheets(root):
                if file.relative_to(root).parts[0] not in ("terms", "vocabularies"):
                    digest.update(file.relative_to(root).as_posix().encode() + b"\0" + file.read_bytes())
        return digest.hexdigest()[:16]

    def rows(self, folder: str, columns: tuple[Sequence[str], Sequence[str]], file: str = "") -> list[Row]:
        """The rows of a folder's tables, or of the one file named, shipped ones first."""
        files = [path for root in self.roots for path in _sheets(root / folder)]
        wanted = [p for p in files if (p.name == file if file else p.name not in (_CONDITIONS, _PREFIXES))]
        return [row for path in wanted for row in read_sheet(path, *columns)]

    @cached_property
    def elements(self) -> dict[str, elements.Element]:
        return elements.parse_elements(self.rows("elements", elements.COLUMNS))

    @cached_property
    def codes(self) -> pl.DataFrame:
        return codes.parse_codes(self.rows("codes", codes.COLUMNS), self.elements)

    def rules(self, format: str) -> list[rules.Rule]:
        if format not in self._rules:
            named = rules.parse_named_conditions(self.rows(format, rules.CONDITION_COLUMNS, _CONDITIONS))
            chosen = self.codes.group_by("list").agg(pl.col("element").drop_nulls().unique())
            lists = {name: set(names) for name, names in chosen.iter_rows()}
            self._rules[format] = rules.parse_rules(self._rule_rows(format), named, self.elements, lists)
        return self._rules[format]

    def _rule_rows(self, format: str) -> list[Row]:
        by_id: dict[str, Row] = {}
        for row in self.rows(format, rules.COLUMNS):
            if not row["id"]:
                raise row.error("id", "is empty; each row needs an id")
            earlier = by_id.get(row["id"].lower())
            if earlier and earlier.file.is_relative_to(self.roots[0]) == row.file.is_relative_to(self.roots[0]):
                raise row.error("id", f"'{row['id']}' is already used in {earlier.place}")
            by_id[row["id"].lower()] = row
        return list(by_id.values())

    @cached_property
    def prefixes(self) -> dict[str, str]:
        return {r["prefix"]: r["namespace"] for r in self.rows("terms", vocabulary.PREFIX_COLUMNS, _PREFIXES)}

    def vocabulary(self, name: str) -> vocabulary.Vocabulary:
        if name not in self.vocabularies:
            raise FrbrizeError(f"unknown vocabulary '{name}'; choose from {', '.join(self.vocabularies)}")
        terms = vocabulary.parse_terms(self.rows("terms", vocabulary.TERM_COLUMNS), self.prefixes)
        rows = self.rows(f"vocabularies/{name}", vocabulary.COLUMNS)
        return vocabulary.parse_vocabulary(name, rows, self.elements, terms, self.prefixes)

    def check(self) -> None:
        """Raise on the first fault in any input table."""
        for format in self.formats:
            self.rules(format)


def _sheets(folder: Path) -> list[Path]:
    # Spreadsheets and macOS leave lock and resource files beside the tables.
    return sorted(p for p in folder.rglob("*") if p.suffix.lower() == ".csv" and not p.name.startswith((".", "~")))


def load_tables(local: Path | None = None) -> Tables:
    """The shipped tables never change while frbrize runs, so they are parsed once."""
    return Tables(local) if local else _shipped_tables()


@cache
def _shipped_tables() -> Tables:
    return Tables()
