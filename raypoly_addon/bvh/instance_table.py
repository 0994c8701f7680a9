"""Working out the table of instances. Here each array has the instances along its last axis."""

import weakref

import numpy as np

from ..geometry import boxes
from ..geometry.arithmetic import ROUNDING, SINGLE_ROUNDING, cross, dot, times
from ..geometry.matrices import inverses
from ..support.arrays import Floats, Indices
from ..support.progress import Progress
from ..targets.mesh.mesh import Mesh, MeshGeometry
from ..targets.shape import AnalyticShape
from ..targets.shape_kinds import BUILT_IN, MESH, ROW_WIDTH
from . import instances as column
from .instance_map import InstanceMap
from .instances import NEAR_CONTACTS, NEAR_ROUNDINGS
from .nodes import CHILDREN, FRAME_WIDTH, SCALE, SPARE_PAD, WIDTH, BuilderChoice
from .pools import pool_of

_WORST_STRETCH = 1e4  # beyond this an inverse matrix costs too many digits
_WORST_CUT_STRETCH = 1e6
_ROOM_IN_CUT_BOXES = 1e-4  # for their size; far more than a float32 rotation is off by
_TWIST = 1.5  # a float32 rotation is the product of several roundings
_SIZE_IN_REACH = 8  # lets a ray start from a point that its caller worked out from nearby
_ROWS_AT_ONCE = 1024  # are transposed within the processor's cache
_ENDLESS = 1e100  # a box's side this far out counts as none

# Meshes with a matrix applied to their vertices, by the plain mesh and the matrix's bytes.
_baked: weakref.WeakValueDictionary[tuple[MeshGeometry, bytes], MeshGeometry]
_baked = weakref.WeakValueDictionary()


