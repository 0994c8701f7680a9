"""RayPoly: exact ray casting at polygons and quadrics. Importing this never imports bpy."""

from typing import Any

from .geometry.mesh import Mesh
from .geometry.quadric import Quadric
from .geometry.scan_conversion import scan_convert
from .limits import MAX_RAYS
from .tracing.hits import Hits
from .tracing.world import World

__all__ = [
    "MAX_RAYS",
    "Hits",
    "Mesh",
    "Quadric",
    "World",
    "read_scene",
    "register",
    "scan_convert",
    "unregister",
]


def read_scene(scene: Any = None, **options: Any) -> World:
    """What the viewport shows of a Blender scene, the current one by default.

    Takes `collection`, `selected_only`, `view_layer`, `viewport` and `engine`.
    """
    from .blender import scene as reading

    return reading.read_scene(scene, **options)


def register() -> None:
    from .blender import registration

    registration.register()


def unregister() -> None:
    from .blender import registration

    registration.unregister()
