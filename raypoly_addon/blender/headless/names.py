"""Finding the objects that flags name."""

import bpy

from ..reading.visibility import with_backdrops


def object_named(view_layer: bpy.types.ViewLayer, name: str) -> bpy.types.Object:
    """The one object with this name. Its full name, which has its library's, is tried first."""
    objects = {obj for layer in with_backdrops(view_layer) for obj in layer.id_data.objects}
    matches = [obj for obj in objects if obj.name_full == name]
    if not matches:
        matches = [obj for obj in objects if obj.name == name]
    if not matches:
        raise ValueError(f"the scene '{view_layer.id_data.name}' has no object named '{name}'")
    if len(matches) > 1:
        listed = " or ".join(sorted(f"'{obj.name_full}'" for obj in matches))
        raise ValueError(f"several libraries have an object named '{name}': give {listed}")
    return matches[0]
