"""Ray patterns, under the name that the manual gives them."""

from .geometry.patterns import cone, disc, fan, grid, scanner, sphere

__all__ = ["cone", "disc", "fan", "grid", "scanner", "sphere"]
