"""Makes this folder a Blender extension. The code is in raypoly_addon."""

from .raypoly_addon import *  # noqa: F403
from .raypoly_addon import __all__ as __all__
