"""Which objects the viewport or a render shows, and what each is called."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import bpy

Ids = frozenset[int]  # session_uid, which outlives undo and renaming


class Shown(NamedTuple):
    """A drawn object or instance. It is valid only until the iteration's next step."""

    item: bpy.types.DepsgraphObjectInstance
    owner: bpy.types.Object  # the original that a click on it would select


def viewport_of(context: bpy.types.Context) -> bpy.types.SpaceView3D | None:
    """The context's 3D View, or None if it is in another editor or in none."""
    space = getattr(context, "space_data", None)
    return space if space and space.type == "VIEW_3D" else None


def with_backdrops(view_layer: bpy.types.ViewLayer) -> list[bpy.types.ViewLayer]:
    """The view layer, then the one that Blender takes from each background set behind it."""
    layers = [view_layer]
    scene = view_layer.id_data.background_set
    while scene and all(layer.id_data != scene for layer in layers):
        layers.append(next((each for each in scene.view_layers if each.use), scene.view_layers[0]))
        scene = scene.background_set
    return layers


def selected_ids(view_layer: bpy.types.ViewLayer) -> Ids:
    return frozenset(obj.session_uid for obj in view_layer.objects.selected)


def shown_ids(view_layer: bpy.types.ViewLayer, viewport: bpy.types.SpaceView3D | None) -> Ids:
    """The objects that are visible, in this 3D View if one is given."""
    return frozenset(
        obj.session_uid
        for layer in with_backdrops(view_layer)
        for obj in layer.objects
        if obj.visible_get(view_layer=layer, viewport=viewport)
    )


def enabled_ids(view_layer: bpy.types.ViewLayer, switch: str = "hide_viewport") -> Ids:
    """The objects that are evaluated for the viewport, or with "hide_render" for a render."""

    def within(branch: bpy.types.LayerCollection) -> Iterator[bpy.types.Object]:
        if not getattr(branch.collection, switch):
            if not branch.exclude:
                yield from branch.collection.objects
            for child in branch.children:
                yield from within(child)

    objects = (o for layer in with_backdrops(view_layer) for o in within(layer.layer_collection))
    return frozenset(obj.session_uid for obj in objects if not getattr(obj, switch))


def shown_objects(depsgraph: bpy.types.Depsgraph) -> Iterator[Shown]:
    """Each drawn object or instance."""
    for item in depsgraph.object_instances:
        if item.show_self:
            yield Shown(item, (item.parent if item.is_instance else item.object).original)


class Names:
    """An object's own name, with its library's if it is linked and the scene has a namesake."""

    def __init__(self, scene: bpy.types.Scene) -> None:
        self.scene = scene
        scenes = [layer.id_data for layer in with_backdrops(scene.view_layers[0])]
        objects = {obj for each in scenes for obj in each.objects} if bpy.data.libraries else ()
        uses = Counter(obj.name for obj in objects)
        self._shared = {name for name, count in uses.items() if count > 1}

    def of(self, obj: bpy.types.Object) -> str:
        return str(obj.original.name_full if obj.name in self._shared else obj.name)
