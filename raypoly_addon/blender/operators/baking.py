"""Results as Blender data: a mesh of hits, or attributes on the mesh that cast the rays."""

from typing import NamedTuple

import bpy
import numpy as np

from ...casting.results import Result
from ...casting.sources import Source
from ...support.arrays import Floats, Indices
from ...surveys.along_rays import depths_in_any, first_distances
from ..reading.snapshot import Snapshot
from ..writing.meshes import new_mesh, write_array, write_attribute

HIT, NORMAL_TIP, RAY_ORIGIN = 0, 1, 2  # values of the `role` attribute
NO_HIT = -1.0
_ATTRIBUTES = (
    "normal",
    "direction",
    "distance",
    "target",
    "instance",
    "face",
    "ray",
    "bounce",
    "front",
)


class _Vertices(NamedTuple):
    """The vertices of a mesh of hits that have one role."""

    role: int
    rows: Indices  # (N,): the hit whose attributes each carries
    positions: Floats  # (N, 3)


class _Write(NamedTuple):
    obj: bpy.types.Object
    domain: str
    values: Floats


def hits_mesh(result: Result, normal_length: float | None, paths: bool) -> bpy.types.Mesh:
    """A new mesh with a vertex for each hit, and then any that its edges need."""
    hits = result.hits
    rows = np.arange(len(hits), dtype=np.int64)
    groups = [_Vertices(HIT, rows, hits.position)]
    edges = [np.empty((0, 2), np.int64)]

    # A normal is an edge from its hit to a vertex at its tip.
    if normal_length is not None:
        groups.append(_Vertices(NORMAL_TIP, rows, hits.position + normal_length * hits.normal))
        edges.append(np.column_stack([rows, len(rows) + rows]))

    # A path segment is an edge from the hit before, or from a vertex at the ray's origin.
    if paths:
        first = np.flatnonzero(hits.first)
        previous = hits.parent
        previous[first] = len(groups) * len(rows) + np.arange(len(first), dtype=np.int64)
        groups.append(_Vertices(RAY_ORIGIN, first, result.sources.rays(hits.ray[first]).origins))
        edges.append(np.column_stack([previous, rows]))

    mesh = new_mesh("RayPoly Hits", np.concatenate([group.positions for group in groups]))
    mesh.edges.add(sum(map(len, edges)))
    write_array(mesh.edges, "vertices", np.concatenate(edges), np.int32)

    # Every vertex carries the attributes of its hit.
    hit_of_vertex = np.concatenate([group.rows for group in groups])
    names = [*_ATTRIBUTES, "part"] if hits.has_parts else _ATTRIBUTES
    for name in names:
        write_attribute(mesh, name, getattr(hits, name)[hit_of_vertex])
    for name, values in hits.extras.items():
        write_attribute(mesh, name, np.nan_to_num(values[hit_of_vertex]))
    roles = [np.full(len(group.rows), group.role, np.int64) for group in groups]
    write_attribute(mesh, "role", np.concatenate(roles))
    mesh["raypoly_targets"] = {str(i): hits.names[i] for i in np.unique(hits.target)}
    mesh.update()
    return mesh


def write_back(
    scene: bpy.types.Scene, result: Result, snapshot: Snapshot, quantity: str
) -> tuple[list[str], list[str]]:
    """Store a value on each vertex or face that cast a ray.

    Returns the names of the objects that were written to, and warnings.
    """
    # Work out every value first, so that a refusal leaves every mesh as it was.
    objects = {obj.session_uid: obj for obj in scene.objects}
    writes: list[_Write] = []
    warnings: list[str] = []
    for number, source in enumerate(result.sources.each):
        if not source.domain:
            continue
        obj: bpy.types.Object = objects.get(source.owner)
        _require_writable(obj, source)
        sharers = [write.obj.name for write in writes if write.obj.data == obj.data]
        if sharers:
            raise ValueError(
                f"'{obj.name}' and '{sharers[0]}' share one mesh, which can hold the values "
                "of only one: make them single-user, or cast from one"
            )
        values, doubts = _measure(result, number, snapshot, quantity)
        writes.append(_Write(obj, source.domain, values))
        warnings += doubts

    name = f"raypoly_{quantity.lower()}"
    for obj, domain, values in writes:
        write_attribute(obj.data, name, np.nan_to_num(values, nan=NO_HIT), domain)
        obj.data.update()
    return [write.obj.name for write in writes], warnings


def _require_writable(obj: bpy.types.Object, source: Source) -> None:
    if obj is None or obj.type != "MESH":
        raise ValueError(f"'{source.name}' is gone, or is not a mesh object")
    if obj.data.library or obj.data.override_library or obj.data.is_editmode:
        raise ValueError(f"'{obj.name}' is linked or in Edit Mode, so it cannot take an attribute")
    count = len(obj.data.vertices if source.domain == "POINT" else obj.data.polygons)
    if count != source.count:
        raise ValueError(
            f"'{obj.name}' cast {source.count:,} rays but has {count:,} elements: "
            "apply its modifiers, then cast again"
        )


def _measure(
    result: Result, number: int, snapshot: Snapshot, quantity: str
) -> tuple[Floats, list[str]]:
    """The quantity (N,) for each ray of one source, NaN where it has none; and warnings."""
    source = result.sources.each[number]
    own = slice(result.sources.starts[number], result.sources.starts[number + 1])
    if quantity == "VISIBILITY":
        return 1.0 - result.blocked[own], []
    if quantity == "DISTANCE":
        if result.options.query == "OCCLUDED":
            raise ValueError("An occlusion cast measures no distances")
        return first_distances(result.hits, result.sources.count)[own], []

    # Thickness needs rays of its own, which go inward.
    targets = snapshot.targets_of(source.owner)
    if not targets:
        raise ValueError(f"'{source.name}' is not among the targets, so it has no thickness")
    rays = source.make(np.arange(source.count, dtype=np.int64))
    inward = rays.directions if source.inward else -rays.directions
    return depths_in_any(result.world, targets, rays.origins, inward, engine=result.options.engine)
