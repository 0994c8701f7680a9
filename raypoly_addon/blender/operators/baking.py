"""Results as Blender data: a mesh of hits, or attributes on the mesh that cast the rays."""

import bpy
import numpy as np

from ...casting.jobs import Result
from ...casting.sources import Source
from ...support.arrays import Array
from ...surveys.along_rays import depth_within, first_distances
from ..reading.snapshot import Snapshot
from ..writing.meshes import new_mesh, write_array, write_attribute

HIT, NORMAL_TIP, RAY_ORIGIN = 0, 1, 2  # values of the `role` attribute
NO_HIT = -1.0


def hits_mesh(result: Result, normal_length: float | None, paths: bool) -> bpy.types.Mesh:
    """A vertex a hit, then any that edges need. Those carry the attributes of their hit."""
    hits = result.hits
    rows = np.arange(len(hits), dtype=np.int64)
    parts = [(HIT, rows, hits.position)]
    edges = [np.empty((0, 2), np.int64)]
    if normal_length is not None:
        parts.append((NORMAL_TIP, rows, hits.position + normal_length * hits.normal))
        edges.append(np.column_stack([rows, len(rows) + rows]))
    if paths:
        first = np.flatnonzero(hits.first)
        previous = hits.parent
        previous[first] = len(parts) * len(rows) + np.arange(len(first), dtype=np.int64)
        parts.append((RAY_ORIGIN, first, result.sources.rays(hits.ray[first]).origins))
        edges.append(np.column_stack([previous, rows]))

    mesh = new_mesh("RayPoly Hits", np.concatenate([points for _, _, points in parts]))
    mesh.edges.add(sum(map(len, edges)))
    write_array(mesh.edges, "vertices", np.concatenate(edges), np.int32)
    owner = np.concatenate([chosen for _, chosen, _ in parts])
    for name in (
        "normal",
        "direction",
        "distance",
        "target",
        "instance",
        "face",
        "ray",
        "bounce",
        "front",
        *["part"] * hits.has_parts,
    ):
        write_attribute(mesh, name, getattr(hits, name)[owner])
    for name, values in hits.extras.items():
        write_attribute(mesh, name, np.nan_to_num(values[owner]))
    write_attribute(
        mesh, "role", np.concatenate([np.full(len(r), role, np.int64) for role, r, _ in parts])
    )
    mesh["raypoly_targets"] = {str(i): hits.names[i] for i in np.unique(hits.target)}
    mesh.update()
    return mesh


def write_back(
    scene: bpy.types.Scene, result: Result, snapshot: Snapshot, quantity: str
) -> tuple[list[str], list[str]]:
    """Store a value on each vertex or face that cast a ray. Returns names and warnings."""
    objects = {obj.session_uid: obj for obj in scene.objects}
    writes: list[tuple[bpy.types.Object, str, Array]] = []
    warnings: list[str] = []
    for number, source in enumerate(result.sources.each):
        if source.domain:
            obj: bpy.types.Object = objects.get(source.owner)
            _require_writable(obj, source)
            if sharers := [other.name for other, _, _ in writes if other.data == obj.data]:
                raise ValueError(
                    f"'{obj.name}' and '{sharers[0]}' share one mesh, which can hold the values "
                    "of only one: make them single-user, or cast from one"
                )
            values, doubts = _measure(result, number, snapshot, quantity)
            writes.append((obj, source.domain, values))
            warnings += doubts
    for obj, domain, values in writes:
        write_attribute(
            obj.data, f"raypoly_{quantity.lower()}", np.nan_to_num(values, nan=NO_HIT), domain
        )
        obj.data.update()
    return [obj.name for obj, _, _ in writes], warnings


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
) -> tuple[Array, list[str]]:
    source = result.sources.each[number]
    own = slice(*result.sources.starts[number : number + 2])
    if quantity == "VISIBILITY":
        return 1.0 - result.blocked[own], []
    if quantity == "DISTANCE":
        if result.options.query == "OCCLUDED":
            raise ValueError("An occlusion cast measures no distances")
        return first_distances(result.hits, result.sources.count)[own], []
    if not (targets := snapshot.targets_of(source.owner)):
        raise ValueError(f"'{source.name}' is not among the targets, so it has no thickness")
    origins, directions, *_ = source.make(np.arange(source.count, dtype=np.int64))
    inward = directions if source.inward else -directions
    return depth_within(result.world, targets, origins, inward, result.options.engine)
