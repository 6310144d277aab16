"""From a column of text cells to values that Neo4j can store."""

import json
import logging
import re
from typing import Any

from connclust_adapters.messages import brief

log = logging.getLogger(__name__)

# A leading zero marks a code, such as a postcode, which must stay text.
_INTEGER = re.compile(r"[-+]?(0|[1-9][0-9]{0,18})")
_DECIMAL = re.compile(
    r"[-+]?(((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)(e[-+]?[0-9]+)?|nan|inf|infinity)", re.IGNORECASE
)
_REGIONAL = re.compile(r"[-+\u2212]?[0-9]+([.,'\u2019\s][0-9]+)*")


class BadCell(Exception):
    """A cell that cannot be read. The caller knows its file and line."""

    def __init__(self, row: int, problem: str) -> None:
        super().__init__(problem)
        self.row = row


def as_integer(cell: str) -> int | None:
    """The integer that a cell spells, if Neo4j's 64 bits hold it."""
    if _INTEGER.fullmatch(cell) and -(2**63) <= (value := int(cell)) < 2**63:
        return value
    return None


def as_text(cells: list[str]) -> tuple[str, list[Any]]:
    """The name of the column's type and its values, with None for an empty cell."""
    return "text", [cell or None for cell in cells]


def as_lists(cells: list[str], separator: str) -> tuple[str, list[Any]]:
    """Split each cell. The items are numbers only if that holds for the whole column."""
    rows = [[item for part in cell.split(separator) if (item := part.strip())] for cell in cells]
    if any(rows) and all(_DECIMAL.fullmatch(item) for row in rows for item in row):
        return "list of numbers", [[float(item) for item in row] or None for row in rows]
    return "list of words", rows


def as_inferred(name: str, cells: list[str]) -> tuple[str, list[Any]]:
    """Give the whole column the one type that fits all its cells."""
    filled = [cell for cell in cells if cell]
    if not filled:
        return as_text(cells)
    if all(as_integer(cell) is not None for cell in filled):
        return "integer", [int(cell) if cell else None for cell in cells]
    if all(cell.isdigit() for cell in filled):
        return as_text(cells)
    odd = [row for row, cell in enumerate(cells) if cell and not _DECIMAL.fullmatch(cell)]
    if not odd:
        return "number", [float(cell) if cell else None for cell in cells]
    if all(cell.startswith("[") for cell in filled):
        return "list", [_json_list(row, cell) if cell else None for row, cell in enumerate(cells)]
    if all(_REGIONAL.fullmatch(cells[row]) for row in odd):
        row = next((row for row in odd if not cells[row].isdigit()), odd[0])
        raise BadCell(
            row,
            f"{brief(cells[row])} could be read in more than one way. Write numbers like "
            f"-1234.5, or keep the column as text with --text {name!r}.",
        )
    if 2 * len(odd) <= len(filled):
        log.warning(
            "Column %r is imported as text, because %s is not a number. "
            "Leave a cell empty where its value is missing.",
            name,
            brief(cells[odd[0]]),
        )
    return as_text(cells)


def _json_list(row: int, cell: str) -> list[Any]:
    try:
        items = json.loads(cell, parse_int=float)
    except (ValueError, RecursionError):
        items = None
    if isinstance(items, list) and set(map(type, items)) in (set(), {str}, {float}):
        return items
    raise BadCell(
        row,
        f'{brief(cell)} is not a JSON list of numbers or of words, like [1, 2] or ["a", "b"]. '
        "Mend it, or keep the column as text with --text.",
    )