class InstanceTable:
    """The columns that `instances.py` lists, and each instance's box."""

    def __init__(
        self, instance_map: InstanceMap, builder_for: BuilderChoice, progress: Progress
    ) -> None:
        self.instance_map = instance_map
        count = len(instance_map.shape)
        self.columns = np.zeros((column.INSTANCE_WIDTH, count))

        # Copy the matrices in, through views of their columns.
        matrices = instance_map.poses.matrices
        self.linear = self._columns_at(column.LINEAR, 9).reshape(3, 3, count)
        self.shift = self._columns_at(column.SHIFT, 3)
        self.linear[:] = matrices[:, :3, :3].transpose(1, 2, 0)
        self.shift[:] = matrices[:, :3, 3].T

        # An instance with no shape is never hit, and gets the identity.
        has_shape = np.array([shape is not None for shape in instance_map.shapes], bool)
        self.used = has_shape[instance_map.shape]
        self.are_single = instance_map.poses.are_single & self.used
        self.linear[..., ~self.used] = np.eye(3)[..., None]
        self.shift[:, ~self.used] = 0

        # Fill in what the shapes give, in their own spaces. This may change the matrices.
        self.anchors = np.zeros((3, count))
        self.boxes = np.zeros((6, count))  # measured from the anchors
        self.radii = np.zeros((3, count))  # as `PreparedShapes.round_radii`
        self.extent = np.zeros(count)  # the local length that goes into REACH
        self._fill_meshes(builder_for, progress)
        self._fill_analytic_shapes()

        # Invert the matrices, and bound the rounding of a ray that goes through them.
        inverse = self._columns_at(column.INVERSE, 9).reshape(3, 3, count)
        inverse[:] = inverses(self.linear)
        self.stretch = abs(self.linear).sum(axis=1).max(axis=0)  # most world length for a local one
        self.reach = abs(self.shift).max(axis=0) + self.stretch * self.extent
        self._columns_at(column.NOISE, 3)[:] = ROUNDING * abs(inverse).sum(axis=1)
        self.columns[column.REACH] = self.reach
        self.contact_room = self._fill_contact()

    def _columns_at(self, first: int, width: int) -> Floats:
        """(width, N), a view."""
        return self.columns[first : first + width]

    def table(self) -> Floats:
        """(N, INSTANCE_WIDTH): a row for each instance."""
        table = np.empty(self.columns.shape[::-1])
        for first in range(0, len(table), _ROWS_AT_ONCE):
            table[first : first + _ROWS_AT_ONCE] = self.columns[:, first : first + _ROWS_AT_ONCE].T
        return table

    def world_boxes(self) -> Floats:
        """(6, N) boxes, low and high. One is endless every way if its local box is in any."""
        is_finite = (abs(self.boxes) < _ENDLESS).all(axis=0)
        local = np.where(is_finite, self.boxes, 0.0)
        radii = np.where(is_finite, self.radii, 0.0)
        low = local[:3]
        high = local[3:]

        # Carry each box to the world. Along its round axes it is an ellipse, which is tighter.
        centre = np.einsum("ijn,jn->in", self.linear, (low + high) / 2) + self.shift
        straight_halves = np.where(radii > 0, 0.0, abs(high - low) / 2)
        half = np.einsum("ijn,jn->in", abs(self.linear), straight_halves) + self.contact_room
        if radii.any():
            half += np.linalg.norm(self.linear * radii, axis=1)
        half[:, ~is_finite] = np.inf
        sides = np.vstack([centre - half, centre + half])

        # Once a mesh is turned, the children of its root fit it more closely than its whole box.
        is_turned = np.count_nonzero(self.linear, axis=(0, 1)) > 3
        turned = self.mesh_instances[(is_turned & self.used)[self.mesh_instances]]
        for first in range(0, len(turned), _ROWS_AT_ONCE):
            instances = turned[first : first + _ROWS_AT_ONCE]
            low, high = self._bounds_of_root_children(instances)
            sides[:3, instances] = np.maximum(sides[:3, instances], low)
            sides[3:, instances] = np.minimum(sides[3:, instances], high)
        return sides

    def leaf_boxes(self, leaves: Indices, world_boxes: Floats) -> Floats:
        """(L, 2, 3): the `world_boxes` of leaves, cut to where they can matter to their solids."""
        instance_map = self.instance_map
        own_boxes = world_boxes[:, leaves].T.reshape(-1, 2, 3)
        solid_boxes = instance_map.tight_box[instance_map.owner[leaves]]
        shifts = self.shift[:, leaves].T[:, None]
        inverse = self._columns_at(column.INVERSE, 9)[:, leaves].T.reshape(-1, 3, 3)
        linear = self.linear[..., leaves].transpose(2, 0, 1)
        no_shift = np.zeros((len(leaves), 3, 1))

        # Cut each leaf in its own space, which gives an end to one that has none.
        solid_in_leaf = boxes.carried(solid_boxes - shifts, np.dstack([inverse, no_shift]))
        cut = boxes.overlap([self.boxes[:, leaves].T.reshape(-1, 2, 3), solid_in_leaf])
        cut = boxes.carried(cut, np.dstack([linear, no_shift])) + shifts

        # Leave room for contact, which reaches furthest at the furthest corner.
        farthest = np.where(np.isfinite(cut), abs(cut - shifts), 0.0).max(axis=(1, 2))
        room = self.contact_room[leaves] + _ROOM_IN_CUT_BOXES * farthest
        cut += room[:, None, None] * [[-1.0], [1.0]]

        # The inverse of a very skew matrix is not good enough for that.
        condition = self.stretch[leaves] * abs(inverse).sum(axis=2).max(axis=1)
        cut[condition > _WORST_CUT_STRETCH] = boxes.EVERYWHERE
        return boxes.overlap([own_boxes, cut, solid_boxes])

    def _bounds_of_root_children(self, instances: Indices) -> tuple[Floats, Floats]:
        """Low and high corners (3, N), in the world, round the children of meshes' roots."""
        # Take the children's boxes, (3, WIDTH, N), out of the BVH's frame.
        frame = self.columns[column.FRAME : column.FRAME + SCALE + 1, instances]
        roots = self.columns[column.ROOT, instances].astype(np.int64)
        planes = self.pool.nodes[roots, :CHILDREN].T.astype(float, order="C")
        low, high = planes.reshape(2, 3, WIDTH, -1) / frame[SCALE]
        local_centres = (low + high) / 2 + frame[:3, None]

        # Carry them to the world. `fmin` and `fmax` pass over the NaN of unused children.
        linear = self.linear[..., instances]
        centres = np.array(times(linear, local_centres))
        halves = np.array(times(abs(linear), (high - low) / 2))
        shift = self.shift[:, instances]
        room = self.contact_room[instances]
        return (
            np.fmin.reduce(centres - halves, axis=1) + shift - room,
            np.fmax.reduce(centres + halves, axis=1) + shift + room,
        )

    def _fill_meshes(self, builder_for: BuilderChoice, progress: Progress) -> None:
        """Get a BVH for each distinct mesh, and fill in the instances of meshes."""
        self.meshes, self.mesh_instances, self.mesh_numbers = self._distinct_meshes()
        self.pool = pool_of(self.meshes, builder_for, progress)

        # Work these out once for each mesh.
        records = self.pool.records
        sides = records["box"].T
        low = sides[:3]
        high = sides[3:]
        extent = abs((low + high) / 2).max(axis=0) + _SIZE_IN_REACH / 2 * (high - low).max(axis=0)
        vertex_errors = np.array([mesh.vertex_error for mesh in self.meshes])

        # Copy them to its instances. A slice is quicker, if all instances are meshes.
        numbers = self.mesh_numbers
        rows = slice(None) if len(numbers) == len(self.used) else self.mesh_instances
        self.columns[column.SHAPE_KIND, rows] = MESH
        self.columns[column.ROOT, rows] = records["first_node"][numbers]
        self._columns_at(column.FRAME, FRAME_WIDTH)[:, rows] = records["frame"].T.take(numbers, 1)
        self.columns[column.WARP, rows] = records["warp"][numbers]
        self.columns[column.VERTEX_ERROR, rows] = vertex_errors[numbers]
        self.boxes[:, rows] = sides.take(numbers, 1)
        self.extent[rows] = extent[numbers]
        self.used[rows] = records["tiles"][numbers] > 0

    def _distinct_meshes(self) -> tuple[list[MeshGeometry], Indices, Indices]:
        """The meshes that need a BVH, the instances that are meshes, and which mesh each is."""
        known: dict[MeshGeometry, int] = {}
        mesh_of_shape = [
            known.setdefault(shape.geometry, len(known)) if isinstance(shape, Mesh) else -1
            for shape in self.instance_map.shapes
        ]
        numbers = np.array(mesh_of_shape, np.int64)[self.instance_map.shape]
        instances = np.flatnonzero(numbers >= 0)

        # An instance whose matrix is too flat to invert gets a mesh with that matrix applied.
        unbaked = list(known)
        squashed = instances[_which_are_squashed(self.linear.take(instances, axis=2))]
        for instance in squashed.tolist():
            baked = self._bake(unbaked[numbers[instance]], instance)
            numbers[instance] = known.setdefault(baked, len(known))

        # Drop the meshes that this leaves with no instance, and number the rest again.
        is_needed = np.bincount(numbers[instances], minlength=len(known)) > 0
        meshes = [mesh for mesh, needed in zip(known, is_needed, strict=True) if needed]
        renumbered = np.cumsum(is_needed, dtype=np.int64) - 1
        return meshes, instances, renumbered[numbers[instances]]

    def _bake(self, mesh: MeshGeometry, instance: int) -> MeshGeometry:
        """The mesh with an instance's linear part applied, and taken out of the instance.

        A mirroring stays in the instance, where it keeps normals pointing outward.
        """
        linear = self.linear[..., instance].copy()
        mirror = np.diag([-1.0 if np.linalg.det(linear) < 0 else 1.0, 1.0, 1.0])
        self.linear[..., instance] = mirror
        key = (mesh, linear.tobytes())
        baked = _baked.get(key) or mesh.transformed(mirror @ linear)
        _baked[key] = baked
        return baked

    def _fill_analytic_shapes(self) -> None:
        """Fill in `parameters`, with a row for each distinct shape, and `formulas`."""
        self.formulas = dict(BUILT_IN)
        self.has_rims = np.zeros(len(self.used), bool)

        # Each class prepares all its shapes together, which is far quicker than one by one.
        by_class: dict[type[AnalyticShape], dict[int, AnalyticShape]] = {}
        for number, shape in enumerate(self.instance_map.shapes):
            if isinstance(shape, AnalyticShape):
                by_class.setdefault(type(shape), {})[number] = shape
        tables: list[Floats] = []
        for shape_class, shapes in by_class.items():
            tables.append(self._fill_class(shape_class, shapes, first_row=sum(map(len, tables))))

        # Pad the rows of all classes to one even width, so that columns can be read in pairs.
        width = max([ROW_WIDTH, *(table.shape[1] for table in tables)])
        width += width % 2
        self.parameters = np.zeros((sum(map(len, tables)), width))
        first_row = 0
        for table in tables:
            self.parameters[first_row : first_row + len(table), : table.shape[1]] = table
            first_row += len(table)

    def _fill_class(
        self, shape_class: type[AnalyticShape], shapes: dict[int, AnalyticShape], first_row: int
    ) -> Floats:
        """Fill in the instances of these shapes. Returns the shapes' parameters, (N, K)."""
        prepared = shape_class.prepare_all(list(shapes.values()))

        # Find their instances, and which of them each is.
        rows: Indices = np.full(len(self.instance_map.shapes), -1, np.int64)
        rows[list(shapes)] = np.arange(len(shapes), dtype=np.int64)
        instances = np.flatnonzero(rows[self.instance_map.shape] >= 0)
        rows = rows[self.instance_map.shape[instances]]

        # Number any formulas that are not built in.
        kind_of = {formulas: kind for kind, formulas in self.formulas.items()}
        kinds = [kind_of.setdefault(formulas, len(kind_of) + 1) for formulas in prepared.formulas]
        self.formulas = {kind: formulas for formulas, kind in kind_of.items()}
        self.columns[column.SHAPE_KIND, instances] = np.array(kinds, np.int64)[rows]
        self.columns[column.ROOT, instances] = first_row + rows

        # Move each instance's origin to its shape's anchor.
        anchors = prepared.anchor[rows].T
        self.anchors[:, instances] = anchors
        self.shift[:, instances] += np.einsum("ijn,jn->in", self.linear[..., instances], anchors)
        self.extent[instances] = abs(anchors).max(axis=0)
        self.boxes[:, instances] = prepared.box[rows].reshape(-1, 6).T
        self.radii[:, instances] = prepared.round_radii[rows].T

        are_single = np.array([shape.is_shaped_in_single for shape in shapes.values()])
        self.are_single[instances] |= are_single[rows]
        self.has_rims[instances] = np.array([shape.has_rims for shape in shapes.values()])[rows]
        return prepared.row

    def _fill_contact(self) -> Floats:
        """Fill in the columns for contact. Returns (N,): how far it reaches in the world."""
        columns = self.columns

        # Bound how far the rounding of a float32 matrix moves a point, in the world.
        axis_lengths = np.sqrt((self.linear * self.linear).sum(axis=0))
        twist = np.where(self.are_single, _TWIST * SINGLE_ROUNDING, 0.0) * axis_lengths
        drift = SINGLE_ROUNDING * self.instance_map.poses.rounded_lengths
        drift += (twist * abs(self.anchors)).sum(axis=0)
        self._columns_at(column.TWIST, 3)[:] = twist
        columns[column.DRIFT] = drift

        # Contact is a local length, which grows with the local coordinates.
        vertex_error = columns[column.VERTEX_ERROR]
        warp = columns[column.WARP]
        local_per_world = self._columns_at(column.NOISE, 3).max(axis=0) / ROUNDING
        at_origin = drift * local_per_world
        growth = 3 * vertex_error + twist.sum(axis=0) * local_per_world

        # A gap seen along a ray, in a sheared plane, is up to 3 times its largest component.
        columns[column.BAND] = 3 * (NEAR_CONTACTS * (warp + at_origin) + NEAR_ROUNDINGS * warp)
        columns[column.GROWTH] = 3 * NEAR_CONTACTS * growth

        # Stored boxes have room for the growth from their frame's centre, under all but a stretch.
        frame = self._columns_at(column.FRAME, FRAME_WIDTH)
        scale = np.where(frame[SCALE], frame[SCALE], 1)  # an analytic shape has no frame
        unmet_growth = np.maximum(growth - SPARE_PAD / 2, 0) / scale
        at_centre = at_origin + growth * abs(frame[:3]).max(axis=0)
        columns[column.PAD] = 0.75 * (at_centre + unmet_growth)

        # Contact reaches furthest at the furthest corner of the box.
        sides = np.where(np.isfinite(self.boxes), abs(self.boxes), 0.0)
        corner = np.maximum(sides[:3], sides[3:])
        own_error = warp + 3 * vertex_error * corner.max(axis=0)
        return 2 * (drift + (twist * corner).sum(axis=0) + own_error * axis_lengths.max(axis=0))


def _which_are_squashed(linear: Floats) -> Indices:
    """The indices of those (3, 3, N) matrices that are too flat or small to invert well."""
    # Clear most by their determinant. With entries of at most 1, no singular value is above 3.
    with np.errstate(all="ignore"):
        largest = abs(linear).max(axis=(0, 1), initial=0)
        x, y, z = linear / largest
        volume = abs(dot(x, cross(y, z)))
        doubtful = np.flatnonzero(~(volume * _WORST_STRETCH > 27) | (largest < 1e-59))

    # Decompose the few that are left.
    singular_values = np.linalg.svd(linear[..., doubtful].transpose(2, 0, 1), compute_uv=False)
    most, _, least = singular_values.T
    return doubtful[(least * _WORST_STRETCH <= most) | (most < 1e-60)]
