"""A delimited text file as named columns of text."""

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path

from connclust_adapters.files.text import read_text
from connclust_adapters.messages import counted, suggestion
from connclust_core import ConnclustError

_DELIMITERS = ",;\t|"
_LONGEST_CELL = 2**24
_ADMIN_HEADER = re.compile(r":(ID|START_ID|END_ID|LABEL|TYPE|\w+\[\]|int|long|float|double)$")


@dataclass(frozen=True)
class Table:
    """Trimmed cells by column, and for each row the line of the file on which it ends."""

    path: Path
    columns: dict[str, list[str]]
    lines: list[int]

    def find(self, name: str) -> str:
        """The file's own spelling of a column's name, which may differ in letter case."""
        if name in self.columns:
            return name
        matches = [column for column in self.columns if column.casefold() == name.casefold()]
        if len(matches) != 1:
            raise ConnclustError(
                f"{self.path} has no column {name!r}. {suggestion(name, self.columns)}"
            )
        return matches[0]

    def error(self, row: int, column: str, problem: str) -> ConnclustError:
        """An error that points at one cell."""
        return ConnclustError(f"{self.path}, line {self.lines[row]}, column {column!r}: {problem}")


def read_table(path: Path) -> Table:
    """Read a file whose first row names the columns. Empty rows are skipped."""
    text = read_text(path, "CSV file")
    first = re.sub(r'"[^"]*"', "", text.lstrip().partition("\n")[0])
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    reader = csv.reader(
        io.StringIO(text),
        delimiter=max(_DELIMITERS, key=first.count),
        skipinitialspace=True,
        strict=True,
    )
    rows, lines = [], []
    try:
        for cells in reader:
            if any(row := [cell.strip() for cell in cells]):
                rows.append(row)
                lines.append(reader.line_num)
    except csv.Error as error:
        raise ConnclustError(
            f"{path}, line {reader.line_num}: {error}. Check the quotes on and before that line."
        ) from None
    if not rows:
        raise ConnclustError(f"{path} is empty. It needs a first row that names the columns.")
    for row, line in zip(rows, lines, strict=True):
        if len(row) != len(rows[0]):
            raise ConnclustError(
                f"{path}, line {line}: the row has {counted(len(row), 'cell')} and the header has "
                f"{len(rows[0])}. The first row must name the columns, and a cell that holds the "
                "delimiter needs quotes."
            )
    return Table(path, _columns(path, rows), lines[1:])


def _columns(path: Path, rows: list[list[str]]) -> dict[str, list[str]]:
    columns: dict[str, list[str]] = {}
    for number, (name, *cells) in enumerate(zip(*rows, strict=True), start=1):
        if not name and not any(cells):
            continue
        if not name or name in columns:
            raise ConnclustError(
                f"{path}: column {number} has no name of its own. The first row must name every "
                "column, with no title above it."
            )
        if _ADMIN_HEADER.search(name):
            raise ConnclustError(
                f"{path}: the column {name!r} is named in the style of neo4j-admin import, "
                "which is not supported. Remove the colon and what follows it."
            )
        columns[name] = cells
    return columns
