"""Steps that work out a crossing with a face, for a group of rays at once."""

from ...bvh.nodes import KIND_BITS
from ...geometry.arithmetic import Real, choose, select
from ...geometry.planes import Plane, quad_plane
from ...geometry.watertight import Outline, ShearedRay, cross_face, outline_verdict, pass_quad
from ...targets.mesh.tiles import FOLDED, KIND, NGON, ngon_plane, piece_corners
from ..contact import face_t_error, outline_flags
from ..crossings import hit_code
from .block import Block, Rays
from .candidates import Candidates
from .codegen.flow import each, when
from .codegen.memory import Row
from .outlines import walk_outlines
from .workspace import CHILD, END_ERROR, LOWER, OUTLINE, OUTLINES, PIECES, READY, SECOND_HALF


def cross_pieces(block: Block, candidates: Candidates) -> None:
    """Those that are surely hit."""
    with block.each_group(PIECES) as group:
        rays = group.rays
        sheared = rays.sheared_ray()
        half = rays[SECOND_HALF]
        plane = quad_plane(*piece_corners(block.tiles_of(rays), half != 0))
        counts, t, error, front = cross_face(plane, sheared, False, sheared.origin)
        t_error = error + face_t_error(block.instances_of(rays), plane, sheared, t, rays[END_ERROR])
        candidates.offer(group, LOWER, counts, t, t_error, hit_code(_piece(rays, half), front))
    block.move_all(PIECES, READY)


def cross_outlines(block: Block, candidates: Candidates) -> None:
    """N-gons, and tiles with an edge too near to call."""
    walk_outlines(block)
    with block.each_group(OUTLINES) as group:
        rays = group.rays
        tile = block.tiles_of(rays)
        instance = block.instances_of(rays)
        is_folded = tile[KIND] == FOLDED
        with each(0, 1 + is_folded.any()) as half:
            sheared = rays.sheared_ray()
            plane = piece_plane(tile, half == 1)
            outline = piece_outline(rays, tile, half == 1, sheared)
            hit, on_edge = outline_verdict(sheared, outline)
            counts, t, error, front = cross_face(plane, sheared, on_edge | ~hit, outline.point)
            reported, flags = outline_flags(
                instance, plane, sheared, outline, front, rays[END_ERROR]
            )
            counts &= reported & (is_folded | (half == 0))
            with when(counts.any()):
                t_error = error + face_t_error(instance, plane, sheared, t, rays[END_ERROR])
                code = hit_code(_piece(rays, half), front) + flags
                candidates.offer(group, LOWER, counts, t, t_error, code)
    block.move_all(OUTLINES, READY)


def piece_plane(tile: Row, second_half: Real) -> Plane:
    is_ngon = tile[KIND] == NGON
    a = ngon_plane(tile)
    b = quad_plane(*piece_corners(tile, second_half))
    normal = choose(is_ngon, a.normal, b.normal)
    anchor = choose(is_ngon, a.anchor, b.anchor)
    return Plane(normal, anchor, select(is_ngon, a.warp, b.warp), select(is_ngon, a.size, b.size))


def piece_outline(rays: Rays, tile: Row, second_half: Real, sheared: ShearedRay) -> Outline:
    """An n-gon's must have been walked."""
    is_ngon = tile[KIND] == NGON
    quad = pass_quad(sheared, *piece_corners(tile, second_half))
    winding, gap, point = (rays[field] for field in OUTLINE)
    return Outline(
        select(is_ngon, winding, quad.winding),
        select(is_ngon, gap, quad.squared_gap),
        choose(is_ngon, point, quad.point),
    )


def _piece(rays: Rays, half: Real) -> Real:
    return 2 * (rays[CHILD] >> KIND_BITS) + half
