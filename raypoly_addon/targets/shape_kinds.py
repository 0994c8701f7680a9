"""The kinds of shape that are built into the compiled engine, by their numbers.

A world numbers any other formulas that it has after these, and NumPy casts at it.
"""

from ..geometry.quadric_hits import QUADRIC_WIDTH
from .lens.formulas import CONIC_LENS
from .quadric.formulas import QUADRIC_FORMULAS
from .shape import AnyFormulas

MESH = 0
BUILT_IN: dict[int, AnyFormulas] = dict(enumerate((*QUADRIC_FORMULAS, CONIC_LENS), MESH + 1))
ROW_WIDTH = QUADRIC_WIDTH  # the most parameters that any of them has
