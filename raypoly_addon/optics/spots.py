"""The spot on a detector. Light that came by different ways is never mixed into one figure."""

from typing import NamedTuple

from ..geometry.arithmetic import Array


class Spot(NamedTuple):
    has_bounced: bool
    on_front: bool
    hit_count: int
    centroid: Array
    rms_radius: float

    @property
    def title(self) -> str:
        return (
            f"{'Bounced' if self.has_bounced else 'Direct'}, {'front' if self.on_front else 'back'}"
        )
