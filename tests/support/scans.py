"""Scenes with scanners."""

import bpy

from .scenes import assign


def scanner(preset="VLP-16", location=(0, 0, 0), **settings):
    bpy.ops.raypoly.add_source(pattern="SCANNER", preset=preset, location=location)
    return assign(bpy.context.object.raypoly_rays, **{"steps": 120, **settings}).id_data


def driven(obj, name, *expressions):
    """Drive each component of a property by an expression in `frame`, unless that is None."""
    for axis, expression in enumerate(expressions):
        if expression is not None:
            obj.driver_add(name, axis).driver.expression = str(expression)
    return obj


def gathered(**options):
    assert bpy.ops.raypoly.cast_animation(**options) == {"FINISHED"}
    return bpy.context.scene.raypoly.hits
