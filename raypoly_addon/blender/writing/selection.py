"""Selecting what an operator has added."""

import bpy


def select_only(context: bpy.types.Context, obj: bpy.types.Object) -> None:
    """Make this the active object, and the only one that is selected."""
    for other in context.selected_objects:
        other.select_set(False)
    obj.select_set(True)
    context.view_layer.objects.active = obj
