"""Read a list of record ids to withdraw."""

import csv
import io
import re
from pathlib import Path

from frbrize.errors import FrbrizeError
from frbrize.tables.sheet import decoded

_ID_COLUMN = re.compile(r"(?i)(record|bib|system|sys|control|mms)?[ _.-]*(id|ids|no\.?|number|identifier)|sys|001")


def read_deletes(file: Path) -> list[str]:
    """One id a line, or a CSV file. With several columns, a header must say which holds the ids, or it is the first."""
    text = decoded(file, fallback="cp1252")
    separator = max(",;\t", key=text.count)
    rows = [[cell.strip() for cell in row] for row in csv.reader(io.StringIO(text, newline=""), delimiter=separator)]
    column, start = next(
        (
            (place, number + 1)
            for number, row in enumerate(rows[:5])
            for place, cell in enumerate(row)
            if _ID_COLUMN.fullmatch(cell) and (cell != "001" or len(row) > 1)
        ),
        (0, 0),
    )
    ids = []
    for number, row in enumerate(rows[start:], start + 1):
        if len(row) > column and row[column]:
            if re.fullmatch(r"\d[.,]\d+E\+\d+", row[column], re.IGNORECASE):
                raise FrbrizeError(
                    f"{file}, row {number}: a spreadsheet rounded the id to {row[column]}; save ids as text"
                )
            ids.append(row[column])
    return ids
