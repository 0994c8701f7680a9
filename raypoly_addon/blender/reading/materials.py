"""What an object's settings make it do to light."""

from ...targets.glasses import Glass
from ...targets.target import Target
from ..properties.common import as_typed
from ..properties.target import TargetSettings


def glass_in(settings: TargetSettings) -> Glass | None:
    """None if it is no glass, or has one index for all colours."""
    kind = settings.glass_kind if settings.surface == "GLASS" else ""
    if kind == "ABBE":
        return Glass.abbe(*map(as_typed, (settings.ior, settings.abbe, settings.anomaly)))
    if kind == "SELLMEIER":
        return Glass.sellmeier(settings.sellmeier_b[:], settings.sellmeier_c[:])
    return Glass.named(settings.glass_name) if kind == "NAMED" else None


def usual_index(settings: TargetSettings) -> float:
    glass = glass_in(settings)
    return glass.usual_index if glass else as_typed(settings.ior)


def dress(target: Target, settings: TargetSettings) -> None:
    target.surface = settings.surface.lower()
    if settings.surface == "GLASS":
        target.glass = glass_in(settings)
        target.ior = usual_index(settings)
        target.coat(None, as_typed(settings.transmittance) if settings.use_coating else None)
        if settings.use_medium:
            target.medium = target.ior
            target.priority = settings.priority
        return
    target.ior = as_typed(settings.ior)
    if settings.surface != "ABSORB":
        target.coat(
            as_typed(settings.reflectance if settings.surface == "MIRROR" else settings.split), None
        )
