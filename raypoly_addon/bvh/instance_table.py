"""Working out the table of places. Here each array has the places along its last axis."""

import weakref

import numpy as np

from ..geometry.arithmetic import ROUNDING, SINGLE_ROUNDING, cross, dot, times
from ..support.arrays import Array, Floats, Indices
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
_TWIST = 1.5  # a float32 rotation is the product of several roundings
_SIZE_IN_REACH = 8  # lets a ray start from a point that its caller worked out from nearby
_ROWS_AT_ONCE = 1024  # are transposed within the processor's cache

_baked: weakref.WeakValueDictionary[tuple[MeshGeometry, bytes], MeshGeometry]
_baked = weakref.WeakValueDictionary()


class InstanceTable:
    def __init__(
        self, instance_map: InstanceMap, builder_for: BuilderChoice, progress: Progress
    ) -> None:
        self.instance_map = instance_map
        count = len(instance_map.shape)
        self.columns = columns = np.zeros((column.INSTANCE_WIDTH, count))
        self.linear = columns[column.LINEAR : column.LINEAR + 9].reshape(3, 3, count)
        self.shift = columns[column.SHIFT : column.SHIFT + 3]
        matrices = instance_map.poses.matrices
        self.linear[:] = matrices[:, :3, :3].transpose(1, 2, 0)
        self.shift[:] = matrices[:, :3, 3].T
        self.used = np.array([shape is not None for shape in instance_map.shapes], bool)[
            instance_map.shape
        ]
        self.are_single = instance_map.poses.are_single & self.used
        self.linear[..., ~self.used] = np.eye(3)[..., None]
        self.shift[:, ~self.used] = 0
        # In each place's own space. A quadric's box is measured from its anchor.
        self.boxes = np.zeros((6, count))
        self.radii, self.anchors = np.zeros((2, 3, count))
        self.extent = np.zeros(count)

        self._place_meshes(builder_for, progress)
        self._place_analytic_shapes()
        inverse = columns[column.INVERSE : column.INVERSE + 9].reshape(3, 3, count)
        inverse[:] = np.linalg.inv(self.linear.transpose(2, 0, 1)).transpose(1, 2, 0)
        self.stretch = abs(self.linear).sum(axis=1).max(axis=0)
        self.reach = abs(self.shift).max(axis=0) + self.stretch * self.extent
        columns[column.NOISE : column.NOISE + 3] = ROUNDING * abs(inverse).sum(axis=1)
        columns[column.REACH] = self.reach
        self.room = self._add_contact()

    def table(self) -> Array:
        """A row for each place."""
        table = np.empty(self.columns.shape[::-1])
        for first in range(0, len(table), _ROWS_AT_ONCE):
            table[first : first + _ROWS_AT_ONCE] = self.columns[:, first : first + _ROWS_AT_ONCE].T
        return table

    def world_boxes(self) -> Array:
        """(6, N), and endless in every direction if the local box is in any."""
        is_finite = (abs(self.boxes) < 1e100).all(axis=0)
        boxes = np.where(is_finite, self.boxes, 0.0)
        radii = np.where(is_finite, self.radii, 0.0)
        low = boxes[:3]
        high = boxes[3:]
        centre = np.einsum("ijn,jn->in", self.linear, (low + high) / 2) + self.shift
        sides = np.where(radii > 0, 0.0, abs(high - low) / 2)
        half = np.einsum("ijn,jn->in", abs(self.linear), sides) + self.room
        if radii.any():
            half += np.linalg.norm(self.linear * radii, axis=1)
        half[:, ~is_finite] = np.inf
        placed = np.vstack([centre - half, centre + half])
        is_turned = np.count_nonzero(self.linear, axis=(0, 1)) > 3
        turned = self.mesh_instances[(is_turned & self.used)[self.mesh_instances]]
        for first in range(0, len(turned), _ROWS_AT_ONCE):
            instances = turned[first : first + _ROWS_AT_ONCE]
            low, high = self._round_branches(instances)
            placed[:3, instances] = np.maximum(placed[:3, instances], low)
            placed[3:, instances] = np.minimum(placed[3:, instances], high)
        return placed

    def _round_branches(self, instances: Array) -> tuple[Array, Array]:
        """The children of a mesh's root fit it more closely, once turned, than its whole box."""
        frame = self.columns[column.FRAME : column.FRAME + SCALE + 1, instances]
        roots = self.pool.nodes[self.columns[column.ROOT, instances].astype(np.int64), :CHILDREN]
        low, high = roots.T.astype(float, order="C").reshape(2, 3, WIDTH, -1) / frame[SCALE]
        linear = self.linear[..., instances]
        centres = np.array(times(linear, (low + high) / 2 + frame[:3, None]))
        halves = np.array(times(abs(linear), (high - low) / 2))
        shift = self.shift[:, instances]
        room = self.room[instances]
        return (
            np.fmin.reduce(centres - halves, axis=1) + shift - room,
            np.fmax.reduce(centres + halves, axis=1) + shift + room,
        )

    def _place_meshes(self, builder_for: BuilderChoice, progress: Progress) -> None:
        known: dict[MeshGeometry, int] = {}
        numbers = np.array(
            [
                known.setdefault(shape.geometry, len(known)) if isinstance(shape, Mesh) else -1
                for shape in self.instance_map.shapes
            ],
            np.int64,
        )[self.instance_map.shape]
        self.mesh_instances = instances = np.flatnonzero(numbers >= 0)
        meshes = list(known)
        for instance in instances[_are_squashed(self.linear.take(instances, axis=2))].tolist():
            baked = self._bake(meshes[numbers[instance]], instance)
            numbers[instance] = known.setdefault(baked, len(known))
        is_needed = np.bincount(numbers[instances], minlength=len(known)) > 0
        self.meshes = [mesh for mesh, needed in zip(known, is_needed, strict=True) if needed]
        self.mesh_numbers = numbers = (np.cumsum(is_needed, dtype=np.int64) - 1)[numbers[instances]]
        self.pool = pool_of(self.meshes, builder_for, progress)

        records = self.pool.records
        columns = self.columns
        rows = slice(None) if len(instances) == len(self.used) else instances
        low = records["box"].T[:3]
        high = records["box"].T[3:]
        extent = abs((low + high) / 2).max(axis=0) + _SIZE_IN_REACH / 2 * (high - low).max(axis=0)
        columns[column.SHAPE_KIND, rows] = MESH
        columns[column.ROOT, rows] = records["first_node"][numbers]
        columns[column.FRAME : column.FRAME + FRAME_WIDTH, rows] = records["frame"].T.take(
            numbers, 1
        )
        columns[column.WARP, rows] = records["warp"][numbers]
        columns[column.VERTEX_ERROR, rows] = np.array([mesh.vertex_error for mesh in self.meshes])[
            numbers
        ]
        self.boxes[:, rows] = records["box"].T.take(numbers, 1)
        self.extent[rows] = extent[numbers]
        self.used[rows] = records["tiles"][numbers] > 0

    def _bake(self, mesh: MeshGeometry, instance: int) -> MeshGeometry:
        """Apply the matrix. A mirroring stays in it, where it keeps normals pointing outward."""
        linear = self.linear[..., instance].copy()
        mirror = np.diag([-1.0 if np.linalg.det(linear) < 0 else 1.0, 1.0, 1.0])
        self.linear[..., instance] = mirror
        key = (mesh, linear.tobytes())
        baked = _baked[key] = _baked.get(key) or mesh.transformed(mirror @ linear)
        return baked

    def _place_analytic_shapes(self) -> None:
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
            tables.append(self._place_class(shape_class, shapes, first_row=sum(map(len, tables))))

        # Pad the rows of all classes to one width.
        width = max([ROW_WIDTH, *(table.shape[1] for table in tables)])
        self.parameters = np.zeros((sum(map(len, tables)), width))
        first_row = 0
        for table in tables:
            self.parameters[first_row : first_row + len(table), : table.shape[1]] = table
            first_row += len(table)

    def _place_class(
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

    def _add_contact(self) -> Array:
        """Fill in the columns for contact. Returns how far each place's reaches in the world."""
        columns = self.columns
        lengths = np.sqrt((self.linear * self.linear).sum(axis=0))
        twist = _TWIST * SINGLE_ROUNDING * self.are_single * lengths
        drift = SINGLE_ROUNDING * self.instance_map.poses.rounded_lengths
        drift += (twist * abs(self.anchors)).sum(axis=0)
        columns[column.TWIST : column.TWIST + 3] = twist
        columns[column.DRIFT] = drift

        # Contact is a local length, which grows with the local coordinates.
        vertex_error = columns[column.VERTEX_ERROR]
        warp = columns[column.WARP]
        shrink = columns[column.NOISE : column.NOISE + 3].max(axis=0) / ROUNDING
        at_origin = drift * shrink
        growth = 3 * vertex_error + twist.sum(axis=0) * shrink
        # A gap seen along a ray, in a sheared plane, is up to 3 times its largest component.
        columns[column.BAND] = 3 * (NEAR_CONTACTS * (warp + at_origin) + NEAR_ROUNDINGS * warp)
        columns[column.GROWTH] = 3 * NEAR_CONTACTS * growth
        # Stored boxes have room for the growth from their frame's centre, under all but a stretch.
        frame = columns[column.FRAME : column.FRAME + FRAME_WIDTH]
        unmet = np.maximum(growth - SPARE_PAD / 2, 0) / np.where(frame[SCALE], frame[SCALE], 1)
        columns[column.PAD] = 0.75 * (at_origin + growth * abs(frame[:3]).max(axis=0) + unmet)

        sides = np.where(np.isfinite(self.boxes), abs(self.boxes), 0.0)
        corner = np.maximum(sides[:3], sides[3:])
        own = warp + 3 * vertex_error * corner.max(axis=0)
        return 2 * (drift + (twist * corner).sum(axis=0) + own * lengths.max(axis=0))


def _are_squashed(linear: Array) -> Array:
    """Too flat to invert well. Only the few that a cheap bound leaves in doubt are decomposed."""
    with np.errstate(all="ignore"):
        largest = abs(linear).max(axis=(0, 1), initial=0)
        x, y, z = linear / largest
        volume = abs(dot(x, cross(y, z)))
        doubtful = np.flatnonzero(~(volume * _WORST_STRETCH > 27) | (largest < 1e-59))
    sizes = np.linalg.svd(linear[..., doubtful].transpose(2, 0, 1), compute_uv=False)
    return doubtful[(sizes[:, 2] * _WORST_STRETCH <= sizes[:, 0]) | (sizes[:, 0] < 1e-60)]
