"""Choosing the ray and the target whose working the inspector shows."""

import bmesh
import bpy
import numpy as np

from ...explain.paths import facts_at
from ...explain.solids import explain_solid
from ...explain.surfaces import explain_face, explain_quadric
from ...geometry.containment import Projection
from ...geometry.polygons import Polygons
from ...geometry.scan_conversion import SIZE, scan_convert
from ...support.arrays import Array
from ...targets.mesh.mesh import Mesh
from ...targets.quadric.quadric import Quadric
from ...targets.solid import Solid
from ...targets.target import Target
from ..reading.snapshot import Snapshot
from ..reading.visibility import selected_ids, viewport_of
from .casting import snapshot_for
from .plans import Request
from .state import Inspection, state_of
from .windows import view_at


def current_snapshot(context: bpy.types.Context) -> Snapshot:
    """The targets as they are now, in the context's own 3D View or else the pinned ray's."""
    viewport = viewport_of(context)
    address = viewport.as_pointer() if viewport else state_of(context.scene).pinned_in
    view = view_at(address)
    layer = view.window.view_layer if view and view.window.scene == context.scene else None
    layer = layer or context.view_layer
    request = Request("VIEW", selected_ids(layer), viewport=address)
    return snapshot_for(layer, request, context.scene.raypoly.as_rendered)


def refresh_inspection(context: bpy.types.Context) -> None:
    state = state_of(context.scene)
    try:
        state.inspection = _inspect(context)
    except ValueError as error:
        state.inspection = Inspection(str(error))


def _inspect(context: bpy.types.Context) -> Inspection | None:
    settings = context.scene.raypoly
    state = state_of(context.scene)
    if settings.inspect == "PINNED":
        if state.pinned is None:
            return None
        ray = state.pinned
        snapshot = current_snapshot(context)
        engine = settings.engine.lower()
        hits = snapshot.world(engine).cast(
            *ray[:2], True, settings.method.lower(), ray.far, engine, min_distance=ray.near
        )
    elif state.result is None or state.plan is None:
        return None
    elif state.result.frames:
        raise ValueError("This result gathers several frames: cast one to inspect its rays")
    else:
        number = settings.inspect_ray
        result = state.result
        snapshot = state.plan.snapshot
        if number >= result.sources.count:
            raise ValueError(f"The result's rays are numbered 0 to {result.sources.count - 1:,}")
        ray = result.sources.rays(np.array([number], np.int64))
        hits = result.hits[slice(*np.searchsorted(result.hits.ray, [number, number + 1]))]

    origin = ray.origins[0]
    direction = ray.directions[0]
    step = min(settings.inspect_hit, len(hits) - 1)
    if step > 0 and hits.bounce[step]:
        origin = hits.position[hits.parent[step]]
        direction = hits.direction[step]
    if len(hits) and not settings.inspect_active:
        verb = "Hits"
        target = snapshot.targets[hits.target[step]]
        face = int(hits.face[step])
        part = int(hits.part[step])
    else:
        active = context.view_layer.objects.active
        indices = snapshot.targets_of(active.session_uid) if active else ()
        verb = "Against" if len(hits) else "No hit. Against"
        if not indices:
            lead = "" if len(hits) else "No hit. "
            return Inspection(f"{lead}Make a target active to test against it", origin, direction)
        target = snapshot.targets[indices[0]]
        face = max(_active_face_index(active), 0)
        part = -1
    inspection = _explained(f"{verb} {target.name}", target, part, face, origin, direction)
    if verb == "Hits" and settings.inspect == "RESULT" and state.result:
        return inspection._replace(facts=facts_at(state.result.world, hits, step))
    return inspection


def _explained(
    title: str, target: Target, part: int, face: int, origin: Array, direction: Array
) -> Inspection:
    if isinstance(target, Solid):
        on_part = Inspection(title, origin, direction)
        if part >= 0:
            leaf = target.leaves[part]
            on_part = _explained(
                f"{title}, on {leaf.name or 'a face'}", leaf, -1, face, origin, direction
            )
        return on_part._replace(solid=explain_solid(target, origin, direction))
    if isinstance(target, Quadric):
        return Inspection(title, origin, direction, explain_quadric(target, origin, direction))
    if not isinstance(target, Mesh):
        return Inspection(title, origin, direction)  # the lecture has no working for it
    working = explain_face(target, face, origin, direction)
    return Inspection(f"{title}, face {face}", origin, direction, working)


def _active_face_index(obj: bpy.types.Object) -> int:
    if obj.type != "MESH":
        return -1
    if not obj.data.is_editmode:
        return int(obj.data.polygons.active)
    faces = bmesh.from_edit_mesh(obj.data).faces
    return next((index for index, face in enumerate(faces) if face == faces.active), -1)


def active_face_picture(obj: bpy.types.Object, method: str) -> str:
    """The active face in its largest projection, fitted to the 20x20 grid."""
    index = max(_active_face_index(obj), 0)
    mesh = obj.data
    if mesh.is_editmode:
        faces = list(bmesh.from_edit_mesh(mesh).faces)
        corners = [v.co[:] for v in faces[index].verts] if index < len(faces) else []
    else:
        indices = mesh.polygons[index].vertices if index < len(mesh.polygons) else ()
        corners = [mesh.vertices[i].co[:] for i in indices]
    if not corners:
        raise ValueError(f"'{obj.name}' has no active face")
    flat = Projection(Polygons.single(corners)).start.T
    size = np.ptp(flat, axis=0).max() or 1.0
    fitted = (flat - (flat.min(axis=0) + flat.max(axis=0)) / 2) * (SIZE - 2) / size + SIZE / 2
    return f"{obj.name}, face {index}, method {method}\n{scan_convert(fitted, method)}\n"
