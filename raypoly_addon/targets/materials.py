"""What a material means to a scanner, and to rays that heed alpha."""

from typing import NamedTuple

from .textures import Texture, uv_maps_of

PLAIN_ALBEDO = 0.8  # that of Blender's default material


class Material(NamedTuple):
    albedo: Texture = PLAIN_ALBEDO  # the diffuse reflectance
    alpha: Texture = 1.0  # the share of rays that it stops
    glass_index: float = 0.0  # of refraction, if it is clear glass; else 0
    doubt: str = ""  # a warning, if its real alpha is not known

    @property
    def uv_maps(self) -> set[str]:
        return uv_maps_of(self.albedo) | uv_maps_of(self.alpha)


PLAIN = Material()
