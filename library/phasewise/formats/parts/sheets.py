"""A spreadsheet file as rows of cells, whatever its separator or format."""

import csv
import datetime
import importlib
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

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
    """A table of a file. `rows` reads those that are not empty, each with its line. An empty cell is an empty text.

    `row_count` is how many there are in a workbook's sheet, known without reading them.
    """

    file: str
    rows: Iterator[Row]
    separator: str | None = None
    row_count: int = 0


def read_sheets(path: Path, is_header: Callable[[list[Cell]], bool]) -> list[Sheet]:
    """A workbook's sheets, or a text file split by the separator that gives it a header."""
    content = read_bytes(path, limits.WORKBOOK_BYTES)
    if content.startswith(_OLD_EXCEL):
        raise InputError(f"{path}: this is an .xls or encrypted workbook. Save it as plain .xlsx or as CSV.")
    if content.startswith(_ZIP):
        return _workbook(content, str(path))
    check_size(content, limits.TEXT_BYTES, str(path))
    text = decode(content, str(path))
    if text.count("\n") > limits.CELLS:
        raise _too_many_cells(str(path))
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


def _bounded(rows: Iterator[Row], file: str, count: list[int]) -> Iterator[Row]:
    """The rows that are not empty, within the limits. `count` carries the number of cells from sheet to sheet."""
    for line, cells in rows:
        count[0] += len(cells) + 1
        if count[0] > limits.CELLS:
            raise _too_many_cells(f"{file}:{line}")
        if any(cell != "" for cell in cells[limits.COLUMNS :]):
            raise InputError(f"{file}:{line}: the row passes the limit of {limits.COLUMNS:,} columns.")
        if any(cell != "" for cell in cells):
            yield line, cells[: limits.COLUMNS]


def _too_many_cells(place: str) -> InputError:
    return InputError(f"{place}: the file passes the limit of {limits.CELLS:,} cells.")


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
    with _reading(file):
        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(part.file_size for part in archive.infolist()) > limits.WORKBOOK_BYTES:
            raise InputError(f"{file}: unpacked, it is larger than the limit of {limits.WORKBOOK_BYTES / 1e6:g} MB.")
        texts = _sheet_texts(archive)
        results = formulas = load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets
        if any(re.search(rb"[<:]f[ >/]", text) for text in texts.values()) or len(texts) < len(results):
            # Only a second reading tells an empty cell from a formula without a saved result.
            formulas = load_workbook(io.BytesIO(content), read_only=True).worksheets
    sheets, count = [], [0]
    for values, written in zip(results, formulas, strict=True):
        name = f"{file}[{values.title}]" if len(results) > 1 else file
        filled = sum(b"</v>" in row or b"</t>" in row for row in texts.get(values.title, b"").split(b"</row>"))
        sheets.append(Sheet(name, _bounded(_sheet_rows(values, written, file), name, count), None, filled))
    return sheets


@contextmanager
def _reading(file: str) -> Iterator[None]:
    """Around the reading of a workbook, which if damaged fails anywhere in zipfile, the XML parser or openpyxl."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{file}: this is not a readable .xlsx workbook: {str(error)[:200]}.") from None


def _sheet_texts(archive: zipfile.ZipFile) -> dict[str, bytes]:
    """Each sheet's XML by its title, as far as the workbook has the usual layout."""

    def listed(part: str) -> Iterator[Element]:
        root: Element = importlib.import_module("defusedxml.ElementTree").fromstring(archive.read(part))
        return root.iter()

    try:
        parts = {each.get("Id"): each.get("Target", "") for each in listed("xl/_rels/workbook.xml.rels")}
        return {
            sheet.get("name", ""): archive.read(f"xl/{parts[value].removeprefix('/xl/')}")
            for sheet in listed("xl/workbook.xml")
            for key, value in sheet.items()
            if sheet.tag.endswith("}sheet") and key.endswith("}id")
        }
    except KeyError:
        return {}


def _sheet_rows(values: Any, written: Any, file: str) -> Iterator[Row]:
    # Some programs save a wrong size for the sheet, which would cut rows off.
    values.reset_dimensions()
    written.reset_dimensions()
    pairs = ((row, row) for row in values.rows) if written is values else zip(values.rows, written.rows, strict=True)
    rows = enumerate(([_cell(*pair) for pair in zip(*both, strict=True)] for both in pairs), 1)
    while True:
        with _reading(file):
            batch = list(islice(rows, HEADER_ROWS))
        if not batch:
            return
        yield from batch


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
