"""Reading the numbers of a text file of rays, in one pass."""

import csv
import io
import re
from array import array
from collections.abc import Iterator
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ..support.arrays import Floats, Integers
from ..support.limits import MAX_RAYS, require_ray_count
from .length_units import Unit
from .plain_text import read_plain
from .text_layout import (
    COLUMNS,
    OPENING_LINES,
    TextLayout,
    column_name,
    encoding_of,
    find_layout,
    is_comment,
    split_lines,
    trimmed,
)

_LONGEST_LINE = 100_000
_PLAIN = str.maketrans(
    {"−": "-", "–": "-", "－": "-", "．": ".", ",": ".", "\ufeff": None, "\u200b": None}
)
_SUMMARY = re.compile(r"\s*((grand |sub)?totals?|sum|summe|average|mean):?\s*", re.I)
_COULD_BE_THOUSANDS = re.compile(r"\s*[-+−]?[1-9]\d{0,2},\d{3}\s*")


class Table(NamedTuple):
    values: Floats  # (N, 6)
    rows: Integers | None = None  # the row of the file that each ray is on, counted from 1
    unit: Unit | None = None


def read_table(path: Path, stream: BinaryIO, start: bytes) -> Table:
    """The rays of a text file, which is open as `stream` and begins with the bytes `start`."""
    lines = _lines(io.TextIOWrapper(stream, encoding_of(start), errors="replace"))
    opening = list(islice(lines, OPENING_LINES))
    layout = find_layout(opening)
    plain_rays = read_plain(path, layout)
    if plain_rays is None:
        return _read_row_by_row(chain(opening[layout.skipped :], lines), layout)
    rows = layout.skipped + 1 + np.arange(len(plain_rays), dtype=np.int64)
    return Table(plain_rays, rows, layout.unit)


def _read_row_by_row(lines: Iterator[str], layout: TextLayout) -> Table:
    """From the lines after the header, among which may be comments, labels and decimal commas."""
    reader: Any = split_lines(lines, layout.delimiter)  # a csv reader, which counts its lines
    values = array("d")
    rows = array("q")
    marks = _DecimalMarks(layout.delimiter)
    pick = itemgetter(*layout.columns)
    row = layout.skipped
    last_ray: list[str] = []
    try:
        for cells in reader:
            # A quoted cell may run over several lines.
            first_row = row + 1
            row = layout.skipped + reader.line_num

            # Most rows are plain numbers. Python reads 1_000 as one too, which a file may not.
            try:
                picked = pick(cells)
                numbers = list(map(float, picked))
                text = "".join(picked)
                plain = len(cells) == layout.width and "_" not in text and "#" not in cells[0]
            except (ValueError, IndexError):
                plain = False
            if not plain or row != first_row:
                if _is_no_ray(cells, layout):
                    continue
                numbers = _careful_numbers(cells, layout, first_row, marks)
            elif not marks.point and "." in text:
                marks.point = row

            values.extend(numbers)
            rows.append(first_row)
            last_ray = cells
            if len(rows) > MAX_RAYS:
                require_ray_count(len(rows), "it")
    except csv.Error:
        raise ValueError(f"row {row + 1}: a quote is never closed") from None

    marks.require_clear()
    if any(map(_SUMMARY.fullmatch, last_ray)):
        raise ValueError(f"row {rows[-1]}: it looks like a total rather than a ray; remove it")
    return Table(np.frombuffer(values).reshape(-1, 6), np.frombuffer(rows, np.int64), layout.unit)


def _lines(text: io.TextIOWrapper) -> Iterator[str]:
    with text:
        for row, line in enumerate(iter(lambda: text.readline(_LONGEST_LINE), ""), 1):
            if len(line) == _LONGEST_LINE or "\0" in line:
                raise ValueError(f"row {row}: this is not a line of text")
            yield line


class _DecimalMarks:
    """Remembers how decimals were written, since 1,234 alone can be read two ways."""

    def __init__(self, delimiter: str) -> None:
        self.point = 0  # the first row with a point, or 0
        self.comma = 0  # and with a comma
        self.doubtful = ""  # the first cell with a comma
        self.comma_is_decimal = delimiter == ";"

    def note(self, cell: str, row: int) -> None:
        if "." in cell:
            self.point = self.point or row
        if "," in cell:
            self.comma = self.comma or row
            self.doubtful = self.doubtful or cell.strip()
            self.comma_is_decimal = self.comma_is_decimal or not _COULD_BE_THOUSANDS.fullmatch(cell)

    def require_clear(self) -> None:
        if self.comma and self.point:
            raise ValueError(
                f"row {self.comma}: '{self.doubtful}' has a comma but row {self.point} has a "
                "point; use one decimal mark, and no thousands separators"
            )
        if self.comma and not self.comma_is_decimal:
            raise ValueError(
                f"row {self.comma}: the comma in '{self.doubtful}' may mark decimals or "
                "thousands; use a decimal point, or semicolons between the columns"
            )


def _is_no_ray(cells: list[str], layout: TextLayout) -> bool:
    """An empty row, a comment, or the header again."""
    text = "".join(cells).strip(" \t\xa0\x1a\ufeff\ufffd")
    if not text or is_comment(cells[0]):
        return True
    if len(cells) <= max(layout.columns) or cells[layout.columns[0]][-1:].isdigit():
        return False
    return tuple(column_name(cells[i]) for i in layout.columns) == COLUMNS


def _careful_numbers(
    cells: list[str], layout: TextLayout, row: int, marks: _DecimalMarks
) -> list[float]:
    """The six numbers of a row that is not plain, or a ValueError that says what is wrong."""
    count = len(trimmed(cells))
    if any(cell.count(layout.delimiter) >= 5 and "\n" in cell for cell in cells):
        raise ValueError(f"row {row}: a quote is never closed")
    # With spaces between them, a missing value shifts the rest into the wrong columns.
    if count > layout.width or (layout.delimiter == " " and count < layout.width):
        hint = "; are there decimal commas?" if layout.delimiter == "," else ""
        raise ValueError(
            f"row {row}: it has {count} values where {layout.width} are expected{hint}"
        )
    numbers = []
    for name, column in zip(COLUMNS, layout.columns, strict=True):
        cell = cells[column].strip() if column < count else ""
        if not cell:
            raise ValueError(f"row {row}: {name} is missing")
        try:
            numbers.append(float(cell.translate(_PLAIN).lstrip("'").replace("_", "?")))
        except ValueError:
            grouped = re.fullmatch(r"[-+−]?\d+([.,'’\s]\d+){1,}", cell)
            hint = "; remove the thousands separators" if grouped else ""
            raise ValueError(f"row {row}: {name} is {cell[:40]!r}, not a number{hint}") from None
        marks.note(cell, row)
    return numbers
