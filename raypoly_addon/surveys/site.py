"""The site of a survey, and the interface of the quantities that are measured there.

A site is a world, the samples on it and their values so far. It also casts the rays, and shares
the work among the cores.
"""

import threading
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial
from typing import ClassVar, NamedTuple, Protocol, Self

import numpy as np

from ..casting.world import World
from ..engines.engine import Engine
from ..engines.hits import Hits
from ..geometry.vectors import lengths, moved
from ..support.arrays import Flags, Floats, Indices, run_starts
from ..support.progress import Progress
from ..targets.mesh.mesh import Mesh
from .along_rays import depths_inside
from .faults import Fault
from .sampling import Samples, lifts

Steps = Iterator[float]  # work that yields the share that is done, and may be left at any step


class Quantity:
    """What a survey measures at each sample. `quantities/sky_view.py` is a short example.

    A new quantity is a subclass in `quantities/`, which must provide:

    - Its settings, as the fields of a frozen dataclass. Equal quantities must give equal values,
      since that is how a stored survey is known to be up to date. `__post_init__` raises a
      ValueError for a bad setting.
    - `key`, `title` and `unit`.
    - `measure`.

    If it casts many rays from each sample, it overrides `rays_per_sample` and `rough` too. Users
    reach it through a function in `surveys/__init__.py`, an option in `cli/measure.py`, and a
    choice in `blender/properties/survey.py` that `blender/reading/survey_settings.py` reads.
    """

    key: ClassVar[str]  # names it in files and attributes
    title: ClassVar[str]  # names it to the user
    unit: ClassVar[str]  # "length", "share", "hours" or "count"
    needs_inside: ClassVar[bool] = False  # whether an open target is a fault
    cost_per_ray: ClassVar[int] = 1  # roughly, in plain rays

    @property
    def rays_per_sample(self) -> int:
        """An estimate, to tell whether a survey will take long."""
        return 1

    @property
    def conditions(self) -> list[str]:
        """Short lines on whatever a reader of its values must know, such as the place."""
        return []

    def rough(self) -> Self:
        """The same with fewer rays, for a first picture."""
        return self

    def measure(self, site: "Site") -> Steps:
        """Fills in `site.values`, and yields the share that is done as it goes.

        The values start as NaN, and any that is not finite at the end means no value. The work goes
        through `site.in_batches` or `site.in_ray_batches`, and rays through the site's own methods,
        which count them. What is wrong with the surface is added to `site.faults`.
        """
        raise NotImplementedError


class Region(NamedTuple):
    """A connected part of a solid that is thinner than some threshold."""

    kind: str  # "wall", "neck" or "edge"
    least: float  # thickness
    area: float  # of its surface, which for a wall is both sides; or of the section through a neck
    position: Floats  # (3,): on the surface, where it is thinnest
    rows: Indices  # its samples, or for a neck those beside it. The first is by `position`
    normal: Floats  # (3,): the way out of the solid there

    @property
    def is_thin(self) -> bool:
        """Whether it is a wall or a neck. Any sharp edge is under every threshold somewhere."""
        return self.kind != "edge"


class RegionFinder(Protocol):
    is_opposed: Flags  # (N,): whether the far side of each sample is opposite to it

    def regions(self, threshold: float) -> list[Region]:
        """Walls and necks, the thinnest first, and then edges."""


class BatchShape(NamedTuple):
    """How a quantity with many rays for each sample wants them batched."""

    fewest_samples: int  # in a batch, so that neighbours' rays can walk in bundles
    share_cast: float  # how many of the rays are expected to need casting


