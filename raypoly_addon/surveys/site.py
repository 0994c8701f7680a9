"""What a quantity is measured in: a world, its samples, and the values so far."""

from collections.abc import Iterator
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from ..geometry.arithmetic import SINGLE_ROUNDING, Array
from ..geometry.mesh import Mesh
from ..progress import Progress
from ..tracing.engines import Engine
from ..tracing.solids.sides import RUN_UP
from ..tracing.world import World
from .faults import Fault
from .patches import lengths
from .sampling import Samples, lifts

Steps = Iterator[float]  # work that yields the share that is done, and may be left at any step


class Site:
    """Every one of its samples has a normal."""

    def __init__(self, world: World, samples: Samples, engine: str) -> None:
        self.world, self.samples, self.engine = world, samples, engine
        self.values = np.full(len(samples.area), np.nan)
        self.faults: list[Fault] = []
        self.ray_count = 0
        self.lift = lifts(world, samples.target)
        self.others = np.bincount(samples.target, minlength=len(world.table)) == 0
        self.is_compiled = bool(Engine(world.layout, "auto", engine).kernels)
        self.rays_at_once = 1 << (17 if self.is_compiled else 14)

    @cached_property
    def origins(self) -> Array:
        return self.samples.position + self.lift[:, None] * self.samples.normal

    @cached_property
    def sizes(self) -> Array:
        """For each sample, the diagonal of its target's samples."""
        target, low = self.samples.target, np.full((len(self.others), 3), np.inf)
        high = -low
        np.minimum.at(low, target, self.samples.position)
        np.maximum.at(high, target, self.samples.position)
        return lengths((high - low)[target])

    def batches(
        self, size: int, start: float = 0, stop: float = 1
    ) -> Iterator[tuple[slice, float]]:
        """Rows, with the share of the work that is done after them."""
        count, size, span = len(self.values), max(size, 1), Progress(None, start, stop)
        for first in range(0, count, size):
            yield slice(first, first + size), span.of_whole(min(first + size, count) / count)

    def occluded(self, origins: Array, directions: Array, far: Array | float = np.inf) -> Array:
        self.ray_count += len(origins)
        return self.world.occluded(origins, directions, far, engine=self.engine)

    def covered(self, rows: slice | Array, by_twin: bool = False) -> Array:
        """Whether a surface lies on each sample, as the ground does under a house.

        The back of a face that is doubled counts only with `by_twin`.
        """
        some, world = self.samples.rows(rows), self.world
        reach = abs(some.position).max(axis=1)
        run_up = RUN_UP * (reach + self.sizes[rows])
        starts = some.position - run_up[:, None] * some.normal
        hits = world.cast(starts, some.normal, True, "auto", 2 * run_up, self.engine)
        contact = self.lift[rows] + 2 * SINGLE_ROUNDING * reach * world.table.poses.are_single.any()
        contact = contact[hits.ray] + lifts(world, hits.target)
        cosines, own = np.einsum("ij,ij->i", hits.normal, hits.direction), some.target[hits.ray]
        counts = (abs(hits.distance - run_up[hits.ray]) <= contact) & (abs(cosines) > 0.999)
        # A sheet has no wrong side, but one sheet may be laid into another's plane.
        backs, are_solid = np.flatnonzero(counts & ~hits.front), world.layout.bodies.are_solid
        counts[backs] = are_solid(own[backs]) & ~are_solid(hits.target[backs])
        for target in np.unique(own[counts & (own == hits.target)]) if not by_twin else ():
            if isinstance(mesh := world.table[target], Mesh):
                pairs = np.flatnonzero(counts & (own == target) & (hits.target == target))
                faces = some.face[hits.ray[pairs]], hits.face[pairs]
                one, other = (np.vstack(mesh.geometry.polygons(each).boxes()) for each in faces)
                counts[pairs] = (one != other).any(axis=0)
        return np.bincount(hits.ray[counts], minlength=len(starts)) > 0

    def zero_where_covered(self, start: float) -> Steps:
        for rows, share in self.batches(self.rays_at_once // 2, start):
            lit = rows.start + np.flatnonzero(self.values[rows] > 0)
            self.values[lit[self.covered(lit)]] = 0
            yield share


class Quantity:
    """What a survey measures. Equal ones give equal values."""

    key: ClassVar[str]  # in files and attributes
    title: ClassVar[str]
    unit: ClassVar[str]  # "length", "share", "hours" or "count"

    @property
    def rays_a_sample(self) -> int:
        return 1

    def rough(self) -> Self:
        """The same with fewer rays, for a first picture."""
        return self

    def measure(self, site: Site) -> Steps:
        raise NotImplementedError


def frames_of(normals: Array) -> Array:
    """(3, N, 3): two tangents and the normal. Duff and others' construction, with no branch."""
    x, y, z = normals.T
    sign = np.copysign(1.0, z)
    scale = -1 / (sign + z)
    first = np.column_stack([1 + sign * x * x * scale, sign * x * y * scale, -sign * x])
    return np.stack([first, np.column_stack([x * y * scale, sign + y * y * scale, -y]), normals])
