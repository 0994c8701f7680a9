"""Choosing a scene's targets, and reading them."""

from functools import cache, partial
from typing import NamedTuple

import bpy

from ...casting.world import World
from .. import properties
from .access import require_access
from .evaluation import Evaluator, depsgraph_of, evaluating
from .kinds import Kind, KindReader, KnownMeshes, Solids
from .rendering import read_rendered
from .snapshot import Snapshot
from .solids import ReadSolid, all_parts, parts_only, read_solid, solids_in
from .visibility import (
    Ids,
    Names,
    enabled_ids,
    selected_ids,
    shown_ids,
    viewport_of,
    with_backdrops,
)
from .walking import walk


class Choice(NamedTuple):
    """Which objects are targets. While it and they stay the same, so does their snapshot."""

    owners: Ids
    view_layer: str
    as_rendered: bool
    simplify: tuple[float, ...]  # Blender reports no object as changed by a render's settings
    with_shading: bool = False


def read_scene(
    scene: bpy.types.Scene | None = None,
    *,
    collection: bpy.types.Collection | None = None,
    selected_only: bool = False,
    view_layer: bpy.types.ViewLayer | None = None,
    viewport: bpy.types.SpaceView3D | None = None,
    engine: str = "auto",
    as_rendered: bool = False,
    with_surface: bool = False,
) -> World:
    """Objects that cannot be used are left out, and named in the world's `warnings`.

    `with_surface` reads now what `surface_at` would read later, when the scene may have changed.
    """
    require_access()
    context = bpy.context
    scene = scene or (view_layer.id_data if view_layer else context.scene)
    view_layer = view_layer or (
        context.view_layer if scene == context.scene else scene.view_layers[0]
    )
    with properties.available():
        depsgraph_of(scene, view_layer)
        chosen = selected_ids(view_layer) if selected_only else None
        choice = choose(
            view_layer, viewport or viewport_of(context), collection, chosen, as_rendered
        )
        snapshot = take_snapshot(view_layer, choice._replace(with_shading=with_surface), {})
    world = snapshot.world(engine)
    world.shaded_kinds = cache(world.shaded_kinds)
    world.notes = [*snapshot.warnings, *snapshot.cautions.values()]
    return world


def choose(
    view_layer: bpy.types.ViewLayer,
    viewport: bpy.types.SpaceView3D | None,
    collection: bpy.types.Collection | None,
    among: Ids | None,
    as_rendered: bool,
) -> Choice:
    if as_rendered:
        # The render's own graph leaves out what it hides, on this frame.
        owners = frozenset(obj.session_uid for obj in _objects(view_layer))
    else:
        owners = shown_ids(view_layer, viewport)
    if collection:
        owners &= {obj.session_uid for obj in collection.all_objects}
    render = view_layer.id_data.render
    limits = render.simplify_subdivision_render, render.simplify_child_particles_render
    simplify = limits if as_rendered and render.use_simplify else ()
    owners = owners if among is None else owners & among
    return Choice(owners, view_layer.name, as_rendered, simplify)


def take_snapshot(view_layer: bpy.types.ViewLayer, choice: Choice, meshes: KnownMeshes) -> Snapshot:
    solids = _read_solids(view_layer, choice.as_rendered)
    again = (
        None if choice.with_shading else partial(_shaded, view_layer.id_data.session_uid, choice)
    )

    def read(depsgraph: bpy.types.Depsgraph) -> Snapshot:
        reader = KindReader(
            view_layer, choice.owners, solids, choice.as_rendered, meshes, choice.with_shading
        )
        rows = walk(depsgraph, reader)
        warnings = list(reader.warnings)
        return Snapshot(rows, warnings, reader.involved, solids, again, reader.instanced_sources)

    if not choice.as_rendered:
        return read(depsgraph_of(view_layer.id_data, view_layer))
    chosen = [obj for obj in _objects(view_layer) if obj.session_uid in choice.owners]
    return read_rendered(view_layer, chosen, read)


def _shaded(scene_id: int, choice: Choice) -> list[Kind]:
    require_access()
    scene = next((scene for scene in bpy.data.scenes if scene.session_uid == scene_id), None)
    if scene is None or choice.view_layer not in scene.view_layers:
        return []
    with properties.available():
        layer = scene.view_layers[choice.view_layer]
        return take_snapshot(layer, choice._replace(with_shading=True), {}).rows.kinds


def _read_solids(view_layer: bpy.types.ViewLayer, as_rendered: bool) -> Solids:
    solids = solids_in(view_layer)
    if not solids:
        return Solids({}, frozenset(), False)
    names = Names(view_layer.id_data)
    parts = parts_only(solids, view_layer.id_data)
    needed = {*solids, *all_parts(solids, view_layer.id_data)}

    def read(evaluated: Evaluator) -> dict[int, ReadSolid]:
        return {o.session_uid: read_solid(o, evaluated, names) for o in solids if o not in parts}

    if as_rendered:
        found = read_rendered(
            view_layer,
            needed,
            lambda graph: read(lambda obj: obj.evaluated_get(graph)),
            even_if_hidden=True,
        )
    else:
        with evaluating(view_layer, needed) as evaluated:
            found = read(evaluated)
    has_hidden = not {obj.session_uid for obj in needed} <= enabled_ids(view_layer)
    return Solids(found, frozenset(obj.session_uid for obj in parts), has_hidden)


def _objects(view_layer: bpy.types.ViewLayer) -> list[bpy.types.Object]:
    return [obj for layer in with_backdrops(view_layer) for obj in layer.objects]
