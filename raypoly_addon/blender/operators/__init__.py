"""Operators gather settings, call the library and report."""

import bpy

from . import (
    animation,
    cast,
    convert,
    datasets,
    detector,
    dragging,
    export,
    lens_files,
    lesson,
    measure,
    optics,
    output,
    picking,
    picture,
    probe,
    quadrics,
    ray_meshes,
    solids,
    sources,
    survey_output,
)

_register_classes, _unregister_classes = bpy.utils.register_classes_factory(
    (
        *cast.CLASSES,
        *animation.CLASSES,
        *datasets.CLASSES,
        *quadrics.CLASSES,
        *optics.CLASSES,
        *sources.CLASSES,
        *dragging.CLASSES,
        *picking.CLASSES,
        *solids.CLASSES,
        *convert.CLASSES,
        *output.CLASSES,
        *ray_meshes.CLASSES,
        *export.CLASSES,
        *detector.CLASSES,
        *lens_files.CLASSES,
        *measure.CLASSES,
        *survey_output.CLASSES,
        *probe.CLASSES,
        *lesson.CLASSES,
        *picture.CLASSES,
    )
)


def register() -> None:
    _register_classes()
    probe.register_tools()


def unregister() -> None:
    probe.unregister_tools()
    _unregister_classes()
