"""Steps that work out a crossing with a face, for a group of rays at once."""

from ...bvh.nodes import KIND_BITS
from ...geometry.arithmetic import choose, select
from ...geometry.planes import Plane, quad_plane
from ...geometry.watertight import Outline, ShearedRay, cross_face, outline_verdict, pass_quad
from ...targets.mesh.tiles import FOLDED, KIND, NGON, ngon_plane, piece_corners
from ..contact import face_t_error, outline_flags
from ..crossings import hit_code
from .block import Block, Rays
from .candidates import Candidates, Surface
from .codegen.flow import each, when
from .codegen.lanes import Lanes
from .codegen.memory import Row
from .outlines import walk_outlines
from .workspace import CHILD, END_ERROR, LOWER, OUTLINE, OUTLINES, PIECES, READY, SECOND_HALF


def cross_pieces(block: Block, candidates: Candidates) -> None:
    """Offer the crossings of the rays on PIECES. They are clear of edges, so a plane will do."""
    with block.each_group(PIECES) as group:
        rays = group.rays
        sheared = rays.sheared_ray()
        half = rays[SECOND_HALF]
        plane = quad_plane(*piece_corners(block.tiles_of(rays), half != 0))
        counts, t, rounding, front = cross_face(
            plane, sheared, on_edge=False, edge_point=sheared.origin
        )
        instance = block.instances_of(rays)
        t_error = rounding + face_t_error(instance, plane, sheared, t, rays[END_ERROR])
        code = hit_code(_piece_number(rays, half), front)
        surface = Surface(instance, plane.normal, sheared.direction)
        candidates.offer(group, LOWER, surface, counts=counts, t=t, t_error=t_error, code=code)
    block.move_all(PIECES, READY)


def cross_outlines(block: Block, candidates: Candidates) -> None:
    """Offer the crossings and near misses of the rays on OUTLINES, by the whole watertight test."""
    walk_outlines(block)
    with block.each_group(OUTLINES) as group:
        rays = group.rays
        tile = block.tiles_of(rays)
        instance = block.instances_of(rays)

        # Only a folded tile has a second piece.
        is_folded = tile[KIND] == FOLDED
        with each(0, 1 + is_folded.any()) as half:
            # Test the piece's outline, and cross its plane. A near miss takes its t from the edge.
            sheared = rays.sheared_ray()
            plane = piece_plane(tile, half == 1)
            outline = piece_outline(rays, tile, half == 1, sheared)
            is_hit, on_edge = outline_verdict(sheared, outline)
            counts, t, rounding, front = cross_face(
                plane, sheared, on_edge=on_edge | ~is_hit, edge_point=outline.point
            )

            # Offer it if it is a hit or a near miss, on a piece that the tile has.
            is_reported, flags = outline_flags(
                instance, plane, sheared, outline, front=front, end_error=rays[END_ERROR]
            )
            counts &= is_reported & (is_folded | (half == 0))
            with when(counts.any()):
                t_error = rounding + face_t_error(instance, plane, sheared, t, rays[END_ERROR])
                code = hit_code(_piece_number(rays, half), front) + flags
                surface = Surface(instance, plane.normal, sheared.direction)
                candidates.offer(
                    group, LOWER, surface, counts=counts, t=t, t_error=t_error, code=code
                )
    block.move_all(OUTLINES, READY)


def piece_plane(tile: Row, second_half: Lanes) -> Plane:
    """The plane of a piece of any kind of tile. Only an n-gon's is stored in its row."""
    is_ngon = tile[KIND] == NGON
    ngon = ngon_plane(tile)
    quad = quad_plane(*piece_corners(tile, second_half))
    return Plane(
        normal=choose(is_ngon, ngon.normal, quad.normal),
        anchor=choose(is_ngon, ngon.anchor, quad.anchor),
        warp=select(is_ngon, ngon.warp, quad.warp),
        size=select(is_ngon, ngon.size, quad.size),
    )


def piece_outline(rays: Rays, tile: Row, second_half: Lanes, sheared: ShearedRay) -> Outline:
    """What each ray makes of its piece's edges. For n-gons, `walk_outlines` must have run."""
    is_ngon = tile[KIND] == NGON
    quad = pass_quad(sheared, *piece_corners(tile, second_half))
    ngon = Outline._make(rays[field] for field in OUTLINE)
    return Outline(
        winding=select(is_ngon, ngon.winding, quad.winding),
        squared_gap=select(is_ngon, ngon.squared_gap, quad.squared_gap),
        point=choose(is_ngon, ngon.point, quad.point),
    )


def _piece_number(rays: Rays, half: Lanes) -> Lanes:
    tile_number = rays[CHILD] >> KIND_BITS
    return 2 * tile_number + half
