"""Choosing a scene's targets, and reading them."""

from functools import cache, partial
from typing import NamedTuple

import bpy

from ...casting.world import World
from .. import properties
from .access import require_access
from .evaluation import Evaluator, depsgraph_of, evaluating
from .images import KnownImages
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

    owners: Ids  # the objects that are targets, or whose instances are
    view_layer: str  # its name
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
    """The scene's targets as a world.

    Objects that cannot be used are left out, and named in the world's `warnings`.
    `with_surface` reads now what `surface_at` would read later, when the scene may have changed.
    """
    require_access()
    context = bpy.context
    scene = scene or (view_layer.id_data if view_layer else context.scene)
    view_layer = view_layer or (
        context.view_layer if scene == context.scene else scene.view_layers[0]
    )

    with properties.available():
        depsgraph_of(scene, view_layer)  # brings the view layer up to date
        choice = choose(
            view_layer,
            viewport=viewport or viewport_of(context),
            collection=collection,
            among=selected_ids(view_layer) if selected_only else None,
            as_rendered=as_rendered,
        )
        choice = choice._replace(with_shading=with_surface)
        snapshot = take_snapshot(view_layer, choice, meshes={}, images={})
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
    """The choice of all that is shown, narrowed to `collection` and `among` if they are given."""
    if as_rendered:
        # The render's own graph leaves out what it hides, on this frame.
        owners = frozenset(obj.session_uid for obj in _objects(view_layer))
    else:
        owners = shown_ids(view_layer, viewport)
    if collection:
        owners &= {obj.session_uid for obj in collection.all_objects}
    if among is not None:
        owners &= among

    render = view_layer.id_data.render
    limits = render.simplify_subdivision_render, render.simplify_child_particles_render
    simplify = limits if as_rendered and render.use_simplify else ()
    return Choice(owners, view_layer.name, as_rendered, simplify)


def take_snapshot(
    view_layer: bpy.types.ViewLayer, choice: Choice, meshes: KnownMeshes, images: KnownImages
) -> Snapshot:
    """Read the chosen targets. `meshes` and `images` have those that need no reading, and gain."""
    solids = _read_solids(view_layer, choice.as_rendered)
    read_shaded = None
    if not choice.with_shading:
        read_shaded = partial(_shaded, view_layer.id_data.session_uid, choice, images)

    def read(depsgraph: bpy.types.Depsgraph) -> Snapshot:
        reader = KindReader(
            view_layer,
            owners=choice.owners,
            solids=solids,
            as_rendered=choice.as_rendered,
            meshes=meshes,
            images=images if choice.with_shading else None,
        )
        rows = walk(depsgraph, reader)
        return Snapshot(
            rows=rows,
            warnings=list(reader.warnings),
            involved=reader.involved,
            solids=solids,
            read_shaded=read_shaded,
            instanced_sources=reader.instanced_sources,
        )

    if not choice.as_rendered:
        return read(depsgraph_of(view_layer.id_data, view_layer))
    chosen = [obj for obj in _objects(view_layer) if obj.session_uid in choice.owners]
    return read_rendered(view_layer, chosen, read)


def _shaded(scene_id: int, choice: Choice, images: KnownImages) -> list[Kind]:
    """The scene's kinds as they are now, with shading. There are none if the scene is gone."""
    require_access()
    scene = next((scene for scene in bpy.data.scenes if scene.session_uid == scene_id), None)
    if scene is None or choice.view_layer not in scene.view_layers:
        return []
    with properties.available():
        layer = scene.view_layers[choice.view_layer]
        choice = choice._replace(with_shading=True)
        return take_snapshot(layer, choice, meshes={}, images=images).rows.kinds


def _read_solids(view_layer: bpy.types.ViewLayer, as_rendered: bool) -> Solids:
    """Every solid that is no part of another, whether or not it and its parts are shown."""
    solids = solids_in(view_layer)
    if not solids:
        return Solids(read={}, parts=frozenset(), has_hidden_parts=False)
    names = Names(view_layer.id_data)
    parts = parts_only(solids, view_layer.id_data)
    needed = {*solids, *all_parts(solids, view_layer.id_data)}

    def read(evaluated: Evaluator) -> dict[int, ReadSolid]:
        return {o.session_uid: read_solid(o, evaluated, names) for o in solids if o not in parts}

    def read_graph(graph: bpy.types.Depsgraph) -> dict[int, ReadSolid]:
        return read(lambda obj: obj.evaluated_get(graph))

    if as_rendered:
        outermost = read_rendered(view_layer, needed, read_graph, even_if_hidden=True)
    else:
        with evaluating(view_layer, needed) as evaluated:
            outermost = read(evaluated)

    needed_ids = {obj.session_uid for obj in needed}
    return Solids(
        read=outermost,
        parts=frozenset(obj.session_uid for obj in parts),
        has_hidden_parts=not needed_ids <= enabled_ids(view_layer),
    )


def _objects(view_layer: bpy.types.ViewLayer) -> list[bpy.types.Object]:
    return [obj for layer in with_backdrops(view_layer) for obj in layer.objects]
