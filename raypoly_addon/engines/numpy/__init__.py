"""The NumPy engine: every step runs on a whole batch of rays."""

from .description import describe
from .searching import search

RAYS_AT_ONCE = 1 << 14

__all__ = ["RAYS_AT_ONCE", "describe", "search"]
