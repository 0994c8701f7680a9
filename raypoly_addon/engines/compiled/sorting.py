"""Putting each ray's crossings in order along it."""

from ...geometry.arithmetic import greater, lesser
from .codegen.flow import Variable, each, repeating, when
from .codegen.lanes import Lanes
from .tables import CrossingTables, columns_but_ray


def sort_along_rays(crossings: CrossingTables) -> None:
    """Sort each ray's rows by t, then instance, then code. They must be together already."""
    start = Variable(0)
    size = crossings.ray.length
    with each(1, size + 1) as row:
        is_past_end = row == size
        is_new_ray = crossings.ray[lesser(row, size - 1)] != crossings.ray[row - 1]
        with when(is_past_end | is_new_ray):
            _shell_sort(crossings, start.value, row)
            start.value = row


def _shell_sort(crossings: CrossingTables, start: Lanes, stop: Lanes) -> None:
    """Insertion sorts of rows that are a gap apart. The gap shrinks to 3/8 each time, down to 1."""
    gap = Variable(stop - start)
    with repeating() as stop_if:
        stop_if(gap.value <= 1)
        gap.value = greater((3 * gap.value) >> 3, 1)
        with each(start + gap.value, stop) as row:
            _insert(crossings, row, start, gap.value)


def _insert(crossings: CrossingTables, row: Lanes, start: Lanes, gap: Lanes) -> None:
    """Move a row back, `gap` at a time, past all those that belong after it."""
    columns = columns_but_ray(crossings)
    held = [column[row] for column in columns]
    t, _, instance, code = held
    hole = Variable(row)
    with repeating() as stop_if:
        other = hole.value - gap
        stop_if(other < start)
        other_instance = crossings.instance[other]
        has_lower_code = code < crossings.code[other]
        wins_tie = (instance < other_instance) | ((instance == other_instance) & has_lower_code)
        other_t = crossings.t[other]
        comes_first = (t < other_t) | ((t == other_t) & wins_tie)
        stop_if(~comes_first)

        for column in columns:
            column[hole.value] = column[other]
        hole.value = other
    for column, value in zip(columns, held, strict=True):
        column[hole.value] = value
