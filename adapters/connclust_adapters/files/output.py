"""Writing a table of results, whole or not at all, in the format that its name asks for."""

import csv
import json
import logging
import os
import re
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from connclust_adapters.extras import require_extra
from connclust_adapters.messages import a_few, counted
from connclust_core import ConnclustError

log = logging.getLogger(__name__)

Columns = Mapping[str, Sequence[Any]]

_FORMULA = re.compile(r"[\t\r]|\s*+(?:[=@]|[-+](?![0-9.]*$))")
_ROWS_OF_A_SHEET = 2**20 - 1
_DIGITS_OF_A_SHEET = 15
_EXTRAS = {".xlsx": ("Writing Excel", "xlsxwriter"), ".parquet": ("Writing Parquet", "pyarrow")}


def is_formula(cell: object) -> bool:
    """Whether a spreadsheet that opens a CSV file would run the cell."""
    return isinstance(cell, str) and bool(_FORMULA.match(cell))


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write, which takes the place of ``path`` only if the block completes."""
    target = path.resolve()
    draft = target.with_name(f".{target.name[:50]}.{os.getpid()}.part")
    try:
        draft.touch()
        with suppress(FileNotFoundError):
            draft.chmod(target.stat().st_mode | 0o200)  # A private file stays so, draft included.
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise ConnclustError(
            f"Cannot write {path}: {error.strerror or error}. Close it if a program has it open, "
            "free some space, or choose another file."
        ) from None
    finally:
        draft.unlink(missing_ok=True)


def check_replaceable(path: Path, inputs: Iterable[Path] = (), flag: str = "--out") -> None:
    """Refuse now what `replacing` would refuse, or what would destroy an input."""
    if path.exists() and not path.is_file():
        raise ConnclustError(f"{path} is not a regular file. Give {flag} the name of one.")
    if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
        raise ConnclustError(f"{path} is one of the input files. Give {flag} another name.")
    if not os.access(folder := path.resolve().parent, os.W_OK) or not folder.is_dir():
        raise ConnclustError(f"Cannot write into the folder {folder}. Create it, or change {flag}.")


def check_destination(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse now what `write_table` would refuse of any table."""
    check_replaceable(path, inputs)
    if (suffix := path.suffix.lower()) not in _WRITERS:
        raise ConnclustError(
            f"The name {path.name} asks for a format that is not written. End it in .csv, .tsv, "
            ".xlsx, .parquet or .jsonl."
        )
    if suffix in _EXTRAS:
        require_extra("files", *_EXTRAS[suffix])


def check_rows(path: Path, rows: int) -> None:
    """Refuse more rows than the format holds."""
    if path.suffix.lower() == ".xlsx" and rows > _ROWS_OF_A_SHEET:
        raise ConnclustError(
            f"The result has {rows:,} rows, and a sheet holds {_ROWS_OF_A_SHEET:,}. End --out in "
            ".csv or .parquet."
        )


def write_table(path: Path, columns: Columns) -> None:
    """None is an empty cell, and a list is JSON where the format has no lists."""
    check_destination(path, ())
    check_rows(path, max(map(len, columns.values())))
    _WRITERS[path.suffix.lower()](path, columns)


def write_csv(path: Path, columns: Columns, delimiter: str = ",") -> None:
    """Cells are kept exact, so one that a spreadsheet would run gets a warning and no escape."""
    texts = [c for name, cells in columns.items() for c in (name, *cells) if isinstance(c, str)]
    # Before Python 3.13, the writer quotes only the line end that it uses itself.
    quote_all = any("\r" in text for text in texts)
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(
            file,
            delimiter=delimiter,
            lineterminator="\n",
            quoting=csv.QUOTE_ALL if quote_all else csv.QUOTE_MINIMAL,
        )
        writer.writerow(columns)
        writer.writerows(_rows(columns))
    if live := list(filter(is_formula, texts)):
        log.warning(
            "A spreadsheet would run %s of %s as a formula (%s). Import that column as text, or "
            "end --out in .xlsx.",
            *(counted(len(live), "cell"), path.name, a_few(live)),
        )


def _write_excel(path: Path, columns: Columns) -> None:
    """Every text is stored as text, so none becomes a formula, a link or a number."""
    import xlsxwriter

    with replacing(path) as draft:
        book = xlsxwriter.Workbook(draft, {"in_memory": True})
        sheet, text = book.add_worksheet("communities"), book.add_format({"num_format": "@"})
        sheet.freeze_panes(1, 0)
        sheet.set_column(0, len(columns) - 1, 20)
        for row, cells in enumerate([tuple(columns), *_rows(columns)]):
            for at, cell in enumerate(cells):
                if type(cell) is float or (
                    type(cell) is int and abs(cell) < 10**_DIGITS_OF_A_SHEET
                ):
                    sheet.write_number(row, at, cell)
                elif isinstance(cell, str) and cell.startswith("<r>") and cell.endswith("</r>"):
                    # XlsxWriter would take this text for its own markup, and not escape it.
                    sheet.write_rich_string(row, at, cell[:1], cell[1:2], cell[2:], text)
                elif cell is not None:
                    sheet.write_string(row, at, str(cell), text)
        try:
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None


def _write_parquet(path: Path, columns: Columns) -> None:
    import pyarrow
    import pyarrow.parquet

    with replacing(path) as draft, draft.open("wb") as file:
        pyarrow.parquet.write_table(pyarrow.table(dict(columns)), file)


def _write_json_lines(path: Path, columns: Columns) -> None:
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        for row in _rows(columns):
            print(json.dumps(dict(zip(columns, row, strict=True)), ensure_ascii=False), file=file)


def _rows(columns: Columns) -> Iterator[tuple[Any, ...]]:
    return zip(*columns.values(), strict=True)


_WRITERS: dict[str, Callable[[Path, Columns], None]] = {
    **dict.fromkeys(("", ".csv", ".txt"), write_csv),
    ".tsv": lambda path, columns: write_csv(path, columns, "\t"),
    ".xlsx": _write_excel,
    ".parquet": _write_parquet,
    ".jsonl": _write_json_lines,
}
