"""The lines of a Zemax file, by keyword. Those that no one asks for are never looked at."""

import math
import re
from pathlib import Path

from .text_layout import encoding_of

MAX_BYTES = 4 << 20
MAX_SURFACES = 200
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_OF_THE_SYSTEM = {
    "MODE", "UNIT", "ENPD", "FNUM", "OBNA", "FLOA", "FTYP", "XFLN", "YFLN", "XFLD", "YFLD", "VDXN",
    "VDYN", "VCXN", "VCYN", "VANN", "WAVM", "WAVE", "WAVL", "PWAV", "RAIM", "ENVD", "MNUM", "VERS",
    "GCAT",
}  # fmt: skip
_LARGEST = 1e30


class Records:
    """Of the whole system, or of one surface."""

    def __init__(self, owner: str) -> None:
        self.owner = owner
        self.lines: dict[str, list[tuple[int, list[str]]]] = {}

    def __contains__(self, keyword: str) -> bool:
        return keyword in self.lines

    def words(self, keyword: str) -> list[str]:
        return self.lines[keyword][-1][1] if keyword in self else []

    def rows(self, keyword: str, least: int, most: int, skip: int = 0) -> list[list[float]]:
        """The numbers of each such line, filled up to `most` with zeros."""
        rows = []
        for line, words in self.lines.get(keyword, []):
            where = f"{self.owner}line {line}: {keyword}"
            if len(words := words[skip : skip + most]) < least:
                raise ValueError(f"{where} lacks a number")
            rows.append([*(_number(word, where) for word in words), *[0.0] * (most - len(words))])
        return rows

    def numbers(self, keyword: str, least: int, most: int, skip: int = 0) -> list[float]:
        """Of the last such line, or else zeros."""
        return [[0.0] * most, *self.rows(keyword, least, most, skip)][-1]

    def number(self, keyword: str) -> float:
        return self.numbers(keyword, 1, 1)[0]


def _number(word: str, where: str) -> float:
    if word.upper() in ("INF", "INFINITY") and where.endswith(("DISZ", "CLAP")):
        return math.inf
    value = (
        float(word.replace(",", "."))
        if _NUMBER.fullmatch(word := word.replace("−", "-"))
        else math.nan
    )
    if not abs(value) <= _LARGEST:
        raise ValueError(f"{where} has {word[:30]!r}, which is no usable number")
    return value


def read_records(path: Path) -> tuple[Records, list[Records]]:
    system = Records("")
    surfaces = list[Records]()
    for line, text in enumerate(re.split(r"\r\n?|\n", _text_of(path)), 1):
        keyword, *words = text.replace("\ufeff", "").split() or [""]
        keyword = keyword.upper()
        if keyword == "SURF":
            if words[:1] != [str(len(surfaces))]:
                raise ValueError(f"line {line}: surface {len(surfaces)} should come next")
            if len(surfaces) > MAX_SURFACES:
                raise ValueError(f"it has more than {MAX_SURFACES} surfaces")
            surfaces.append(Records(f"surface {len(surfaces)}, "))
        owner = surfaces[-1] if surfaces and keyword not in _OF_THE_SYSTEM else system
        owner.lines.setdefault(keyword, []).append((line, words))
    return system, surfaces


def _text_of(path: Path) -> str:
    """Keywords and numbers are ASCII in every code page, and comments do not matter."""
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise ValueError(f"it cannot be read: {error.strerror or error}") from None
    if len(data) > MAX_BYTES:
        raise ValueError(f"it is larger than {MAX_BYTES >> 20} MiB")
    return data.decode(encoding_of(data[:4096]), errors="replace")
