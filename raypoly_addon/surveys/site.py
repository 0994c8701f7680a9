"""What a quantity is measured in: a world, its samples, and the values so far."""

import threading
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial
from typing import ClassVar, NamedTuple, Self

import numpy as np

from ..casting.world import World
from ..engines.engine import Engine
from ..engines.hits import Hits
from ..geometry.vectors import lengths, moved
from ..support.arrays import Array, run_starts
from ..support.progress import Progress
from ..targets.mesh.mesh import Mesh
from .faults import Fault
from .sampling import Samples, lifts

Steps = Iterator[float]  # work that yields the share that is done, and may be left at any step


class BatchShape(NamedTuple):
    fewest_samples: int  # neighbours' rays walk together
    share_cast: float  # of the rays that it asks about


class Site:
    """Every one of its samples has a normal."""

    def __init__(self, world: World, samples: Samples, engine: str) -> None:
        self.world = world
        self.samples = samples
        self.engine = engine
        self.values = np.full(len(samples.area), np.nan)
        self.faults: list[Fault] = []
        self.ray_count = 0
        self._lock = threading.Lock()
        self.others = np.bincount(samples.target, minlength=len(world.table)) == 0
        self.finder = Engine(world.bvh, "auto", engine)
        self.rays_at_once = 1 << (16 if self.finder.kernels else 14)

        # These have a row for each target.
        self.lifts = lifts(world, np.arange(len(self.others), dtype=np.int64))
        extents = _extents(samples, len(self.others))
        self.diagonals = lengths(extents.T)
        own = np.flatnonzero(~self.others)
        self.is_solid = np.zeros(len(self.others), bool)
        self.is_solid[own] = world.bvh.instance_map.are_solid(own)
        self.is_closed_mesh = self.is_solid & world.table.each(lambda t: isinstance(t, Mesh), bool)
        self.has_edges = world.table.each(lambda target: target.has_edges, bool)

        self.thinnest_axis = int(extents.sum(axis=1).argmin())
        # Spans take far more time and memory than counting crossings does.
        self.spans_at_once = 1 << 12
        is_counted = self.is_closed_mesh[own].all()
        self.samples_at_once = self.rays_at_once // 4 if is_counted else self.spans_at_once

    def origins(self, rows: slice) -> Array:
        """Just in front of these samples."""
        some = self.samples.rows(rows)
        return moved(some.position, some.normal, self.lifts[self.only_for(some.target)])

    @cached_property
    def grain(self) -> float:
        """What the rounding of the meshes' own numbers could do to a length."""
        most = 0.0
        for target in map(self.world.table.__getitem__, np.flatnonzero(~self.others).tolist()):
            for leaf in target.leaves:
                if isinstance(leaf, Mesh) and leaf.face_count:
                    reach = (abs(leaf.matrix[:3, :3]) @ abs(leaf.geometry.box).max(axis=0)).max()
                    most = max(most, 2 * leaf.geometry.vertex_error * reach)
        return most

    def only_for(self, targets: Array) -> Array:
        """For a query's `only`: a single row if they are all the same."""
        return (targets[:1] if (targets == targets[:1]).all() else targets).astype(np.int64)

    def by_target(self, targets: Array) -> Iterator[tuple[Array, Array]]:
        """The rows that have each target, and flags for all the other targets."""
        order = np.argsort(targets, kind="stable")
        firsts = np.flatnonzero(run_starts(targets.take(order)))
        for rows in np.split(order, firsts)[1:]:
            yield rows, np.arange(len(self.others), dtype=np.int64) != targets[rows[0]]

    def in_batches(
        self, work: Callable[[slice], None], size: int, start: float = 0, stop: float = 1
    ) -> Steps:
        """Several batches of samples run at once, so each may write only to its own rows."""
        count = len(self.values)
        size = max(size, 1)
        span = Progress(None, start, stop)
        batches = [slice(first, min(first + size, count)) for first in range(0, count, size)]
        for done in self.finder.in_parallel(work, batches):
            yield span.of_whole(done / len(batches))

    def in_turns(
        self, work: Callable[[slice, slice], None], ray_count: int, shape: BatchShape, stop: float
    ) -> Steps:
        """`work` takes a range of each sample's rays, and a batch of samples."""
        most = int(self.rays_at_once / shape.share_cast)
        count = max(min(most // shape.fewest_samples, ray_count), 1)
        for first in range(0, ray_count, count):
            rays = slice(first, min(first + count, ray_count))
            shares = stop * first / ray_count, stop * rays.stop / ray_count
            yield from self.in_batches(partial(work, rays), most // (rays.stop - first), *shares)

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


def _extents(samples: Samples, target_count: int) -> Array:
    """(3, T): of each target's samples, which lie together."""
    firsts = np.flatnonzero(run_starts(samples.target))
    extents = np.zeros((3, target_count))
    for extent, along in zip(extents, samples.position.T, strict=True):
        low = np.minimum.reduceat(along, firsts)
        high = np.maximum.reduceat(along, firsts)
        extent[samples.target[firsts]] = high - low
    return extents


def in_parts(rows: Array, size: int) -> Iterator[Array]:
    return (rows[first : first + size] for first in range(0, len(rows), size))
