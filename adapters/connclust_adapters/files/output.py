"""Writing a CSV file, whole or not at all."""

import csv
import logging
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from connclust_adapters.messages import a_few, counted
from connclust_core import ConnclustError

log = logging.getLogger(__name__)

_FORMULA = re.compile(r"[=@]|[-+](?![0-9.]*$)")


def check_destination(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse now what `write_csv` would refuse, or what would destroy an input."""
    if path.exists() and not path.is_file():
        raise ConnclustError(f"{path} is not a regular file. Give --out the name of one.")
    if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
        raise ConnclustError(f"{path} is one of the input files. Give --out another name.")
    if path.suffix.lower() not in ("", ".csv", ".txt"):
        raise ConnclustError(f"The result is CSV, so {path.name} would mislead. End it in .csv.")
    if not os.access(folder := path.resolve().parent, os.W_OK) or not folder.is_dir():
        raise ConnclustError(f"Cannot write into the folder {folder}. Create it, or change --out.")


def write_csv(path: Path, columns: Mapping[str, Sequence[Any]]) -> None:
    """Cells are kept exact, so one that a spreadsheet would run gets a warning and no escape."""
    path = path.resolve()
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with draft.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(columns)
            writer.writerows(zip(*columns.values(), strict=True))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    cells = (cell for name, column in columns.items() for cell in (name, *column))
    if live := [cell for cell in cells if isinstance(cell, str) and _FORMULA.match(cell)]:
        log.warning(
            "A spreadsheet would run %s of %s as a formula (%s). Import that column as text.",
            counted(len(live), "cell"),
            path.name,
            a_few(live),
        )
