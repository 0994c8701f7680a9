"""Choosing the ray and the target whose working the inspector shows."""

from typing import NamedTuple

import bmesh
import bpy
import numpy as np

from ...casting.sources import Rays
from ...engines.hits import Hits
from ...explain.edges import Stepping, deciding_method, explain_edges
from ...explain.faces import FaceWorking, explain_face
from ...explain.paths import facts_at
from ...explain.quadrics import explain_quadric
from ...explain.solids import explain_solid
from ...geometry.containment import Projection
from ...geometry.polygons import Polygons
from ...geometry.scan_conversion import grid_round, scan_convert
from ...geometry.vectors import unit_or_zero
from ...support.arrays import Floats
from ...targets.lens.lens import Lens
from ...targets.mesh.mesh import Mesh
from ...targets.quadric.quadric import Quadric
from ...targets.target import Target
from ..reading.snapshot import Snapshot
from ..reading.sources import pattern_frame
from ..reading.visibility import selected_ids, viewport_of
from .casting import snapshot_for
from .plans import Request
from .state import Inspection, state_of
from .windows import view_at

_TRACE = 1e-6


class _InspectedRay(NamedTuple):
    ray: Rays  # only one
    hits: Hits
    snapshot: Snapshot  # what it was cast at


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
    """Work out the scene's inspection again. An error becomes its title."""
    state = state_of(context.scene)
    try:
        state.inspection = _inspect(context)
    except ValueError as error:
        state.inspection = Inspection(str(error))


def shown_inspection(scene: bpy.types.Scene) -> Inspection | None:
    """The scene's inspection, while the inspector is open."""
    return state_of(scene).inspection if scene.raypoly.show_inspector else None


def shown_edges(scene: bpy.types.Scene) -> Stepping | None:
    """The chosen method's working at the chosen step, if the inspected ray meets a face's plane."""
    settings = scene.raypoly
    inspection = state_of(scene).inspection
    face = inspection.working if inspection else None
    if not isinstance(face, FaceWorking) or not face.meets_plane:
        return None
    method = settings.inspect_method.lower()
    if method == "cast":
        method = deciding_method(face, settings.method.lower())
    is_stepping = 0 < settings.inspect_step <= len(face.outline)
    return Stepping(explain_edges(face, method), settings.inspect_step - 1 if is_stepping else None)


def _inspect(context: bpy.types.Context) -> Inspection | None:
    settings = context.scene.raypoly
    state = state_of(context.scene)
    if settings.inspect == "RESULT":
        inspected = _result_ray(context.scene)
    else:
        given = state.pinned if settings.inspect == "PINNED" else _ray_of_object(context)
        inspected = given and _cast_now(context, given)
    if inspected is None:
        return None
    ray, hits, snapshot = inspected

    # After a bounce, the path segment to the chosen hit starts at the hit before it.
    origin = ray.origins[0]
    direction = ray.directions[0]
    step = min(settings.inspect_hit, len(hits) - 1)
    if step > 0 and hits.bounce[step]:
        origin = hits.position[hits.parent[step]]
        direction = hits.direction[step]

    if not len(hits) or settings.inspect_active:
        return _against_active(context, inspected, origin, direction)

    target = snapshot.targets[hits.target[step]]
    inspection = _explained(
        f"Hits {target.name}",
        target,
        part=int(hits.part[step]),
        face=int(hits.face[step]),
        origin=origin,
        direction=direction,
    )
    if settings.inspect == "RESULT" and state.result:
        return inspection._replace(facts=facts_at(state.result.world, hits, step))
    return inspection


def _ray_of_object(context: bpy.types.Context) -> Rays | None:
    """The ray along the chosen object's axis, or None if that is not in the scene."""
    obj = context.scene.raypoly.inspect_object
    if obj is None or obj not in context.scene.objects[:]:
        return None
    context.view_layer.update()
    matrix, rotation = pattern_frame(obj)

    # A turn of 90 degrees in float32 leaves a trace, and such a ray is meant to be parallel.
    direction = np.where(abs(rotation[:, 2]) < _TRACE, 0.0, rotation[:, 2])
    return Rays(origins=matrix[None, :3, 3], directions=unit_or_zero(direction[None]))


