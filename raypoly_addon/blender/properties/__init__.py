"""What RayPoly stores in a .blend file.

Names, enum numbers and defaults are the file format: Blender saves only values that were set.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import bpy

from .common import ASPHERE_VERSION, FORMAT_VERSION, SCENE_VERSION, SURVEY_VERSION
from .optic import OpticSettings, is_optic, needs_version_2
from .quadric import QuadricSettings
from .rays import RaySettings
from .scene import SceneSettings
from .solid import SolidPart, SolidSettings
from .survey import SurveySettings
from .target import CollectionSettings, TargetSettings

_GROUPS = (
    (bpy.types.Object, "raypoly", TargetSettings),
    (bpy.types.Object, "raypoly_quadric", QuadricSettings),
    (bpy.types.Object, "raypoly_optic", OpticSettings),
    (bpy.types.Object, "raypoly_rays", RaySettings),
    (bpy.types.Object, "raypoly_solid", SolidSettings),
    (bpy.types.Collection, "raypoly", CollectionSettings),
    (bpy.types.Scene, "raypoly", SceneSettings),
    (bpy.types.Scene, "raypoly_survey", SurveySettings),
)


def register() -> None:
    bpy.utils.register_class(SolidPart)
    for owner, name, group in _GROUPS:
        bpy.utils.register_class(group)
        setattr(
            owner, name, bpy.props.PointerProperty(type=group, override={"LIBRARY_OVERRIDABLE"})
        )


def unregister() -> None:
    for owner, name, group in reversed(_GROUPS):
        delattr(owner, name)
        bpy.utils.unregister_class(group)
    bpy.utils.unregister_class(SolidPart)


@contextmanager
def available() -> Iterator[None]:
    """Make stored settings readable, even while the add-on is not enabled."""
    missing = not hasattr(bpy.types.Object, "raypoly")
    if missing:
        register()
    try:
        yield
    finally:
        if missing:
            unregister()


def prepare_overrides() -> None:
    """Before saving, have each library override record its settings one by one.

    From 5.0, a group that the library lacks is recorded as one change, and lost on loading. Against
    a group of defaults, each setting is recorded by itself.
    """
    for block in (*bpy.data.objects, *bpy.data.collections, *bpy.data.scenes):
        override = block.override_library
        if override and override.reference and not block.library:
            for owner, name, _ in _GROUPS:
                if isinstance(block, owner) and block.is_property_set(name):
                    group = getattr(override.reference, name)
                    if not override.reference.is_property_set(name):
                        group.version = 0
                    for whole in [p for p in override.properties if p.rna_path == name]:
                        override.properties.remove(whole)
            override.operations_update()


def stamp_versions() -> None:
    """Record the format in every group that is about to be saved. Quadrics get it when made."""
    for obj in bpy.data.objects:
        for name in ("raypoly", "raypoly_rays"):
            if not obj.library and obj.is_property_set(name):
                group = getattr(obj, name)
                group.version = max(group.version, FORMAT_VERSION)
        if not obj.library and is_optic(obj) and needs_version_2(obj):
            obj.raypoly_optic.version = max(obj.raypoly_optic.version, ASPHERE_VERSION)

    for collection in bpy.data.collections:
        if not collection.library and collection.is_property_set("raypoly"):
            collection.raypoly.version = collection.raypoly.version or FORMAT_VERSION

    # An older scene keeps its numbers, which is what keeps its looks and its values.
    for scene in bpy.data.scenes:
        if not scene.library and scene.is_property_set("raypoly"):
            scene.raypoly.version = scene.raypoly.version or SCENE_VERSION
        if not scene.library and scene.is_property_set("raypoly_survey"):
            scene.raypoly_survey.version = scene.raypoly_survey.version or SURVEY_VERSION
