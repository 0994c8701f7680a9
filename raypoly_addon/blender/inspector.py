"""Choosing the ray and the target whose working the inspector shows."""

from typing import Any, NamedTuple

import bmesh
import numpy as np

from ..geometry.arithmetic import Array
from ..geometry.containment import Projection
from ..geometry.mesh import Mesh
from ..geometry.polygons import Polygons
from ..geometry.scan_conversion import SIZE, scan_convert
from ..tracing.inspection import FaceWorking, QuadricWorking, explain_face, explain_quadric
from .casting import Request, snapshot_for
from .scene import Snapshot, selected_ids, viewport_of
from .state import state_of


class Inspection(NamedTuple):
    title: str
    origin: Array | None = None
    direction: Array | None = None
    working: FaceWorking | QuadricWorking | None = None


def current_snapshot(context: Any) -> Snapshot:
    """The targets as they are now, in the context's own viewport if it has one."""
    state, viewport = state_of(context.scene), viewport_of(context)
    address = viewport.as_pointer() if viewport else state.pinned_in
    request = Request("VIEW", selected_ids(context.view_layer), None, address)
    return snapshot_for(context.scene, context.view_layer, request)


def refresh_inspection(context: Any) -> None:
    state = state_of(context.scene)
    try:
        state.inspection = _inspect(context)
    except ValueError as error:
        state.inspection = Inspection(str(error))


def _inspect(context: Any) -> Inspection | None:
    settings, state = context.scene.raypoly, state_of(context.scene)
    if settings.inspect == "PINNED":
        if state.pinned is None:
            return None
        ray, snapshot = state.pinned, current_snapshot(context)
        engine = settings.engine.lower()
        hits = snapshot.world(engine).cast(
            *ray[:2], True, settings.method.lower(), ray.far, engine, min_distance=ray.near
        )
    elif state.result is None:
        return None
    else:
        number, result, snapshot = settings.inspect_ray, state.result, state.plan.snapshot
        if number >= result.sources.count:
            raise ValueError(f"The result's rays are numbered 0 to {result.sources.count - 1:,}")
        ray = result.sources.rays(np.array([number]))
        hits = result.hits[slice(*np.searchsorted(result.hits.ray, [number, number + 1]))]

    origin, direction = ray.origins[0], ray.directions[0]
    step = min(settings.inspect_hit, len(hits) - 1)
    if step > 0 and hits.bounce[step]:
        origin, direction = hits.position[step - 1], hits.direction[step]
    if len(hits) and not settings.inspect_active:
        verb, target, face = "Hits", snapshot.targets[hits.target[step]], int(hits.face[step])
    else:
        active = context.view_layer.objects.active
        indices = snapshot.targets_of(active.session_uid) if active else ()
        verb = "Against" if len(hits) else "No hit. Against"
        if not indices:
            lead = "" if len(hits) else "No hit. "
            return Inspection(f"{lead}Make a target active to test against it", origin, direction)
        target, face = snapshot.targets[indices[0]], max(_active_face_index(active), 0)
    if not isinstance(target, Mesh):
        working = explain_quadric(target, origin, direction)
        return Inspection(f"{verb} {target.name}", origin, direction, working)
    title = f"{verb} {target.name}, face {face}"
    return Inspection(title, origin, direction, explain_face(target, face, origin, direction))


def _active_face_index(obj: Any) -> int:
    if obj.type != "MESH":
        return -1
    if not obj.data.is_editmode:
        return int(obj.data.polygons.active)
    faces = bmesh.from_edit_mesh(obj.data).faces
    return next((index for index, face in enumerate(faces) if face == faces.active), -1)


def active_face_picture(obj: Any, method: str) -> str:
    """The active face in its largest projection, fitted to the 20x20 grid."""
    index, mesh = max(_active_face_index(obj), 0), obj.data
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
