"""What the scene's detector received in the last cast."""

from typing import NamedTuple

import bpy

from ...optics.spots import Irradiance, Spot, axes_of, irradiance, leading, same_side, spots_on
from ...support.arrays import Floats
from ..properties.optic import detector_of
from ..reading import units
from .state import state_of


class Detection(NamedTuple):
    detector: bpy.types.Object
    spots: list[Spot]
    matrix: Floats | None  # (4, 4): the detector's when it was hit, or None if it was not

    @property
    def leading(self) -> list[Spot]:
        return leading(self.spots)

    @property
    def axes(self) -> Floats:
        assert self.matrix is not None
        return axes_of(self.leading, self.matrix)

    def irradiance(self, resolution: int) -> Irradiance:
        return irradiance(same_side(self.spots), self.axes, resolution)


def detection_of(scene: bpy.types.Scene) -> Detection | None:
    """The spots on the scene's detector, or None if there is no result or no detector."""
    state = state_of(scene)
    if not (state.result and state.plan):
        return None
    detector = detector_of(scene)
    if not detector:
        return None

    spots = spots_on(state.result, state.plan.snapshot.name_of(detector))
    if not spots:
        return Detection(detector, spots, matrix=None)
    target = state.result.world.table[spots[0].hits.target[0]]
    return Detection(detector, spots, target.matrix)


def radius_text(scene: bpy.types.Scene, spot: Spot, digits: int = 4) -> str:
    """A spot's RMS radius in a unit that suits it, or "a point" if that is only rounding."""
    return "a point" if spot.is_a_point else units.fitting_length(scene, spot.rms_radius, digits)
