"""A spreadsheet file as rows of cells, whatever its separator or format."""

import csv
import datetime
import importlib
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from phasewise.errors import InputError
from phasewise.inputs import limits
from phasewise.inputs.text import check_size, decode, read_bytes

_SEPARATORS = ",;\t|"
_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
HEADER_ROWS = 100


@dataclass(frozen=True, slots=True)
class Unreadable:
    """A cell that holds something other than a name or a number."""

    cause: str


@dataclass(frozen=True, slots=True)
class Percent:
    """A number that a workbook shows as a percentage: 0.02 for "2%"."""

    fraction: float


Cell = str | float | Percent | Unreadable
Row = tuple[int, list[Cell]]


@dataclass(frozen=True, slots=True)
class Sheet:
    """`rows` are those that are not empty, each with its line. An empty cell is an empty text."""

    file: str
    rows: list[Row]
    separator: str | None = None


def read_sheets(path: Path, is_header: Callable[[list[Cell]], bool]) -> list[Sheet]:
    """A workbook's sheets, or a text file split by the separator that gives it a header."""
    content = read_bytes(path, limits.WORKBOOK_BYTES)
    if content.startswith(_OLD_EXCEL):
        raise InputError(f"{path}: this is an .xls or encrypted workbook. Save it as plain .xlsx or as CSV.")
    if content.startswith(_ZIP):
        return _workbook(content, str(path))
    check_size(content, limits.TEXT_BYTES, str(path))
    text = decode(content, str(path))
    for separator in _SEPARATORS:
        # A title row need not be valid CSV, so the strict reading starts at the header.
        for number, line in enumerate(text.split("\n", HEADER_ROWS)[:HEADER_ROWS]):
            rest = text.split("\n", number)[-1] if separator in line else ""
            first = next(_text_rows(rest[:100_000], separator, str(path), number, strict=False), None)
            if first and is_header(first[1]):
                rows = _text_rows(rest, separator, str(path), number, strict=True)
                return [Sheet(str(path), _bounded(rows, str(path), [0]), separator)]
    return []


def _text_rows(text: str, separator: str, file: str, skipped: int, *, strict: bool) -> Iterator[Row]:
    # Programs that pad cells leave spaces after a closing quote.
    text = re.sub(rf'" ++(?=[{re.escape(separator)}\n]|\Z)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict)
    line = skipped + 1
    try:
        for cells in reader:
            yield line, [_trimmed(cell) for cell in cells]
            line = skipped + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{file}:{line}: this row is not valid CSV: {error}. Is a quote left open?") from None


def _trimmed(text: str) -> str:
    return text.strip().strip("\u200b\ufeff")


def _bounded(rows: Iterator[Row], file: str, count: list[int]) -> list[Row]:
    """`count` carries the number of cells from one sheet of a file to the next."""
    kept = []
    for line, cells in rows:
        count[0] += len(cells) + 1
        if count[0] > limits.CELLS:
            raise InputError(f"{file}:{line}: the file passes the limit of {limits.CELLS:,} cells.")
        if any(cell != "" for cell in cells[limits.COLUMNS :]):
            raise InputError(f"{file}:{line}: the row passes the limit of {limits.COLUMNS:,} columns.")
        if any(cell != "" for cell in cells):
            kept.append((line, cells[: limits.COLUMNS]))
    return kept


def _workbook(content: bytes, file: str) -> list[Sheet]:
    try:
        # openpyxl refuses XML entities only when defusedxml is installed.
        importlib.import_module("defusedxml")
        from openpyxl import load_workbook
    except ModuleNotFoundError as error:
        raise InputError(
            f'{file}: reading a workbook needs the package "{error.name}". '
            'Install Phasewise with its "xlsx" extra, or save the sheet as CSV.'
        ) from None
    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()) > limits.WORKBOOK_BYTES:
            raise InputError(f"{file}: unpacked, it is larger than the limit of {limits.WORKBOOK_BYTES / 1e6:g} MB.")
        with warnings.catch_warnings(action="ignore"):
            # One reading has the saved results of formulas; the other tells an empty cell from a formula without one.
            results, formulas = (
                load_workbook(io.BytesIO(content), read_only=True, data_only=only).worksheets for only in (True, False)
            )
            count = [0]
            return [
                Sheet(name, _bounded(_sheet_rows(values, written), name, count))
                for values, written in zip(results, formulas, strict=True)
                for name in [f"{file}[{values.title}]" if len(results) > 1 else file]
            ]
    except InputError:
        raise
    except Exception as error:  # A damaged workbook fails anywhere in zipfile, the XML parser or openpyxl.
        raise InputError(f"{file}: this is not a readable .xlsx workbook: {str(error)[:200]}.") from None


def _sheet_rows(values: Any, written: Any) -> Iterator[Row]:
    # Some programs save a wrong size for the sheet, which would cut rows off.
    values.reset_dimensions()
    written.reset_dimensions()
    for line, (cells, formulas) in enumerate(zip(values.rows, written.rows, strict=True), 1):
        yield line, [_cell(*pair) for pair in zip(cells, formulas, strict=True)]


def _cell(cell: Any, written: Any) -> Cell:
    value = cell.value
    if value is None:
        if written.data_type == "f" and cell.data_type != "str":
            return Unreadable(
                "the formula has no saved result. Open the workbook in a spreadsheet program and save it."
            )
        return ""
    if cell.data_type == "e":
        return Unreadable(f"the cell shows the error {value}.")
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds()} s"
    if isinstance(value, datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.date):
        return Unreadable(f"the cell holds the date {value:%Y-%m-%d}. Format it as a number or as text, and retype it.")
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Percent(value) if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format) else value
    return _trimmed(str(value))