def _cast_now(context: bpy.types.Context, ray: Rays) -> _InspectedRay:
    """One ray, with all its hits on the targets as they are now."""
    settings = context.scene.raypoly
    snapshot = current_snapshot(context)
    engine = settings.engine.lower()
    hits = snapshot.world(engine).cast(
        ray.origins,
        ray.directions,
        all_hits=True,
        method=settings.method.lower(),
        max_distance=ray.far,
        engine=engine,
        min_distance=ray.near,
    )
    return _InspectedRay(ray, hits, snapshot)


def _result_ray(scene: bpy.types.Scene) -> _InspectedRay | None:
    """The chosen ray of the last result, with the hits that it has there."""
    state = state_of(scene)
    result = state.result
    if result is None or state.plan is None:
        return None
    if result.frames:
        raise ValueError("This result gathers several frames: cast one to inspect its rays")
    number = scene.raypoly.inspect_ray
    if number >= result.sources.count:
        raise ValueError(f"The result's rays are numbered 0 to {result.sources.count - 1:,}")

    ray = result.sources.rays(np.array([number], np.int64))
    first, end = np.searchsorted(result.hits.ray, [number, number + 1])
    return _InspectedRay(ray, result.hits[first:end], state.plan.snapshot)


def _against_active(
    context: bpy.types.Context, inspected: _InspectedRay, origin: Floats, direction: Floats
) -> Inspection:
    """The working for the active object and its active face, whatever the ray hits.

    An object that is moved to move the ray is itself active, so its parent stands in for it.
    """
    lead = "" if len(inspected.hits) else "No hit. "
    settings = context.scene.raypoly
    active = context.view_layer.objects.active
    if settings.inspect == "OBJECT" and not settings.inspect_active:
        active = settings.inspect_object.parent or active
    indices = inspected.snapshot.targets_of(active.session_uid) if active else ()
    if not indices:
        return Inspection(f"{lead}Make a target active to test against it", origin, direction)

    target = inspected.snapshot.targets[indices[0]]
    face = max(_active_face_index(active), 0)
    title = f"{lead}Against {target.name}"
    return _explained(title, target, part=-1, face=face, origin=origin, direction=direction)


def _explained(
    title: str, target: Target, part: int, face: int, origin: Floats, direction: Floats
) -> Inspection:
    """The working for one ray and one target. `part` is the hit's own, or -1."""
    if target.has_parts:
        on_part = Inspection(title, origin, direction)
        if part >= 0:
            leaf = _leaf_to_explain(target, part)
            title = f"{title}, on {leaf.name or 'a face'}"
            on_part = _explained(
                title, leaf, part=-1, face=face, origin=origin, direction=direction
            )
        return on_part._replace(solid=explain_solid(target, origin, direction))
    if isinstance(target, Quadric):
        return Inspection(title, origin, direction, explain_quadric(target, origin, direction))
    if not isinstance(target, Mesh):
        return Inspection(title, origin, direction)  # the lecture has no working for it
    working = explain_face(target, face, origin, direction)
    return Inspection(f"{title}, face {face}", origin, direction, working)


def _leaf_to_explain(target: Target, part: int) -> Target:
    """The mesh or quadric that a part is. A lens has several parts, which are each a quadric."""
    leaves = target.leaves
    leaf = leaves[part]
    if isinstance(leaf, Lens):
        return leaf.as_quadric(part - leaves.index(leaf)) or leaf
    return leaf


def _active_face_index(obj: bpy.types.Object) -> int:
    if obj.type != "MESH":
        return -1
    if not obj.data.is_editmode:
        return int(obj.data.polygons.active)
    faces = bmesh.from_edit_mesh(obj.data).faces
    return next((index for index, face in enumerate(faces) if face == faces.active), -1)


def active_face_picture(obj: bpy.types.Object, method: str) -> str:
    """The active face in its largest projection, scan-converted as text on the 20x20 grid."""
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
    corner, cell = grid_round(flat)
    fitted = (flat - corner) / cell
    return f"{obj.name}, face {index}, method {method}\n{scan_convert(fitted, method)}\n"
