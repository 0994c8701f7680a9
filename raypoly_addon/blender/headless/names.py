"""Finding the objects that flags name."""

import bpy

from ..reading.visibility import with_backdrops


def object_named(view_layer: bpy.types.ViewLayer, name: str) -> bpy.types.Object:
    objects = {o for layer in with_backdrops(view_layer) for o in layer.id_data.objects}
    found = [o for o in objects if o.name_full == name] or [o for o in objects if o.name == name]
    if not found:
        raise ValueError(f"the scene '{view_layer.id_data.name}' has no object named '{name}'")
    if len(found) > 1:
        listed = " or ".join(sorted(f"'{obj.name_full}'" for obj in found))
        raise ValueError(f"several libraries have an object named '{name}': give {listed}")
    return found[0]
