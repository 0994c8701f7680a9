"""The kinds of shape that are built into the compiled engine, by their numbers.

A world numbers any other formulas that it has after these, and NumPy casts at it.
"""

from ..geometry.quadric_hits import QUADRIC_WIDTH
from .lens.formulas import ASPHERIC_LENS, ASPHERIC_MIRROR, CONIC_LENS
from .quadric.formulas import QUADRIC_FORMULAS
from .shape import AnyFormulas

MESH = 0
_ANALYTIC: list[AnyFormulas] = [*QUADRIC_FORMULAS, CONIC_LENS, ASPHERIC_LENS, ASPHERIC_MIRROR]
BUILT_IN: dict[int, AnyFormulas] = dict(enumerate(_ANALYTIC, MESH + 1))
ROW_WIDTH = QUADRIC_WIDTH  # the least width of a world's table of parameters
