"""RayPoly: exact ray casting at polygons and quadrics. Importing this never imports bpy."""

from functools import partial
from typing import TYPE_CHECKING, Any

from . import patterns, sensors, surveys
from .casting.world import World
from .csg.spans import Spans
from .engines.hits import Ending, Hits
from .geometry.scan_conversion import scan_convert
from .support.limits import MAX_HITS, MAX_RAYS
from .support.version import VERSION as __version__
from .targets.glasses import Glass
from .targets.mesh.mesh import Mesh
from .targets.quadric.quadric import Quadric
from .targets.solid import Solid

if TYPE_CHECKING:
    import bpy

__all__ = [
    "MAX_HITS",
    "MAX_RAYS",
    "Ending",
    "Glass",
    "Hits",
    "Mesh",
    "Quadric",
    "Solid",
    "Spans",
    "World",
    "__version__",
    "patterns",
    "read_scene",
    "register",
    "scan_convert",
    "sensors",
    "surveys",
    "unregister",
]


def read_scene(scene: "bpy.types.Scene | None" = None, **options: Any) -> World:
    """What the viewport shows of a Blender scene, the current one by default.

    Takes `collection`, `selected_only`, `view_layer`, `viewport`, `engine` and `as_rendered`.
    """
    from .blender.reading import scene as reading

    return reading.read_scene(scene, **options)


def register() -> None:
    from . import cli
    from .blender import registration

    registration.register(partial(cli.main, inside_blender=True))


def unregister() -> None:
    from .blender import registration

    registration.unregister()
