"""Counts and numbers as text, and text as lines."""

import re
from collections.abc import Callable, Iterable

# A space that no unit follows. "in" counts as a unit only at the end of a phrase.
_BREAK = re.compile(r" (?!(?:[kcmµn]?m|mi|ft|thou|m?s|h|W)\b)(?!in(?:$|[,.]))")


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as "1 ray" or "2,500 rays"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def number(value: float, digits: int = 5) -> str:
    """The value to this many significant digits. Adding 0.0 turns -0 into 0."""
    return f"{value + 0.0:.{digits}g}"


def vector(values: Iterable[float], digits: int = 4, rounding: float = 1e-12) -> str:
    """Text such as "(1, 0, 2.5)". Components that are only the largest's rounding read as 0."""
    parts = list(values)
    floor = rounding * max(map(abs, parts))
    shown = [part if abs(part) > floor else 0 * part for part in parts]  # NaN stays NaN
    return "(" + ", ".join(number(part, digits) for part in shown) + ")"


def wrapped(text: str, fits: Callable[[str], bool]) -> list[str]:
    """The text broken into lines that fit, where they can. A number stays with its unit."""
    first, *words = _BREAK.split(text)
    lines = [first]
    for word in words:
        joined = f"{lines[-1]} {word}"
        if fits(joined):
            lines[-1] = joined
        else:
            lines.append(word)
    return lines


def coordinates(point: Iterable[float], digits: int) -> str:
    """As `vector`, but a far point keeps three decimals, so that it can be found again."""
    parts = list(point)
    if 1e3 <= max(map(abs, parts)) < 1e12:
        return vector((round(part, 3) for part in parts), digits=15, rounding=0)
    return vector(parts, digits, rounding=1e-9)
