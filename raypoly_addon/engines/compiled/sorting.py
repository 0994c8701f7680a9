"""Putting each ray's crossings in order along it."""

from ...geometry.arithmetic import Real, greater, lesser
from .block import Traced
from .codegen.flow import Variable, each, repeating, when


def sort_along_rays(found: Traced) -> None:
    """By t, then place, then code. Each ray's rows are together already."""
    start = Variable(0)
    size = found.ray.length
    with (
        each(1, size + 1) as row,
        when((row == size) | (found.ray[lesser(row, size - 1)] != found.ray[row - 1])),
    ):
        _shell_sort(found, start.value, row)
        start.value = row


def _shell_sort(found: Traced, start: Real, stop: Real) -> None:
    gap = Variable(stop - start)
    columns = found[1:]
    with repeating() as stop_if:
        stop_if(gap.value <= 1)
        gap.value = greater(3 * gap.value >> 3, 1)
        with each(start + gap.value, stop) as row:
            held = [column[row] for column in columns]
            hole = Variable(row)
            t, _, instance, code = held
            with repeating() as settle_if:
                other = hole.value - gap.value
                settle_if(other < start)
                wins_tie = (instance < found.instance[other]) | (
                    instance == found.instance[other]
                ) & (code < found.code[other])
                settle_if(~((t < found.t[other]) | (t == found.t[other]) & wins_tie))
                for column in columns:
                    column[hole.value] = column[other]
                hole.value = other
            for column, value in zip(columns, held, strict=True):
                column[hole.value] = value
