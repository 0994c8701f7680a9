"""What an object's settings make it do to light."""

import json

from ...targets.glasses import Glass
from ...targets.target import Target
from ..properties.common import as_typed
from ..properties.target import TargetSettings


def glass_in(settings: TargetSettings) -> Glass | None:
    """The object's glass, or None if it is no glass or has one index for all colours."""
    kind = settings.glass_kind if settings.surface == "GLASS" else ""
    if kind == "ABBE":
        return Glass.abbe(
            as_typed(settings.ior), as_typed(settings.abbe), as_typed(settings.anomaly)
        )
    if kind == "SELLMEIER":
        return Glass.sellmeier(settings.sellmeier_b[:], settings.sellmeier_c[:])
    if kind == "CATALOGUE":
        return _stored_glass(settings.catalogue_glass)
    return Glass.named(settings.glass_name) if kind == "NAMED" else None


def _stored_glass(text: str) -> Glass:
    try:
        return Glass.of_formula(**json.loads(text))
    except (ValueError, TypeError):
        raise ValueError("it has no glass from a catalog: only a lens file gives one") from None


def usual_index(settings: TargetSettings) -> float:
    """The index of refraction for uncoloured light."""
    glass = glass_in(settings)
    return glass.usual_index if glass else as_typed(settings.ior)


def apply_optical_settings(target: Target, settings: TargetSettings) -> None:
    """Give a target the surface, the index and the coating that these settings describe."""
    target.surface = settings.surface.lower()
    if settings.surface == "GLASS":
        target.glass = glass_in(settings)
        target.ior = usual_index(settings)
        transmittance = as_typed(settings.transmittance) if settings.use_coating else None
        target.coat(reflectance=None, transmittance=transmittance)
        if settings.use_medium:
            target.medium = target.ior
            target.priority = settings.priority
        return

    target.ior = as_typed(settings.ior)
    if settings.surface != "ABSORB":
        reflectance = settings.reflectance if settings.surface == "MIRROR" else settings.split
        target.coat(reflectance=as_typed(reflectance), transmittance=None)