class Site:
    """A world with samples to be measured. Every sample must have a normal."""

    def __init__(self, world: World, samples: Samples, engine: str, spacing: float = 1.0) -> None:
        self.world = world
        self.samples = samples
        self.spacing = spacing
        self.engine_name = engine
        self.engine = Engine(world.bvh, "auto", engine)

        # These are the results.
        self.values = np.full(len(samples.area), np.nan)
        self.faults: list[Fault] = []
        self.notes: list[str] = []  # warnings that are about no point in particular
        self.is_covered = np.zeros(len(samples.area), bool)  # and so without a value
        self.walls: RegionFinder | None = None  # for thickness
        self.ray_count = 0
        self._ray_count_lock = threading.Lock()
        self._has_holes = False

        # These have a row for each of the world's targets. One with no samples has a diagonal of 0,
        # and does not count as solid.
        self.target_count = len(world.table)
        self.is_unsampled = np.bincount(samples.target, minlength=self.target_count) == 0
        sampled = np.flatnonzero(~self.is_unsampled)
        self.lifts = lifts(world, np.arange(self.target_count, dtype=np.int64))
        extents = _extents(samples, self.target_count)
        self.diagonals = lengths(extents.T)
        self.is_solid = np.zeros(self.target_count, bool)
        self.is_solid[sampled] = world.bvh.instance_map.have_insides(sampled)
        is_mesh = world.table.each(lambda target: isinstance(target, Mesh), bool)
        self.is_closed_mesh = self.is_solid & is_mesh
        self.has_edges = world.table.each(lambda target: target.has_edges, bool)

        self.thinnest_axis = int(extents.sum(axis=1).argmin())

        # Only on closed meshes can crossings be counted. Spans take far more time and memory.
        self.rays_at_once = 1 << (16 if self.engine.shortcuts else 14)
        self.spans_at_once = 1 << 12
        can_count = self.is_closed_mesh[sampled].all()
        self.samples_at_once = self.rays_at_once // 4 if can_count else self.spans_at_once

    @cached_property
    def vertex_error(self) -> float:
        """The most that the rounding of the sampled meshes' vertices could do to a length."""
        most = 0.0
        for index in np.flatnonzero(~self.is_unsampled).tolist():
            for leaf in self.world.table[index].shapes:
                if isinstance(leaf, Mesh) and leaf.face_count:
                    local_magnitudes = abs(leaf.geometry.box).max(axis=0)
                    magnitude = (abs(leaf.matrix[:3, :3]) @ local_magnitudes).max()
                    most = max(most, 2 * leaf.geometry.vertex_error * magnitude)
        return most

    def origins(self, batch: slice) -> Floats:
        """(N, 3): where rays start that leave these samples, just in front of them."""
        samples = self.samples.rows(batch)
        return moved(samples.position, samples.normal, self.lifts[single_if_same(samples.target)])

    def all_but(self, target: int) -> Flags:
        """A flag for each target but this one, for a cast to ignore."""
        return np.arange(self.target_count, dtype=np.int64) != target

    def by_target(self, targets: Indices) -> Iterator[tuple[Indices, Flags]]:
        """For each distinct one of `targets`: the rows that have it, and `all_but` it."""
        order = np.argsort(targets, kind="stable")
        firsts = np.flatnonzero(run_starts(targets.take(order)))
        for rows in np.split(order, firsts)[1:]:
            yield rows, self.all_but(targets[rows[0]])

    def in_batches(
        self, work: Callable[[slice], None], size: int, start: float = 0, stop: float = 1
    ) -> Steps:
        """Calls `work` on each batch of `size` samples, yielding shares from `start` to `stop`.

        Several batches run at once, so each may write only to its own rows.
        """
        count = len(self.values)
        size = max(size, 1)
        progress = Progress(start=start, stop=stop)
        batches = [slice(first, min(first + size, count)) for first in range(0, count, size)]
        for done in self.engine.in_parallel(work, batches):
            yield progress.of_whole(done / len(batches))

    def in_ray_batches(
        self, work: Callable[[slice, slice], None], ray_count: int, shape: BatchShape, stop: float
    ) -> Steps:
        """As `in_batches`, where each sample has `ray_count` rays, which may be too many at once.

        `work` takes a range of those rays, and a batch of samples. Shares run from 0 to `stop`.
        """
        rays_per_batch = int(self.rays_at_once / shape.share_cast)
        rays_per_pass = max(min(rays_per_batch // shape.fewest_samples, ray_count), 1)
        for first in range(0, ray_count, rays_per_pass):
            end = min(first + rays_per_pass, ray_count)
            yield from self.in_batches(
                partial(work, slice(first, end)),
                size=rays_per_batch // (end - first),
                start=stop * first / ray_count,
                stop=stop * end / ray_count,
            )

    def count_rays(self, count: int) -> None:
        """Adds to `ray_count`, for rays that were not cast by the methods below."""
        with self._ray_count_lock:
            self.ray_count += count

    def occluded(
        self,
        origins: Floats,
        directions: Floats,
        far: Floats | float = np.inf,
        *,
        ignore: Iterable[int] = (),
    ) -> Flags:
        """(N,): whether each ray hits anything within `far`."""
        self.count_rays(len(origins))
        return self.world.occluded(
            origins, directions, far, engine=self.engine_name, ignore=ignore, alpha=self._has_holes
        )

    def heed_alpha(self, alpha: bool) -> None:
        """With `alpha`, `occluded` lets rays through where a material is transparent.

        This may read a Blender scene, so it must be called before the work is shared out.
        """
        self._has_holes = alpha and self.world.holes is not None

    def clear_targets(self, through_glass: bool) -> Flags:
        """A flag for each target that daylight passes straight through."""
        return np.asarray(self.world.surfaces.refracts & through_glass)

    def cast(
        self,
        origins: Floats,
        directions: Floats,
        far: Floats | float = np.inf,
        *,
        ignore: Iterable[int] = (),
        all_hits: bool = False,
        skip_back_faces: bool = False,
    ) -> Hits:
        """The hits that `World.cast` gives."""
        self.count_rays(len(origins))
        return self.world.cast(
            origins,
            directions,
            all_hits=all_hits,
            max_distance=far,
            engine=self.engine_name,
            skip_back_faces=skip_back_faces,
            ignore=ignore,
        )

    def depths_inside(self, origins: Floats, directions: Floats, targets: Indices) -> Floats:
        """(N,): how far each ray stays inside its target, as in `along_rays.depths_inside`."""
        self.count_rays(len(origins))
        return depths_inside(self.world, origins, directions, targets, self.engine_name)


def single_if_same(targets: Indices) -> Indices:
    """The targets, or a single row if they are all the same, which is quicker to work with."""
    first = targets[:1]
    are_same = (targets == first).all()
    return (first if are_same else targets).astype(np.int64)


def in_chunks(rows: Indices, size: int) -> Iterator[Indices]:
    """The rows, at most `size` at a time."""
    return (rows[first : first + size] for first in range(0, len(rows), size))


def _extents(samples: Samples, target_count: int) -> Floats:
    """(3, T): the size of the box round each target's samples."""
    firsts = np.flatnonzero(run_starts(samples.target))
    extents = np.zeros((3, target_count))
    for axis, coordinates in enumerate(samples.position.T):
        low = np.minimum.reduceat(coordinates, firsts)
        high = np.maximum.reduceat(coordinates, firsts)
        extents[axis, samples.target[firsts]] = high - low
    return extents
