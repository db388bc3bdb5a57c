"""Read a CSV file as a spreadsheet saves it, keeping each row's place for error messages."""

import codecs
import csv
import difflib
import io
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from frbrize.errors import FrbrizeError


@dataclass(frozen=True)
class Row:
    file: Path
    number: int  # as a spreadsheet counts rows
    cells: dict[str, str]

    def __getitem__(self, column: str) -> str:
        return self.cells.get(column, "")

    @property
    def place(self) -> str:
        return f"{self.file}, row {self.number}"

    def error(self, column: str, cause: str) -> FrbrizeError:
        return FrbrizeError(f"{self.place}, column '{column}': {cause}")


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that a name is unknown, and suggest the nearest known one."""
    nearest = difflib.get_close_matches(name, list(known), n=1)
    return f"unknown {kind} '{name}'" + (f"; did you mean '{nearest[0]}'?" if nearest else "")


def read_sheet(
    file: Path, required: Sequence[str], optional: Sequence[str] = (), fallback: str | None = None
) -> list[Row]:
    """Return the rows under the header. Separator, letter case of the header, titles and empty rows do not matter."""
    text = decoded(file, fallback)
    found: list[str] = []
    for separator in ",;\t|":
        try:
            lines = list(csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise FrbrizeError(f"{file}: not readable as CSV: {error}") from error
        for index, line in enumerate(lines[:20]):
            header = [_tidy(cell).lower().replace("_", " ") for cell in line]
            if set(required) <= set(header):
                return _rows(file, header, lines[index + 1 :], index + 2, [*required, *optional])
            if len(set(required) & set(header)) > len(set(required) & set(found)):
                found = header
    if not text.strip():
        return []
    missing = ", ".join(f"'{column}'" for column in required if column not in found)
    raise FrbrizeError(f"{file}: the header row lacks the column {missing}")


def _rows(file: Path, header: list[str], lines: list[list[str]], first: int, known: list[str]) -> list[Row]:
    for column in header:
        # Columns of the user's own are fine, but a near miss would be ignored in silence.
        if column not in known and difflib.get_close_matches(column, [c for c in known if c not in header], cutoff=0.8):
            raise FrbrizeError(f"{file}, row {first - 1}: {unknown('column', column, known)}")
    rows = []
    for number, line in enumerate(lines, first):
        cells = [_tidy(cell) for cell in line]
        if any(cells[len(header) :]):
            raise FrbrizeError(f"{file}, row {number}: more cells than columns; quote a cell that holds the separator")
        if any(cells) and [cell.lower() for cell in cells] != header:
            rows.append(Row(file, number, dict(zip(header, cells, strict=False))))
    return rows


def _tidy(cell: str) -> str:
    return (
        cell.strip()
        if cell.isascii()
        else unicodedata.normalize("NFC", cell).replace("\xa0", " ").strip(" \t\r\n\ufeff\u200b")
    )


def decoded(file: Path, fallback: str | None = None) -> str:
    """The text of a file in UTF-8 or UTF-16. `fallback` is for files in which only the ASCII matters."""
    try:
        data = file.read_bytes()
    except OSError as error:
        raise FrbrizeError(f"{file}: {error.strerror}") from error
    encoding = "utf-8-sig"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding).rstrip("\x1a")
    except UnicodeDecodeError as error:
        if fallback:
            return data.decode(fallback, "replace")
        line = data.count(b"\n", 0, error.start) + 1
        # A legacy code page cannot be told from another, and a wrong guess would match nothing.
        raise FrbrizeError(f"{file}, line {line}: not UTF-8 text; save the file as UTF-8") from error
