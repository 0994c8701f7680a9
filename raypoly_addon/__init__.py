"""RayPoly: exact ray casting at polygons and quadrics. Importing this never imports bpy."""

from functools import partial
from typing import TYPE_CHECKING, Any

from . import surveys
from .geometry.mesh import Mesh
from .geometry.quadric import Quadric
from .geometry.scan_conversion import scan_convert
from .geometry.solid import Solid
from .glasses import Glass
from .limits import MAX_HITS, MAX_RAYS
from .tracing.crossings.ending import Ending
from .tracing.hits import Hits
from .tracing.solids.spans import Spans
from .tracing.world import World
from .version import VERSION as __version__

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
    "read_scene",
    "register",
    "scan_convert",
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
