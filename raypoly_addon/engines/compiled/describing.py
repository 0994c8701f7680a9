"""Working out positions and normals, for final hits only.

This uses a block's lists to gather hits on the same kind of shape into groups. So here the block's
"rays" are hits, and a hit's slot is its row.
"""

from ...bvh.csg_trees import FIRST_PART, OWNER, TREE_WIDTH
from ...bvh.instances import INSTANCE_WIDTH, SHAPE_KIND, local_ray, world_normal, world_point
from ...bvh.nodes import KIND_BITS
from ...geometry.arithmetic import Real, Vec, greater, lesser, safe_unit, scaled, vector_at
from ...geometry.planes import point_on_plane
from ...targets.mesh.tiles import TILE_WIDTH, piece_face
from ...targets.shape_kinds import BUILT_IN
from ..contact import sheared_for_mesh
from ..crossings import FLIPPED, FRONT, ON_EDGE, PIECE_SHIFT
from .block import Block, Group
from .codegen.flow import each, when
from .codegen.lanes import Lanes
from .codegen.memory import CACHE_LINE
from .faces import piece_outline, piece_plane
from .outlines import walk_outlines
from .shapes import parameters_of
from .tables import (
    CrossingTables,
    HitTables,
    QueryTables,
    SceneTables,
    WorkspaceTables,
    from_row,
    query_rays,
    rows_for,
)
from .workspace import BLOCK, CHILD, INSTANCE_LISTS, MESHES, OUTLINES

_DOUBLES_IN_A_LINE = CACHE_LINE // 8


def describe(
    scene: SceneTables,
    query: QueryTables,
    crossings: CrossingTables,
    start: Lanes,
    stop: Lanes,
    first_ray: Lanes,
    workspace: WorkspaceTables,
    out: HitTables,
    first_row: Lanes,
) -> None:
    """Make hits of the crossings from `start` to `stop`, in `out` from `first_row` on.

    `first_ray` is added to the numbers of their rays.
    """
    block = Block(scene, query.roles, workspace)
    with each(start, stop, BLOCK) as first:
        hits = _BlockOfHits(
            block,
            query,
            crossings=from_row(crossings, first),
            out=from_row(out, first_row + first - start),
        )
        count = lesser(BLOCK, stop - first)
        hits.load(count, first_ray)
        hits.describe_on_meshes()
        with when(block.sizes[OUTLINES] > 0):
            hits.move_onto_edges()
        for kind in BUILT_IN:
            hits.describe_on_shapes(kind)
        with when(scene.has_parts):
            hits.name_parts(count)


