"""Operators gather settings, call the library and report."""

import bpy

from . import (
    cast,
    convert,
    dragging,
    export,
    optics,
    output,
    picking,
    probe,
    quadrics,
    solids,
    sources,
)

_register_classes, _unregister_classes = bpy.utils.register_classes_factory(
    (
        *cast.CLASSES,
        *quadrics.CLASSES,
        *optics.CLASSES,
        *sources.CLASSES,
        *dragging.CLASSES,
        *picking.CLASSES,
        *solids.CLASSES,
        *convert.CLASSES,
        *output.CLASSES,
        *export.CLASSES,
        *probe.CLASSES,
    )
)


def register() -> None:
    _register_classes()
    probe.register_tools()


def unregister() -> None:
    probe.unregister_tools()
    _unregister_classes()
