"""A scene as a render has it, without rendering.

Exporting a collection makes a render's dependency graph of the scene itself, and shows it to
handlers. A render would replace the Render Result and drop unkeyed changes, and a copy of the
scene has no physics caches.
"""

import os
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import Generic, TypeVar

import bpy

from .cautions import WITH_FACES
from .evaluation import BORROWED_NAME, anchor_for, borrowing, set_quietly

_Read = TypeVar("_Read")


def read_rendered(
    view_layer: bpy.types.ViewLayer,
    objects: Collection[bpy.types.Object],
    read: Callable[[bpy.types.Depsgraph], _Read],
    even_if_hidden: bool = False,
) -> _Read:
    """Call `read` with a render's graph of these objects, and return what it returns."""
    for obj in objects:
        if obj.mode == "EDIT":
            obj.update_from_editmode()

    # Export a borrowed collection of the objects, and catch the graph that Blender makes for it.
    with borrowing(view_layer) as borrowed:
        collection = bpy.data.collections.new(BORROWED_NAME)
        borrowed.append(collection)
        anchor = anchor_for(objects if even_if_hidden else (), borrowed)
        for obj in {*objects, anchor}:
            collection.objects.link(obj)
        reader = _Reader(view_layer.id_data, read)
        with bpy.context.temp_override(scene=reader.scene, view_layer=view_layer), reader.waiting():
            _export_to_nowhere(collection)

    if reader.error:
        raise reader.error
    if not reader.results:
        raise ValueError("This build of Blender cannot give the scene as rendered")
    return reader.results[0]


class _Reader(Generic[_Read]):
    """The handlers that call `read` once, when the exporter's graph has been evaluated.

    A new graph plays keyframes only if the frame changes between its making and its evaluation.
    Blender updates the viewport as it calls the operator. So the frame is put off after that
    update, and put back before the next, which is the new graph's.
    """

    def __init__(self, scene: bpy.types.Scene, read: Callable[[bpy.types.Depsgraph], _Read]):
        self.scene = scene
        self.read = read
        self.subframe = scene.frame_subframe
        self.was_put_off = False
        self.results: list[_Read] = []
        self.error: Exception | None = None

    def put_back(self, *_: object) -> None:
        set_quietly(self.scene, "frame_subframe", self.subframe)

    def after_update(self, scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
        if depsgraph.mode != "RENDER":
            if not self.was_put_off:
                self.was_put_off = True
                set_quietly(self.scene, "frame_subframe", (self.subframe + 0.5) % 1)
        elif self.was_put_off and not self.results:
            try:
                self.results.append(self.read(depsgraph))
            except Exception as error:  # Blender would print it and carry on
                self.error = error

    @contextmanager
    def waiting(self) -> Iterator[None]:
        handlers = bpy.app.handlers
        handlers.depsgraph_update_pre.insert(0, self.put_back)
        handlers.depsgraph_update_post.append(self.after_update)
        try:
            yield
        finally:
            handlers.depsgraph_update_pre.remove(self.put_back)
            handlers.depsgraph_update_post.remove(self.after_update)
            self.put_back()


def _export_to_nowhere(collection: bpy.types.Collection) -> None:
    if "stl_export" not in dir(bpy.ops.wm):
        return
    export = bpy.ops.wm.stl_export
    has_modes = "evaluation_mode" in export.get_rna_type().properties
    export(
        filepath=os.devnull,
        collection=collection.name,
        export_selected_objects=True,
        # Without it, 4.2 crashes on a selected object that has no mesh of its own.
        apply_modifiers=any(
            o.type in WITH_FACES - {"MESH"} for o in bpy.context.view_layer.objects.selected
        ),
        use_batch=False,
        ascii_format=False,
        **({"evaluation_mode": "DAG_EVAL_RENDER"} if has_modes else {}),
    )
