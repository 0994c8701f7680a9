"""Working out how a text file of rays was saved: its encoding, delimiter and columns."""

import codecs
import csv
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from .length_units import Unit, bracketed, is_row_of_units, unit_of

COLUMNS = ("ox", "oy", "oz", "dx", "dy", "dz")
OPENING_LINES = 200
_DELIMITERS = ("\t", ";", ",", "|", " ")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NUMBER = re.compile(r"\s*'?[-+−–]?(\d[\d.,]*|[.,]\d+)(e[-+−]?\d+)?\s*", re.I)


Split = dict[str, list[str]]  # one line's cells, by each delimiter that it might have


class TextLayout(NamedTuple):
    delimiter: str
    skipped: int  # lines before the data
    columns: tuple[int, ...]  # where each of COLUMNS is
    width: int  # cells in a row
    unit: Unit | None = None


def encoding_of(start: bytes) -> str:
    """The codec for a file that begins with these bytes. Many zero bytes mean UTF-16."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    if start.count(0) > len(start) // 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    # Numbers and column names are ASCII in every code page, so it need not be known.
    return "utf-8-sig"


def split_lines(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    """The cells of each row. A space as the delimiter stands for any run of white space."""
    if delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def is_comment(text: str) -> bool:
    """Starts with #, but not as a spreadsheet's error (#REF!) or a label (#12) does."""
    return bool(re.match(r"\s*#(?!\d+(?:[,;\t]|$)|N/A|[A-Z/0]+[!?])", text))


def trimmed(cells: list[str]) -> list[str]:
    """The same list, with the empty cells at its end removed."""
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def column_name(cell: str) -> str:
    """A heading in its plainest form: "Origin X (m)" and "o_x" are both "ox"."""
    name = re.sub(r"\(.*\)|\[.*\]|[^a-z0-9]", "", cell.lower())
    return re.sub(r"^(?:(o)rigin|(d)ir(?:ection)?)(?=[xyz]$)", r"\1\2", name)


def find_layout(lines: list[str]) -> TextLayout:
    """From a file's opening lines. Titles before the header or the first ray are passed over."""
    splits = [_split_every_way(line) for line in lines]

    # Look for a header, as far as the first line that is surely a ray.
    data_rows = []
    for row, split in enumerate(splits):
        if layout := _from_header(splits, row):
            return layout
        if not is_comment(lines[row]) and any(map(_is_data, split.values())):
            data_rows.append(row)
            if max(map(_count_numbers, split.values())) >= len(COLUMNS):
                break

    _refuse_other_header(splits[: min(data_rows, default=len(splits))])
    if not data_rows:
        raise ValueError(f"there are no rays in it: expected the columns {','.join(COLUMNS)}")
    return _without_header(data_rows[0], splits[data_rows[0]])


def _split_every_way(line: str) -> Split:
    text = line.lstrip("#\ufeff")
    return {d: trimmed(next(split_lines([text], d), [])) for d in _DELIMITERS}


def _from_header(splits: list[Split], row: int) -> TextLayout | None:
    """The layout, if this line names all six columns."""
    for delimiter, cells in splits[row].items():
        names = [column_name(cell) for cell in cells]
        if set(COLUMNS) <= set(names) and _rays_follow(splits[row + 1 :], delimiter):
            if repeated := [name for name in COLUMNS if names.count(name) > 1]:
                raise ValueError(f"row {row + 1}: there are two {repeated[0]} columns")
            columns = tuple(map(names.index, COLUMNS))
            layout = TextLayout(delimiter, skipped=row + 1, columns=columns, width=len(cells))
            return _with_unit(layout, [split[delimiter] for split in splits])
    return None


def _with_unit(layout: TextLayout, rows: list[list[str]]) -> TextLayout:
    """Take in what the header says of units, and a row of them that follows it."""
    header = rows[layout.skipped - 1]
    unit = unit_of([bracketed(header[i]) for i in layout.columns], layout.skipped)
    for row, cells in enumerate(rows[layout.skipped :], layout.skipped + 1):
        picked = [cells[i] if i < len(cells) else "" for i in layout.columns]
        if is_row_of_units(picked):
            return layout._replace(skipped=row, unit=unit_of(picked, row) or unit)
        if cells:
            break
    return layout._replace(unit=unit)


def _is_data(cells: list[str]) -> bool:
    """Mostly numbers. A damaged first ray must be reported, not taken for a title."""
    numbers = _count_numbers(cells)
    return numbers >= len(COLUMNS) or numbers > max(2, sum(1 for c in cells if c.strip()) / 2)


def _count_numbers(cells: list[str]) -> int:
    return sum(1 for cell in cells if _NUMBER.fullmatch(cell))


def _rays_follow(splits: list[Split], delimiter: str) -> bool:
    """Tells a header from a title that only mentions the columns."""
    for split in splits:
        if any(map(_is_data, split.values())):
            return _count_numbers(split[delimiter]) > 2
    return True


def _refuse_other_header(splits: list[Split]) -> None:
    """Columns with other names may be in another order, or mean something else."""
    for row, split in reversed(list(enumerate(splits))):
        if any(map(_is_data, split.values())):
            continue
        for delimiter, cells in split.items():
            names = [column_name(cell) for cell in cells if cell.strip()]
            missing = [name for name in COLUMNS if name not in names]
            wordy = delimiter == " " and any(len(name) > 2 for name in names)
            if missing and (len(missing) <= 3 or (len(names) >= 6 and not wordy)):
                raise ValueError(f"row {row + 1}: the header has no column {', '.join(missing)}")


def _without_header(row: int, split: Split) -> TextLayout:
    """The layout of a file whose first ray is on this line, which must have just six values."""
    counts = {delimiter: _count_numbers(cells) for delimiter, cells in split.items()}
    whole = [d for d in _DELIMITERS if counts[d] == len(split[d]) == len(COLUMNS)]
    delimiter = whole[0] if whole else max(counts, key=lambda d: counts[d])
    cells = split[delimiter]
    filled = [i for i, cell in enumerate(cells) if cell.strip()]
    numbers = [i for i in filled if _NUMBER.fullmatch(cells[i])]
    columns = numbers if len(numbers) == len(COLUMNS) else filled
    if len(columns) != len(COLUMNS):
        raise ValueError(
            f"row {row + 1}: it has {len(filled)} values and no header to say which are "
            f"{','.join(COLUMNS)}"
        )
    return TextLayout(delimiter, skipped=row, columns=tuple(columns), width=len(cells))


def whole_text(path: Path, most_bytes: int) -> str:
    """A small file whose keywords and numbers are ASCII, so that its code page does not matter."""
    try:
        with path.open("rb") as stream:
            data = stream.read(most_bytes + 1)
    except OSError as error:
        raise ValueError(f"it cannot be read: {error.strerror or error}") from None
    if len(data) > most_bytes:
        raise ValueError(f"it is larger than {most_bytes >> 20} MiB")
    return data.decode(encoding_of(data[:4096]), errors="replace")
