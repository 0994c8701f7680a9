"""One ray against an n-gon's outline, with a chain or an edge in each lane.

`geometry.outlines` explains chains, and the rectangles that let a ray pass most of them by.
"""

from typing import NamedTuple

import numpy as np

from ...geometry.arithmetic import Vec, choose, lesser, select, vector_at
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
from .codegen.lanes import INT64, Lanes, constants, highest_bit
from .codegen.memory import Row
from .tables import vectors_at
from .workspace import OUTLINE, OUTLINES

_MOST_CHAINS = BRANCHES * 17  # on the stack, for 2^32 edges


def walk_outlines(block: Block) -> None:
    """Fill in OUTLINE for each ray on OUTLINES that is at an n-gon."""
    with block.each_ray(OUTLINES) as (_, ray):
        tile = block.tiles_of(ray)
        with when(tile[KIND] == NGON):
            _OutlineWalk(block, ray, tile).run()


class _Branches(NamedTuple):
    """The shorter chains that one chain is made of, with one in each lane."""

    first_edge: Lanes
    span: Lanes  # how many edges each has, unless the outline ends first
    is_real: Lanes  # false for those that would start past the outline's end
    start: Vec  # the corner that each starts at
    end: Vec


class _OutlineWalk:
    """Goes down through the chains that are near a ray, to their edges."""

    def __init__(self, block: Block, ray: Rays, tile: Row) -> None:
        self.ray = ray
        self.sheared = ray.sheared_ray()
        self.chains = Stack(_MOST_CHAINS, 2)  # each one's first edge, and the span of its branches
        self.table = block.scene.outlines.shifted(3 * tile[OUTLINE_START].converted(INT64))
        self.edge_count = tile[OUTLINE_COUNT].converted(INT64)
        self.footprint = footprint(ngon_plane(tile), self.sheared, tile[REACH])
        self.windings = Variable(constants([0] * BRANCHES))  # each lane sums its own

    def run(self) -> None:
        self.ray[OUTLINE.squared_gap] = np.inf
        self.ray[OUTLINE.point] = [np.nan] * 3

        # The whole outline is one chain. Its branches span the largest power of 4 below its length.
        widest_span = 1 << (highest_bit(self.edge_count - 1) & ~1)
        self.chains.push(0, widest_span)
        with self.chains.popping() as (first_edge, span):
            branches = self._branches(first_edge, span)
            with when(span > 1):
                self._pass_chains(branches)
            with when(span == 1):
                self._pass_edges(branches)
        self.ray[OUTLINE.winding] = self.windings.value.reduced(np.add).lane(0)

    def _branches(self, first_edge: Lanes, span: Lanes) -> _Branches:
        firsts = first_edge + span * constants(range(BRANCHES))
        is_real = firsts < self.edge_count
        firsts = lesser(firsts, self.edge_count - 1)
        return _Branches(
            first_edge=firsts,
            span=span,
            is_real=is_real,
            start=vectors_at(self.table, firsts),
            end=vectors_at(self.table, chain_end(firsts, span, self.edge_count)),
        )

    def _pass_chains(self, chains: _Branches) -> None:
        # A chain is near if the ray meets its rectangle, or if it has none.
        has_rectangle, row = rectangle_row(chains.first_edge, chains.span, self.edge_count)
        rectangle = self.table.row(row, 3)
        centre = vector_at(rectangle, 0)
        lengthwise = vector_at(rectangle, 3)
        halves = vector_at(rectangle, 6)
        is_near = meets_rectangle(self.footprint, centre, lengthwise, halves) | ~has_rectangle

        # Any other winds round the ray as its chord does.
        is_far = chains.is_real & ~is_near
        winding = chord_winding(self.sheared, chains.start, chains.end)
        self.windings.value += select(is_far, winding, 0)

        # Push the near ones, so that they are popped in the order of their edges.
        goes_down = is_near & chains.is_real
        for k in reversed(range(BRANCHES)):
            self.chains.push(chains.first_edge.lane(k), chains.span >> 2, only_if=goes_down.lane(k))

    def _pass_edges(self, edges: _Branches) -> None:
        ray = self.ray
        passed = pass_edge(self.sheared, edges.start, edges.end)
        self.windings.value += select(edges.is_real, passed.winding, 0)

        # Keep the nearest edge so far. Of equally near ones, that is the first.
        for k in range(BRANCHES):
            squared_gap = passed.squared_gap.lane(k)
            is_nearer = squared_gap < ray[OUTLINE.squared_gap]
            ray[OUTLINE.squared_gap] = select(is_nearer, squared_gap, ray[OUTLINE.squared_gap])
            point = [component.lane(k) for component in passed.point]
            ray[OUTLINE.point] = choose(is_nearer, point, ray[OUTLINE.point])
