"""The lines of a Zemax file, by keyword. Those that no one asks for are never looked at."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from .text_layout import whole_text

MAX_BYTES = 4 << 20
MAX_SURFACES = 200
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?")
OF_THE_SYSTEM = {
    "MODE", "UNIT", "ENPD", "FNUM", "OBNA", "FLOA", "FTYP", "XFLN", "YFLN", "XFLD", "YFLD", "VDXN",
    "VDYN", "VCXN", "VCYN", "VANN", "WAVM", "WAVE", "WAVL", "PWAV", "RAIM", "ENVD", "MNUM", "VERS",
    "GCAT", "GFAC",
}  # fmt: skip
_LARGEST = 1e30


class Line(NamedTuple):
    number: int  # counted from 1
    words: list[str]  # after the keyword


class Records:
    """The lines that belong to the whole system, to one surface, or to one glass."""

    def __init__(self, owner: str) -> None:
        self.owner = owner  # what a message about one of them starts with
        self.lines: dict[str, list[Line]] = {}

    def __contains__(self, keyword: str) -> bool:
        return keyword in self.lines

    def add(self, keyword: str, line: Line) -> None:
        self.lines.setdefault(keyword, []).append(line)

    def words(self, keyword: str) -> list[str]:
        """The words of the last such line, if there is one."""
        return self.lines[keyword][-1].words if keyword in self else []

    def word(self, keyword: str, default: str) -> str:
        words = self.words(keyword)
        return words[0] if words else default

    def rows(self, keyword: str, least: int, most: int, skip: int = 0) -> list[list[float]]:
        """The numbers of each such line after `skip` words, filled up to `most` with zeros."""
        rows = []
        for line in self.lines.get(keyword, []):
            where = f"{self.owner}line {line.number}: {keyword}"
            words = line.words[skip : skip + most]
            if len(words) < least:
                raise ValueError(f"{where} lacks a number")
            numbers = [_number(word, where) for word in words]
            rows.append(numbers + [0.0] * (most - len(numbers)))
        return rows

    def numbers(self, keyword: str, least: int, most: int, skip: int = 0) -> list[float]:
        """The last of `rows`, or else zeros."""
        rows = self.rows(keyword, least, most, skip)
        return rows[-1] if rows else [0.0] * most

    def number(self, keyword: str) -> float:
        """The first number of the last such line, or else 0."""
        return self.numbers(keyword, least=1, most=1)[0]


def _number(word: str, where: str) -> float:
    if word.upper() in ("INF", "INFINITY") and where.endswith(("DISZ", "CLAP")):
        return math.inf
    word = word.replace("−", "-")
    value = float(word.replace(",", ".")) if _NUMBER.fullmatch(word) else math.nan
    if not abs(value) <= _LARGEST:
        raise ValueError(f"{where} has {word[:30]!r}, which is no usable number")
    return value


def read_records(path: Path) -> tuple[Records, list[Records]]:
    """The records of the system, and of each surface from the object on."""
    system = Records("")
    surfaces = list[Records]()
    for keyword, line in lines_of(path, MAX_BYTES):
        if keyword == "SURF":
            if line.words[:1] != [str(len(surfaces))]:
                raise ValueError(f"line {line.number}: surface {len(surfaces)} should come next")
            if len(surfaces) > MAX_SURFACES:
                raise ValueError(f"it has more than {MAX_SURFACES} surfaces")
            surfaces.append(Records(f"surface {len(surfaces)}, "))
        owner = surfaces[-1] if surfaces and keyword not in OF_THE_SYSTEM else system
        owner.add(keyword, line)
    return system, surfaces


def lines_of(path: Path, most_bytes: int, only: Sequence[str] = ()) -> Iterator[tuple[str, Line]]:
    """Each line that is not empty, with its keyword in capitals. `only` picks some keywords."""
    text = whole_text(path, most_bytes).replace("\ufeff", "")
    for number, line in enumerate(re.split(r"\r\n?|\n", text), 1):
        keyword, *words = line.split() or [""]
        if keyword and (not only or keyword.upper() in only):
            yield keyword.upper(), Line(number, words)
