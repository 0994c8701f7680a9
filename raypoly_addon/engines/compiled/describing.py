"""Working out positions and normals, for final hits only. Here a block's "rays" are its hits."""

from ...bvh.instances import INSTANCE_WIDTH, SHAPE_KIND, local_ray, world_normal, world_point
from ...bvh.nodes import KIND_BITS
from ...geometry.arithmetic import Real, Vec, lesser, safe_unit
from ...geometry.planes import point_on_plane
from ...targets.mesh.tiles import TILE_WIDTH, piece_face
from ...targets.shape_kinds import BUILT_IN
from ..contact import sheared_for_mesh
from ..crossings import FRONT, ON_EDGE, PIECE_SHIFT
from .block import Block, Rays, Traced
from .codegen.flow import each, when
from .faces import piece_outline, piece_plane
from .outlines import walk_outlines
from .shapes import parameters_of
from .starting import query_rays, rows_for
from .workspace import BLOCK, BY_KIND, CHILD, INSTANCE_LISTS, MESHES, OUTLINES, SHEARED_RAY


def describe(
    arrays: Traced,
    query: Traced,
    found: Traced,
    start: Real,
    stop: Real,
    first_ray: Real,
    workspace: Traced,
    out: Traced,
    first_row: Real,
) -> None:
    """Those rows of `found`, into `out` from `first_row` on."""
    block = Block(arrays, workspace)
    with each(start, stop, BLOCK) as first:
        hits = _Hits(
            block, query, _from_row(found, first), _from_row(out, first_row + first - start)
        )
        hits.sort(lesser(BLOCK, stop - first), first_ray)
        hits.on_meshes()
        with when(block.sizes[OUTLINES] > 0):
            hits.on_edges()
        for kind in BUILT_IN:
            hits.on_shapes(kind)


def _from_row(tables: Traced, row: Real) -> Traced:
    return tables._make(table.shifted(row * table.width) for table in tables)


class _Hit:
    """A group of hits, with their rays in the spaces of their places."""

    def __init__(self, hits: "_Hits", rays: Rays) -> None:
        found = hits.found
        self.row = rays.index
        self.out = hits.out
        self.t = found.t[self.row]
        self.code = found.code[self.row]
        self.piece = self.code >> PIECE_SHIFT
        self.instance = hits.block.instance(found.instance[self.row])
        origin, direction = query_rays(hits.query, found.ray[self.row])
        self.direction = safe_unit(direction)
        self.ray = local_ray(self.instance, origin, self.direction)

    def store(self, point: Vec, normal: Vec, face: Real) -> None:
        out = self.out
        vectors = (world_point(self.instance, point), world_normal(self.instance, normal))
        for table, vector in zip(
            (out.position, out.normal, out.direction), (*vectors, self.direction), strict=True
        ):
            table.row(self.row, 3).put(vector)
        out.face[self.row] = face


class _Hits:
    def __init__(self, block: Block, query: Traced, found: Traced, out: Traced) -> None:
        self.block = block
        self.query = query
        self.found = found
        self.out = out

    def sort(self, count: Real, first_ray: Real) -> None:
        """Copy what needs no working out, and start loading what the rest will need."""
        block = self.block
        found = self.found
        out = self.out
        with each(0, count) as row:
            ray = found.ray[row]
            instance = found.instance[row]
            code = found.code[row]
            out.ray[row] = first_ray + ray
            out.distance[row] = found.t[row]
            out.target[row] = instance
            out.front[row] = code & FRONT
            out.on_edge[row] = code & ON_EDGE
            block.marks[row] = block.instance(instance)[SHAPE_KIND]
            tile = block.arrays.tiles.shifted((code >> PIECE_SHIFT + 1) * TILE_WIDTH)
            for needed in (tile, tile.shifted(TILE_WIDTH // 2)):
                needed.prefetch()
            for column in range(0, INSTANCE_WIDTH, 8):
                block.instance(instance).starts[0].shifted(column).prefetch()
            for part in (self.query.origins, self.query.directions):
                rows_for(part, ray).starts[0].prefetch()
        block.sort(None, count, INSTANCE_LISTS)

    def on_meshes(self) -> None:
        block = self.block
        with block.each_group(MESHES) as (rays, _, numbers):
            hit = _Hit(self, rays)
            tile = block.arrays.tiles.row(hit.piece >> 1, TILE_WIDTH)
            half = hit.piece & 1 == 1
            plane = piece_plane(tile, half)
            point = point_on_plane(plane, hit.ray.origin, hit.ray.direction, hit.t)
            hit.store(point, plane.normal, piece_face(tile, half))
            block.marks[numbers] = hit.code & ON_EDGE
        block.sort_list(MESHES, {ON_EDGE: OUTLINES})
        block.sizes[MESHES] = 0

    def on_edges(self) -> None:
        """Move these hits onto their edges."""
        block = self.block
        found = self.found
        with block.each_group(OUTLINES) as (rays, _, _):
            hit = _Hit(self, rays)
            rays.put(
                (*SHEARED_RAY, CHILD),
                (*sheared_for_mesh(hit.instance, hit.ray), hit.piece >> 1 << KIND_BITS),
            )
        walk_outlines(block)
        with block.each_group(OUTLINES) as (rays, _, _):
            half = found.code[rays.index] >> PIECE_SHIFT & 1 == 1
            point = piece_outline(rays, block.tiles_of(rays), half, rays.sheared_ray()).point
            instance = block.instance(found.instance[rays.index])
            self.out.position.row(rays.index, 3).put(world_point(instance, point))
        block.sizes[OUTLINES] = 0

    def on_shapes(self, kind: int) -> None:
        formulas = BUILT_IN[kind]
        with self.block.each_group(BY_KIND + kind) as group:
            hit = _Hit(self, group.rays)
            row = parameters_of(self.block, hit.instance)
            point, normal = formulas.hit(row, formulas.start(row, hit.ray), hit.piece, hit.t)
            hit.store(point, normal, face=-1)
        self.block.sizes[BY_KIND + kind] = 0
