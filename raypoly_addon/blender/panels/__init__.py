"""The RayPoly tab of the sidebar, and the menu entries."""

import bpy

from . import (
    classes,
    detector,
    figures,
    gizmos,
    jobs,
    measure,
    menus,
    messages,
    objects,
    options,
    preferences,
    results,
    shapes,
    solids,
)

_register_classes, _unregister_classes = bpy.utils.register_classes_factory(
    (
        *menus.CLASSES,
        *jobs.CLASSES,
        *detector.CLASSES,
        *classes.CLASSES,
        *figures.CLASSES,
        *measure.CLASSES,
        *options.CLASSES,
        *results.CLASSES,
        *solids.CLASSES,
        *shapes.CLASSES,
        *objects.CLASSES,
        *messages.CLASSES,
        *gizmos.CLASSES,
        *preferences.CLASSES,
    )
)


def register() -> None:
    _register_classes()
    for menu, entry in menus.ENTRIES:
        getattr(bpy.types, menu).append(entry)


def unregister() -> None:
    for menu, entry in menus.ENTRIES:
        getattr(bpy.types, menu).remove(entry)
    _unregister_classes()
