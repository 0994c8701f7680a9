"""One ray against an n-gon's outline, with a chain or an edge in each lane."""

import numpy as np

from ...geometry.arithmetic import Real, Vec, choose, lesser, select, vector_at
from ...geometry.outlines import (
    BRANCHES,
    chain_end,
    chord_winding,
    footprint,
    meets_rectangle,
    rectangle_row,
)
from ...geometry.watertight import pass_edge
from ...targets.mesh.tiles import KIND, NGON, OUTLINE_COUNT, OUTLINE_START, REACH, ngon_plane
from .block import Block, Rays
from .codegen.flow import Stack, Variable, when
from .codegen.lanes import INT64, constants, highest_bit
from .codegen.memory import Row
from .workspace import OUTLINE, OUTLINES

_MOST_CHAINS = BRANCHES * 17  # on the stack, for 2^32 edges


def walk_outlines(block: Block) -> None:
    """Fill in OUTLINE for each ray on the list that is at an n-gon."""
    with block.each_ray(OUTLINES) as (_, ray):
        tile = block.tiles_of(ray)
        with when(tile[KIND] == NGON):
            _Walk(block, ray, tile).run()


class _Walk:
    def __init__(self, block: Block, ray: Rays, tile: Row) -> None:
        self.ray = ray
        self.sheared = ray.sheared_ray()
        self.stack = Stack(_MOST_CHAINS, 2)
        self.table = block.arrays.outlines.shifted(3 * tile[OUTLINE_START].converted(INT64))
        self.count = tile[OUTLINE_COUNT].converted(INT64)
        self.foot = footprint(ngon_plane(tile), self.sheared, tile[REACH])
        self.winding = Variable(constants([0] * BRANCHES))

    def run(self) -> None:
        self.ray.put(OUTLINE[1:], (np.inf, [np.nan] * 3))
        # The stack has each chain's first edge, and the span of its branches.
        self.stack.push(0, 1 << (highest_bit(self.count - 1) & ~1))
        with self.stack.popping() as (first, span):
            firsts = first + span * constants(range(BRANCHES))
            is_real = firsts < self.count
            firsts = lesser(firsts, self.count - 1)
            ends = self._rows(firsts), self._rows(chain_end(firsts, span, self.count))
            with when(span > 1):
                self._pass_chains(firsts, span, is_real, ends)
            with when(span == 1):
                self._pass_edges(is_real, ends)
        self.ray[OUTLINE[0]] = self.winding.value.folded(np.add).lane(0)

    def _pass_chains(self, firsts: Real, span: Real, is_real: Real, ends: tuple[Vec, Vec]) -> None:
        has_rectangle, row = rectangle_row(firsts, span, self.count)
        rectangle = self.table.row(row, 3)
        near = meets_rectangle(self.foot, *(vector_at(rectangle, k) for k in (0, 3, 6)))
        near |= ~has_rectangle
        self.winding.value += select(is_real & ~near, chord_winding(self.sheared, *ends), 0)
        for k in reversed(range(BRANCHES)):
            self.stack.push(firsts.lane(k), span >> 2, only_if=(near & is_real).lane(k))

    def _pass_edges(self, is_real: Real, ends: tuple[Vec, Vec]) -> None:
        edges = pass_edge(self.sheared, *ends)
        _, gap, point = OUTLINE
        self.winding.value += select(is_real, edges.winding, 0)
        for k in range(BRANCHES):
            is_nearer = edges.squared_gap.lane(k) < self.ray[gap]
            self.ray[gap] = select(is_nearer, edges.squared_gap.lane(k), self.ray[gap])
            self.ray[point] = choose(
                is_nearer, [axis.lane(k) for axis in edges.point], self.ray[point]
            )

    def _rows(self, rows: Real) -> Vec:
        return vector_at(self.table.row(rows, 3), 0)
