"""What a quantity is measured in: a world, its samples, and the values so far."""

import threading
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial
from typing import ClassVar, Self

import numpy as np

from ..geometry.arithmetic import SINGLE_ROUNDING, Array, largest, run_starts
from ..geometry.mesh import Mesh
from ..geometry.solid import Solid
from ..progress import Progress
from ..tracing.crossings.query import ALL, plain_query
from ..tracing.engines import Engine
from ..tracing.hits import Hits
from ..tracing.solids.sides import RUN_UP
from ..tracing.world import World
from .faults import Fault
from .sampling import Samples, lifts
from .vectors import dots, lengths, moved

Steps = Iterator[float]  # work that yields the share that is done, and may be left at any step


class Site:
    """Every one of its samples has a normal."""

    def __init__(self, world: World, samples: Samples, engine: str) -> None:
        self.world, self.samples, self.engine = world, samples, engine
        self.values = np.full(len(samples.area), np.nan)
        self.faults: list[Fault] = []
        self.ray_count, self._lock = 0, threading.Lock()
        self.others = np.bincount(samples.target, minlength=len(world.table)) == 0
        self.finder = Engine(world.layout, "auto", engine)
        self.rays_at_once = 1 << (16 if self.finder.kernels else 14)
        # These have a row for each target.
        self.lifts = lifts(world, np.arange(len(self.others)))
        own, self.is_solid = np.flatnonzero(~self.others), np.zeros(len(self.others), bool)
        self.is_solid[own] = world.layout.bodies.are_solid(own)
        self.is_closed_mesh = self.is_solid & world.table.each(lambda t: isinstance(t, Mesh), bool)
        # Counting crossings takes far less time and memory than following them does.
        self.samples_at_once = self.rays_at_once // (4 if self.is_closed_mesh[own].all() else 16)

    @cached_property
    def origins(self) -> Array:
        some = self.samples
        return moved(some.position, some.normal, self.lifts[self.places(some.target)])

    @cached_property
    def _extents(self) -> Array:
        """(3, T): of each target's samples, which lie together."""
        firsts = np.flatnonzero(run_starts(self.samples.target))
        extents = np.zeros((3, len(self.others)))
        for extent, along in zip(extents, self.samples.position.T, strict=True):
            low, high = np.minimum.reduceat(along, firsts), np.maximum.reduceat(along, firsts)
            extent[self.samples.target[firsts]] = high - low
        return extents

    @cached_property
    def diagonals(self) -> Array:
        return lengths(self._extents.T)

    @cached_property
    def thinnest_axis(self) -> int:
        return int(self._extents.sum(axis=1).argmin())

    @cached_property
    def grain(self) -> float:
        """What the rounding of the meshes' own numbers could do to a length."""
        most = 0.0
        for target in map(self.world.table.__getitem__, np.flatnonzero(~self.others).tolist()):
            for leaf in target.leaves if isinstance(target, Solid) else [target]:
                if isinstance(leaf, Mesh) and leaf.face_count:
                    reach = (abs(leaf.matrix[:3, :3]) @ abs(leaf.geometry.box).max(axis=0)).max()
                    most = max(most, 2 * leaf.geometry.grain * reach)
        return most

    def places(self, targets: Array) -> Array:
        """For a query's `only`: a single row if they are all the same."""
        return (targets[:1] if (targets == targets[:1]).all() else targets).astype(np.int64)

    def by_target(self, targets: Array) -> Iterator[tuple[Array, Array]]:
        """The rows that have each target, and flags for all the other targets."""
        order = np.argsort(targets, kind="stable")
        firsts = np.flatnonzero(run_starts(targets.take(order)))
        for rows in np.split(order, firsts)[1:]:
            yield rows, np.arange(len(self.others)) != targets[rows[0]]

    def in_batches(
        self, work: Callable[[slice], None], size: int, start: float = 0, stop: float = 1
    ) -> Steps:
        """Several batches of samples run at once, so each may write only to its own rows."""
        count, size, span = len(self.values), max(size, 1), Progress(None, start, stop)
        batches = [slice(first, min(first + size, count)) for first in range(0, count, size)]
        for done in self.finder.in_parallel(work, batches):
            yield span.of_whole(done / len(batches))

    def in_turns(
        self, work: Callable[[slice, slice], None], ray_count: int, fewest: int, stop: float
    ) -> Steps:
        """`work` takes a range of each sample's rays, and at least `fewest` samples."""
        count = max(min(self.rays_at_once // fewest, ray_count), 1)
        for first in range(0, ray_count, count):
            rays = slice(first, min(first + count, ray_count))
            shares = stop * first / ray_count, stop * rays.stop / ray_count
            size = self.rays_at_once // (rays.stop - first)
            yield from self.in_batches(partial(work, rays), size, *shares)

    def count_rays(self, count: int) -> None:
        with self._lock:
            self.ray_count += count

    def occluded(self, origins: Array, directions: Array, far: Array | float = np.inf) -> Array:
        self.count_rays(len(origins))
        return self.world.occluded(origins, directions, far, engine=self.engine)

    def cast(
        self,
        origins: Array,
        directions: Array,
        far: Array | float = np.inf,
        ignore: Iterable[int] = (),
        all_hits: bool = False,
        fronts_only: bool = False,
    ) -> Hits:
        self.count_rays(len(origins))
        return self.world.cast(
            origins,
            directions,
            all_hits,
            "auto",
            far,
            self.engine,
            skip_back_faces=fronts_only,
            ignore=ignore,
        )

    def covered(self, rows: Array, by_twin: bool = False) -> Array:
        """Whether a surface lies on each sample, as the ground does under a house.

        The back of a face that is doubled counts only with `by_twin`.
        """
        is_covered = np.zeros(len(rows), bool)
        asked = np.flatnonzero(self._has_company(rows))
        if len(asked):
            is_covered[asked] = self._covered(rows[asked], by_twin)
        return is_covered

    def _lines_through(self, rows: Array) -> tuple[Array, Array, Array]:
        """Along the samples' normals: where they start, their directions, and how far before."""
        points, normals = (part.take(rows, axis=0) for part in self.samples[:2])
        run_up = RUN_UP * (largest(points.T) + self.diagonals.take(self.samples.target.take(rows)))
        return moved(points, normals, -run_up), normals, run_up

    def _has_company(self, rows: Array) -> Array:
        """Whether anything may be near each sample, beside its own face."""
        if self.world.layout.bodies.has_leaves:
            return np.ones(len(rows), bool)
        starts, normals, run_up = self._lines_through(rows)
        query = plain_query(starts, normals, self.world.layout)._replace(far=2 * run_up)
        self.count_rays(len(rows))
        with np.errstate(all="ignore"):
            return np.bincount(self.finder.search_all(query, ALL).ray, minlength=len(rows)) > 1

    def _covered(self, rows: Array, by_twin: bool) -> Array:
        some, world = self.samples.rows(rows), self.world
        starts, _, run_up = self._lines_through(rows)
        hits = self.cast(starts, some.normal, 2 * run_up, all_hits=True)
        rounding = 2 * SINGLE_ROUNDING * largest(some.position.T)
        contact = self.lifts[some.target] + rounding * world.table.poses.are_single.any()
        contact = contact[hits.ray] + self.lifts[hits.target]
        cosines, own = dots(hits.normal, hits.direction), some.target[hits.ray]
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
        def zero(rows: slice) -> None:
            lit = rows.start + np.flatnonzero(self.values[rows] > 0)
            self.values[lit[self.covered(lit)]] = 0

        return self.in_batches(zero, self.rays_at_once // 4, start)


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
