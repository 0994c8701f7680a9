"""Where the light of a listed lens goes, as its surfaces see it."""

import numpy as np

from ..support.arrays import Flags, Floats
from .poses import to_local
from .sequences import System, Traced

_SURELY_WITHIN = 0.9


class Footprints:
    """Its methods take indices into the system's surfaces."""

    def __init__(self, system: System, traced: Traced) -> None:
        """`traced` has rays that fill every beam out to its edge."""
        self.surfaces = system.surfaces
        self.faces = system.faces
        self.traced = traced
        self.arrives = traced.arrives
        radii = np.hypot(traced.local[..., 0], traced.local[..., 1])
        # For each surface, how far from its axis light meets it.
        self.reach: Floats = np.where(self.arrives, radii, 0.0).max(axis=1)

    def points_on(self, i: int, seen_from: int) -> Floats:
        """(N, 3): where light meets one surface, in the axes of another."""
        return to_local(self.surfaces[seen_from].frame, self.traced.points[i, self.arrives[i]])

    def heading(self, i: int) -> int:
        """1 if light leaves a surface toward its own +z, and else -1."""
        along_z = self.traced.directions[i, self.arrives[i]] @ self.surfaces[i].frame[:3, 2]
        return 1 if np.nansum(along_z) >= 0 else -1

    def travel(self, i: int, k: int) -> float:
        """How far light typically goes from one surface to a later one. Below 0 is backward."""
        traced = self.traced
        steps = ((traced.points[k] - traced.points[i]) * traced.directions[i]).sum(axis=1)
        return float(np.median(steps[self.arrives[k]]))

    @property
    def is_image_virtual(self) -> bool:
        return bool(self.faces) and self.travel(self.faces[-1], len(self.surfaces) - 1) < 0

    def is_cut(self, i: int, radius: float) -> bool:
        """Whether any light that gets this far may meet the surface beyond a radius, or miss it."""
        comes: Flags = self.traced.passes[i]
        if i:
            comes = comes & np.isfinite(self.traced.directions[i - 1, :, 0])
        offsets = self.traced.local[i, comes, :2] - self.surfaces[i].centre

        # Rays run along each beam's own edge, but not along one that an aperture has given it.
        sure_share = 1 + 1e-9 if comes.all() else _SURELY_WITHIN
        return not (np.hypot(*offsets.T) <= sure_share * radius).all()

    def crossing(self, pose: Floats, after: int = -1) -> Floats:
        """How far from a pose's z axis the light that gets to the image crosses its xy plane.

        With `after`, only the light that has left that surface counts.
        """
        # Light goes straight from face to face, whatever else the list has between them.
        traced = self.traced
        corners = [traced.points[i] for i in self.faces if i >= after]
        if after < 0:
            corners.insert(0, traced.origins)
        if not self.is_image_virtual:
            corners.append(traced.points[-1])
        path = to_local(pose, np.array(corners)[:, self.arrives[-1]])

        starts = path[:-1]
        steps = path[1:] - starts
        with np.errstate(all="ignore"):
            shares = -starts[..., 2] / steps[..., 2]
        crosses = (shares > 1e-9) & (shares < 1 - 1e-9)
        points = starts[crosses] + shares[crosses, None] * steps[crosses]
        return np.asarray(np.hypot(points[:, 0], points[:, 1]))
