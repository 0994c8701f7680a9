"""Getting objects evaluated, however they are hidden.

Blender evaluates only what it shows. The rest is reached through data blocks that are borrowed
for one reading, and that no scene of the user's contains: adding to a scene would mark its physics
caches as outdated.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager

import bpy

from .visibility import Ids, enabled_ids

Evaluator = Callable[[bpy.types.Object], bpy.types.Object]  # from an original
BORROWED_NAME = ".RayPoly"
_SCENE_SETTINGS = ("frame_start", "frame_end", "frame_current", "frame_subframe")
_RENDER_SETTINGS = (
    "fps", "fps_base", "frame_map_old", "frame_map_new", "use_simplify", "simplify_subdivision"
)  # fmt: skip
_borrowings: list[list[bpy.types.ID]] = []


def depsgraph_of(scene: bpy.types.Scene, view_layer: bpy.types.ViewLayer) -> bpy.types.Depsgraph:
    """The viewport's dependency graph for this view layer, brought up to date."""
    context = bpy.context
    if (context.scene, context.view_layer) == (scene, view_layer):
        return context.evaluated_depsgraph_get()
    with context.temp_override(scene=scene, view_layer=view_layer):
        return context.evaluated_depsgraph_get()


@contextmanager
def evaluating(
    view_layer: bpy.types.ViewLayer, objects: Collection[bpy.types.Object]
) -> Iterator[Evaluator]:
    """Yields a function that gives any of these objects evaluated, with viewport settings."""
    scene = view_layer.id_data
    viewport = depsgraph_of(scene, view_layer)
    hidden = {obj for obj in objects if not obj.visible_get(view_layer=view_layer)}
    enabled = enabled_ids(view_layer) if hidden else frozenset()
    disabled = {obj for obj in hidden if obj.session_uid not in enabled}
    if not disabled:
        yield lambda obj: obj.evaluated_get(viewport)
        return

    # The viewport does not evaluate disabled objects, so a borrowed scene does.
    with borrowing(view_layer) as borrowed:
        stand_in = _stand_in(scene)
        borrowed.append(stand_in)
        stand_in.collection.objects.link(anchor_for(disabled, borrowed))
        spare = _evaluated(stand_in, current=enabled)
        viewport = depsgraph_of(scene, view_layer)
        yield lambda obj: obj.evaluated_get(spare if obj in disabled else viewport)


@contextmanager
def evaluating_copy(
    view_layer: bpy.types.ViewLayer, obj: bpy.types.Object, change: Callable[[bpy.types.Mesh], None]
) -> Iterator[bpy.types.Mesh]:
    """What an object's modifiers would make of its mesh after a change."""
    with borrowing(view_layer) as borrowed:
        stand_in = _stand_in(view_layer.id_data)
        twin = obj.copy()
        borrowed += [stand_in, twin]
        mesh = obj.data.copy()
        borrowed.append(mesh)
        twin.data = mesh
        twin.hide_viewport = False
        change(mesh)
        stand_in.collection.objects.link(twin)
        yield twin.evaluated_get(spare_graph(stand_in)).data


def is_borrowing() -> bool:
    """Whether the updates that Blender now reports are RayPoly's own."""
    return bool(_borrowings)


@contextmanager
def borrowing(view_layer: bpy.types.ViewLayer) -> Iterator[list[bpy.types.ID]]:
    """Data blocks put in the list are removed again, and no handler of RayPoly's hears of them."""
    windows = (window for manager in bpy.data.window_managers for window in manager.windows)
    layers = {view_layer, *(window.view_layer for window in windows)}
    for layer in layers:
        layer.update()
    _borrowings.append([])
    try:
        yield _borrowings[-1]
    finally:
        try:
            bpy.data.batch_remove(_borrowings[-1])
            for layer in layers:
                layer.update()
        finally:
            _borrowings.pop()


def anchor_for(
    objects: Collection[bpy.types.Object], borrowed: list[bpy.types.ID]
) -> bpy.types.Object:
    """An empty that instances these, which has Blender evaluate them even if they are disabled.

    A driver would too, but making one has every window play its frame again.
    """
    anchor = bpy.data.objects.new(BORROWED_NAME, None)
    borrowed.append(anchor)
    members = bpy.data.collections.new(BORROWED_NAME)
    borrowed.append(members)
    for obj in objects:
        members.objects.link(obj)
    anchor.instance_type = "COLLECTION"
    anchor.instance_collection = members
    return anchor


def set_quietly(scene: bpy.types.Scene, name: str, value: float) -> None:
    """Set a scene's property. Unlike an assignment, this tells no dependency graph or window."""
    scenes = bpy.data.scenes
    scenes.foreach_set(name, [value if each == scene else getattr(each, name) for each in scenes])


def _stand_in(scene: bpy.types.Scene) -> bpy.types.Scene:
    """An empty scene at the same moment."""
    stand_in = bpy.data.scenes.new(BORROWED_NAME)
    for name in _SCENE_SETTINGS:
        set_quietly(stand_in, name, getattr(scene, name))
    for name in _RENDER_SETTINGS:
        if getattr(stand_in.render, name) != getattr(scene.render, name):
            setattr(stand_in.render, name, getattr(scene.render, name))
    if scene.rigidbody_world:
        stand_in.background_set = scene  # a parent may be one of its bodies
    return stand_in


def spare_graph(borrowed_scene: bpy.types.Scene) -> bpy.types.Depsgraph:
    """An evaluated dependency graph of a borrowed scene.

    `layer.update()` would make one too, but one that writes back to the originals.
    """
    layer = borrowed_scene.view_layers[0]
    borrowed_scene.statistics(layer)
    if layer.depsgraph is None:
        borrowed_scene.frame_set(
            borrowed_scene.frame_current, subframe=borrowed_scene.frame_subframe
        )
    layer.depsgraph.update()
    return layer.depsgraph


def _evaluated(stand_in: bpy.types.Scene, current: Ids) -> bpy.types.Depsgraph:
    """The stand-in's dependency graph, with keyframes played where that is needed.

    A new graph starts from stored values, which follow keyframes only on `current` objects. It
    plays keyframes when it finds the frame changed, at the price of any unkeyed change.
    """
    depsgraph = spare_graph(stand_in)
    subframe = stand_in.frame_subframe

    # If an action has users besides the current objects, leave the moment and come back to it.
    animated = (o for o in bpy.data.objects if o.animation_data and o.session_uid in current)
    played = Counter(obj.animation_data.action for obj in animated)
    actions = [block.original for block in depsgraph.ids if isinstance(block, bpy.types.Action)]
    if any(action.users - action.use_fake_user > played[action] for action in actions):
        for moment in ((subframe + 0.5) % 1, subframe):
            set_quietly(stand_in, "frame_subframe", moment)
            depsgraph.update()
    return depsgraph