class _BlockOfHits:
    """Up to BLOCK hits, which are the first rows of both `crossings` and `out`."""

    def __init__(
        self, block: Block, query: QueryTables, crossings: CrossingTables, out: HitTables
    ) -> None:
        self.block = block
        self.query = query
        self.crossings = crossings
        self.out = out

    def load(self, count: Lanes, first_ray: Lanes) -> None:
        """Copy what needs no working out, and put each hit on the list for its kind of shape."""
        block = self.block
        crossings = self.crossings
        out = self.out
        with each(0, count) as row:
            ray = crossings.ray[row]
            instance = crossings.instance[row]
            code = crossings.code[row]
            out.ray[row] = first_ray + ray
            out.distance[row] = crossings.t[row]
            out.target[row] = instance
            out.front[row] = code & FRONT
            out.on_edge[row] = code & ON_EDGE
            out.part[row] = -1
            block.marks[row] = block.instance(instance)[SHAPE_KIND]
            self._prefetch(ray, instance, code)
        block.deal(count, INSTANCE_LISTS)

    def _prefetch(self, ray: Lanes, instance: Lanes, code: Lanes) -> None:
        """Start loading a hit's tile, instance and ray. Off a mesh, any tile is as harmless."""
        scene = self.block.scene
        tile_number = code >> (PIECE_SHIFT + 1)
        tile = scene.tiles.shifted(tile_number * TILE_WIDTH)
        for column in range(0, TILE_WIDTH, _DOUBLES_IN_A_LINE):
            tile.shifted(column).prefetch()
        instance_row = scene.instances.shifted(instance * INSTANCE_WIDTH)
        for column in range(0, INSTANCE_WIDTH, _DOUBLES_IN_A_LINE):
            instance_row.shifted(column).prefetch()
        for table in (self.query.origins, self.query.directions):
            rows_for(table, ray).starts[0].prefetch()

    def describe_on_meshes(self) -> None:
        """Put each hit on a mesh on its face's plane. Those on an edge then go on OUTLINES."""
        block = self.block
        with block.each_group(MESHES) as group:
            hits = _GroupOfHits(self, group)
            tile = block.scene.tiles.row(hits.piece >> 1, TILE_WIDTH)
            second_half = (hits.piece & 1) == 1
            plane = piece_plane(tile, second_half)
            point = point_on_plane(plane, hits.ray.origin, hits.ray.direction, hits.t)
            hits.store(point, plane.normal, piece_face(tile, second_half))
            block.marks[group.positions] = hits.code & ON_EDGE
        block.deal_list(MESHES, {ON_EDGE: OUTLINES})
        block.clear(MESHES)

    def move_onto_edges(self) -> None:
        """Move each hit on OUTLINES to the point of its face's outline that its ray is nearest."""
        block = self.block
        crossings = self.crossings

        # Set each one up as a ray at its tile, as it was in the search.
        with block.each_group(OUTLINES) as group:
            hits = _GroupOfHits(self, group)
            group.rays.store_sheared_ray(sheared_for_mesh(hits.instance, hits.ray))
            group.rays[CHILD] = (hits.piece >> 1) << KIND_BITS

        # Test the outline again, for the point that the search did not keep.
        walk_outlines(block)
        with block.each_group(OUTLINES) as group:
            rays = group.rays
            rows = rays.index
            piece = crossings.code[rows] >> PIECE_SHIFT
            second_half = (piece & 1) == 1
            outline = piece_outline(rays, block.tiles_of(rays), second_half, rays.sheared_ray())
            instance = block.instance(crossings.instance[rows])
            self.out.position.row(rows, 3).put(world_point(instance, outline.point))
        block.clear(OUTLINES)

    def describe_on_shapes(self, kind: int) -> None:
        """Ask one kind of analytic shape for the positions and normals of the hits on it."""
        block = self.block
        formulas = BUILT_IN[kind]
        with block.each_group(INSTANCE_LISTS[kind]) as group:
            hits = _GroupOfHits(self, group)
            parameters = parameters_of(block, hits.instance)
            ray = formulas.start(parameters, hits.ray)
            point, normal = formulas.hit(parameters, ray, hits.piece, hits.t)
            hits.store(point, normal, face=-1)
            number = formulas.part_number(parameters, hits.piece)
            if isinstance(number, Lanes):
                self.out.part[hits.rows] = number
        block.clear(INSTANCE_LISTS[kind])

    def name_parts(self, count: Lanes) -> None:
        """Give each hit on a leaf its solid as the target, its part, and the solid's normal.

        Until now, a hit has its number within its own shape as its part, or -1 if that has one.
        """
        out = self.out
        with each(0, count) as row:
            node = self.block.scene.csg_trees.row(self.crossings.instance[row], TREE_WIDTH)
            out.target[row] = node[OWNER]
            out.part[row] = node[FIRST_PART] + greater(out.part[row], 0)
            with when((self.crossings.code[row] & FLIPPED) != 0):
                normal = out.normal.row(row, 3)
                normal.put(scaled(vector_at(normal, 0), -1.0))


class _GroupOfHits:
    """A hit in each lane, with its ray in its instance's own space."""

    def __init__(self, hits: _BlockOfHits, group: Group) -> None:
        crossings = hits.crossings
        self.rows = group.rays.index
        self.out = hits.out
        self.t = crossings.t[self.rows]
        self.code = crossings.code[self.rows]
        self.piece = self.code >> PIECE_SHIFT  # 2 * tile + half, or an analytic shape's part
        self.instance = hits.block.instance(crossings.instance[self.rows])
        origin, direction = query_rays(hits.query, crossings.ray[self.rows])
        self.world_direction = safe_unit(direction)
        self.ray = local_ray(self.instance, origin, self.world_direction)

    def store(self, local_point: Vec, local_normal: Vec, face: Real) -> None:
        out = self.out
        position = world_point(self.instance, local_point)
        normal = world_normal(self.instance, local_normal)
        out.position.row(self.rows, 3).put(position)
        out.normal.row(self.rows, 3).put(normal)
        out.direction.row(self.rows, 3).put(self.world_direction)
        out.face[self.rows] = face
