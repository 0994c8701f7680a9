"""A lens of three quadrics, under the name that the manual gives it."""

from ..targets.quadric.presets import lens

__all__ = ["lens"]
