"""The units that a text file of rays states, in its header or in a row beneath it."""

import re
from collections.abc import Sequence
from typing import NamedTuple


class Unit(NamedTuple):
    symbol: str
    metres: float


_SPELLINGS = {
    Unit("km", 1e3): r"km|kilomet(er|re)s?",
    Unit("m", 1.0): r"m|met(er|re)s?",
    Unit("dm", 0.1): r"dm|decimet(er|re)s?",
    Unit("cm", 1e-2): r"cm|centimet(er|re)s?",
    Unit("mm", 1e-3): r"mm|millimet(er|re)s?",
    # In a legacy code page, µ does not decode.
    Unit("µm", 1e-6): r"[uµμ\ufffd]m|microns?|micromet(er|re)s?",
    Unit("nm", 1e-9): r"nm|nanomet(er|re)s?",
    Unit("in", 0.0254): r"in|inch(es)?",
    Unit("ft", 0.3048): r"ft|foot|feet",
    Unit("yd", 0.9144): r"yd|yards?",
}
_NO_UNIT = re.compile(
    r"|[-–—/1\ufffd]+|n/?a|none|unit(s|less| vector)?|b\.?u|a\.?u|dimensionless|cos(ine)?"
)
_SCENE_UNIT = re.compile(r"(blender )?units?|b\.?u|a\.?u|[-–—]+")
_ANGLE = re.compile(r"°|deg(rees?)?|m?rad(ians?)?")


def _bare(cell: str) -> str:
    return cell.lower().strip(" \t\xa0()[]{}<>.'")


def _length(cell: str) -> Unit | None:
    for unit, spellings in _SPELLINGS.items():
        if re.fullmatch(spellings, _bare(cell)):
            return unit
    return None


def bracketed(heading: str) -> str:
    """The "mm" of "Origin X (mm)"."""
    match = re.search(r"[(\[](.*)[)\]]", heading)
    return match[1] if match else ""


def is_row_of_units(cells: Sequence[str]) -> bool:
    """Whether the cells of the six columns state units. A damaged ray's never do."""
    origins = (_length(cell) or _SCENE_UNIT.fullmatch(_bare(cell)) for cell in cells[:3])
    others = (
        _length(c) or _ANGLE.fullmatch(_bare(c)) or _NO_UNIT.fullmatch(_bare(c)) for c in cells[3:]
    )
    return all(origins) and all(others)


def unit_of(cells: Sequence[str], row: int) -> Unit | None:
    """The origins' unit, from what is stated for the six columns."""
    if angles := [cell for cell in cells if _ANGLE.fullmatch(_bare(cell))]:
        raise ValueError(
            f"row {row}: a column is in {angles[0].strip()}, but rays are given as x, y and z"
        )
    origins = {unit for unit in map(_length, cells[:3]) if unit}
    directions = {unit for unit in map(_length, cells[3:]) if unit}
    for units in (origins, directions):
        if len(units) > 1:
            listed = " and ".join(sorted(unit.symbol for unit in units))
            raise ValueError(f"row {row}: the columns mix {listed}; use one unit for x, y and z")
    return next(iter(origins), None)
