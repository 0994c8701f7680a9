"""Targets gathered for casting."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from ..bvh.instance_map import label, no_inside
from ..bvh.scene import SceneBVH
from ..csg.intersector import Intersector
from ..csg.spans import Spans, contained, spans_along
from ..engines.engine import ENGINES, Engine, builder_for
from ..engines.hits import Ending, Hits
from ..engines.query import (
    ALL,
    FIRST,
    Query,
    UnusableRayError,
    as_vectors,
    explain_unusable,
    make_query,
    with_wavelengths,
)
from ..geometry.arithmetic import ROUNDING, SINGLE_ROUNDING, largest
from ..geometry.containment import METHODS
from ..support.arrays import Array
from ..support.checks import (
    as_number,
    is_single,
    require_choice,
    require_count,
    require_finite_rows,
)
from ..support.limits import LEAST_POWER, MAX_BOUNCES, MAX_HITS, HitBudget
from ..support.progress import UNWATCHED, Progress
from ..targets.glasses import D_LINE
from ..targets.surfaces import Surfaces
from ..targets.table import TargetTable
from ..targets.target import Target
from ..transport.branches import Limits, rays_back_to, trace_paths
from ..transport.interactions import interact
from ..transport.overlaps import overlap_warnings
from ..transport.scattering import scattered, usual_bends
from ..transport.surface_data import Kinds, SurfaceData, intensities, surface_at
from .single_rays import SingleRays


class World:
    """Meshes, quadrics and solids under one hierarchy.

    In every query `origins` and `directions` are (N, 3) or (3,), and the distances are numbers
    or (N,). `ignore` lists the indices or names of targets that rays pass through, or flags them.
    A query that finds more than `max_hits` raises a ValueError. `engine` here only chooses who
    builds the trees; both engines walk either kind.
    """

    def __init__(
        self,
        targets: Iterable[Target] = (),
        *,
        engine: str = "auto",
        progress: Progress = UNWATCHED,
    ) -> None:
        require_choice("engine", engine, ENGINES)
        if not isinstance(targets, Iterable):
            raise ValueError("a World takes a list of targets")
        self.table = targets if isinstance(targets, TargetTable) else _checked(tuple(targets))
        self.names = self.table.names
        self.instances = self.table.instances
        self.notes: list[str] = []  # warnings from whoever gathered the targets
        self.bvh = SceneBVH(self.table, partial(builder_for, engine), progress)
        self.surfaces = Surfaces(self.table)
        self.shaded_kinds: Callable[[], Kinds] = partial(list, self.table.kinds)
        self._single_rays = SingleRays(self.bvh, self.surfaces)

    @cached_property
    def targets(self) -> tuple[Target, ...]:
        """With many instances this takes a while. `table` makes only those that are asked for."""
        return tuple(self.table)

    @cached_property
    def warnings(self) -> list[str]:
        """What keeps some answers from being right. Asking for insides may add to it."""
        unfilled = [
            f"{self._no_inside(index)} to fill: its medium acts as a ratio"
            for index in np.flatnonzero(
                self.surfaces.has_medium & ~self.surfaces.are_media
            ).tolist()
        ]
        with np.errstate(all="ignore"):
            overlaps = overlap_warnings(
                Intersector(Engine(self.bvh, "auto", "numpy"), self.surfaces)
            )
        return list(
            dict.fromkeys([*self.notes, *self.bvh.instance_map.warnings, *unfilled, *overlaps])
        )

    def cast(
        self,
        origins: ArrayLike,
        directions: ArrayLike,
        all_hits: bool = False,
        method: str = "auto",
        max_distance: ArrayLike = np.inf,
        engine: str = "auto",
        *,
        min_distance: ArrayLike = 0.0,
        skip_back_faces: bool = False,
        ignore: Iterable[int | str] = (),
        max_hits: int = MAX_HITS,
    ) -> Hits:
        """Each ray's first hit, or all its hits, with min_distance < distance <= max_distance."""
        is_plain = method == "auto" and engine in ("auto", "compiled") and max_hits is MAX_HITS
        if is_plain and type(ignore) is tuple and not (ignore or all_hits or skip_back_faces):
            lone = self._single_rays.first_hit(origins, directions, min_distance, max_distance)
            if lone is not None:
                return lone
        rays = origins, directions, min_distance, max_distance
        with self._asking(rays, method, engine, skip_back_faces, ignore, max_hits) as asked:
            intersector, query = asked
            with HitBudget(max_hits).explaining(all_hits=bool(all_hits)):
                hits = intersector.cast(query, ALL if all_hits else FIRST, max_hits)
        hits.ending = Ending.of_misses(query.far, query.ray_count)
        if not all_hits:
            stops = np.where(self.surfaces.absorbs, Ending.ABSORBED, Ending.BOUNCE_LIMIT)
            hits.ending[hits.ray] = stops.astype(np.int8)[hits.target]
        return self._labelled(hits, intersector, query)

    def occluded(
        self,
        origins: ArrayLike,
        directions: ArrayLike,
        max_distance: ArrayLike = np.inf,
        *,
        method: str = "auto",
        engine: str = "auto",
        min_distance: ArrayLike = 0.0,
        skip_back_faces: bool = False,
        ignore: Iterable[int | str] = (),
    ) -> Array:
        """(N,) bool: whether `cast` would find a hit."""
        rays = origins, directions, min_distance, max_distance
        with self._asking(rays, method, engine, skip_back_faces, ignore) as (intersector, query):
            return intersector.occluded(query)

    def trace(
        self,
        origins: ArrayLike,
        directions: ArrayLike,
        bounces: int = 8,
        *,
        method: str = "auto",
        max_distance: ArrayLike = np.inf,
        engine: str = "auto",
        min_distance: ArrayLike = 0.0,
        skip_back_faces: bool = False,
        ignore: Iterable[int | str] = (),
        max_hits: int = MAX_HITS,
        wavelength: ArrayLike = D_LINE,
        min_power: float = LEAST_POWER,
    ) -> Hits:
        """Follow rays off mirrors and through glass, for at most `bounces` + 1 hits each.

        `max_distance` limits the length of the whole path. `wavelength` is in nanometres: a number,
        or one for each ray. Where there are splitters, light ends when it is under `min_power`.
        """
        require_count("bounces", bounces, 0, MAX_BOUNCES)
        if not 0 <= as_number("min_power", min_power) <= 1:
            raise ValueError(f"min_power must be from 0 to 1, not {min_power!r}")
        rays = origins, directions, min_distance, max_distance
        with self._asking(rays, method, engine, skip_back_faces, ignore, max_hits) as asked:
            intersector, query = asked
            query, wavelengths = with_wavelengths(query, wavelength)
            self.surfaces.require_wavelengths(wavelengths, query.ignored)
            with HitBudget(max_hits).explaining(bouncing=bounces > 0):
                hits = trace_paths(
                    intersector, query, wavelengths, Limits(bounces, min_power, max_hits)
                )
        if wavelength is not D_LINE:
            hits.extras["wavelength"] = wavelengths[hits.ray]
        return self._labelled(hits, intersector, query)

    def outgoing(self, hits: Hits) -> Array:
        """(H, 3): the unit direction in which a ray leaves each hit, or zero if it is absorbed."""
        surfaces = self.surfaces
        target = hits.target
        bends = np.where(hits.bend == 0, usual_bends(surfaces, hits, hits.wavelength), hits.bend)
        with np.errstate(all="ignore"):
            # `cast` does not look at what is on either side of glass.
            if len(rows := np.flatnonzero((hits.bend == 0) & surfaces.refracts[target])):
                bends[rows] = self._bends_at(hits[rows], bends[rows])
            leaving = scattered(surfaces, replace(hits, bend=bends))
        return np.where(surfaces.absorbs[target, None], 0.0, leaving)

    def surface_at(self, hits: Hits) -> SurfaceData:
        """Smooth normals, UVs and materials. Those of a Blender scene are read only now."""
        if "uv" in hits.extras:
            return SurfaceData._make(hits.extras[name] for name in SurfaceData._fields)
        return surface_at(self.table, self.shaded_kinds(), hits)

    def intensity_at(self, hits: Hits) -> Array:
        """(H,): the material's reflectance, times the cosine of incidence and the ray's power."""
        if "intensity" in hits.extras:
            return hits.extras["intensity"]
        return intensities(self.table, self.shaded_kinds(), hits)

    def spans(
        self,
        origins: ArrayLike,
        directions: ArrayLike,
        max_distance: ArrayLike = np.inf,
        *,
        engine: str = "auto",
        min_distance: ArrayLike = 0.0,
        ignore: Iterable[int | str] = (),
        max_hits: int = MAX_HITS,
    ) -> Spans:
        """The stretches of each ray that are inside each solid, cut to the two distances."""
        rays = origins, directions, min_distance, max_distance
        with (
            self._asking(rays, "auto", engine, False, ignore, max_hits) as (intersector, query),
            HitBudget(max_hits).explaining(),
        ):
            return spans_along(intersector.engine, self._solids_only(query), max_hits)

    def contains(
        self, points: ArrayLike, *, engine: str = "auto", ignore: Iterable[int | str] = ()
    ) -> Array:
        """(N,) bool: whether each point is in or on any solid."""
        checked, position_error = _points("point", points)
        with self._asking((checked, (0, 0, 1), 0, np.inf), "auto", engine, False, ignore) as asked:
            intersector, query = asked
            position_error += 4 * ROUNDING * largest(checked.T)
            return contained(
                intersector.engine, self._solids_only(query)._replace(end_error=position_error)
            )

    def visible(
        self,
        starts: ArrayLike,
        ends: ArrayLike,
        *,
        engine: str = "auto",
        ignore: Iterable[int | str] = (),
    ) -> Array:
        """(N,) bool: whether nothing lies between each start and end. Their own surfaces do not."""
        first, start_error = _points("start", starts)
        last, end_error = _points("end", ends)
        if 1 != len(first) != len(last) != 1:
            raise ValueError(
                f"the numbers of rows differ: starts has {len(first)}, ends has {len(last)}"
            )
        steps = last - first
        lengths = np.hypot(np.hypot(steps[:, 0], steps[:, 1]), steps[:, 2])
        steps[lengths == 0] = 1
        with self._asking((first, steps, 0, lengths), "auto", engine, False, ignore) as asked:
            intersector, query = asked
            return ~intersector.occluded(
                query._replace(
                    end_error=np.maximum(start_error, end_error), passes_ends=np.ones(1, bool)
                )
            )

    def flags_for(self, listed: str | int | Iterable[int | str], asker: str) -> Array:
        """A flag for each target, from names and indices, or from flags."""
        flags = np.zeros(len(self.table), bool)
        if isinstance(listed, np.ndarray) and listed.dtype == bool and len(listed) == len(flags):
            return listed
        is_one = isinstance(listed, str) or not isinstance(listed, Iterable)
        for entry in [listed] if is_one else listed:  # type: ignore[union-attr]
            if isinstance(entry, int | np.integer) and 0 <= entry < len(flags):
                flags[entry] = True
            elif isinstance(entry, str) and entry in self.names:
                flags[[name == entry for name in self.names]] = True
            else:
                raise ValueError(f"{asker} lists {entry!r}, which is no target of this world")
        return flags

    def _solids_only(self, query: Query) -> Query:
        instance_map = self.bvh.instance_map
        asked = np.flatnonzero(~query.ignored[: len(self.table)])
        has_no_inside = asked[~instance_map.are_solid(asked)]
        warnings = dict.fromkeys(self._no_inside(index) for index in has_no_inside)
        self.warnings += [warning for warning in warnings if warning not in self.warnings]
        return query._replace(ignored=query.ignored | np.isin(instance_map.owner, has_no_inside))

    def _no_inside(self, index: int) -> str:
        return no_inside(label(self.names[index], f"target {index}"), self.table[index])

    def _bends_at(self, hits: Hits, usual: Array) -> Array:
        """By meeting each hit's point again."""
        intersector = Intersector(Engine(self.bvh, "auto", hits.engine), self.surfaces)
        others = ~self.surfaces.refracts[self.bvh.instance_map.owner]
        met = interact(
            intersector, rays_back_to(hits, intersector)._replace(ignored=others), hits.wavelength
        ).hits
        usual[met.ray] = met.bend
        return usual

    @contextmanager
    def _asking(
        self,
        rays: tuple[ArrayLike, ArrayLike, ArrayLike, ArrayLike],
        method: str,
        engine: str,
        skip_back_faces: bool,
        ignore: Iterable[int | str],
        max_hits: int = MAX_HITS,
    ) -> Iterator[tuple[Intersector, Query]]:
        require_choice("method", method, METHODS)
        require_choice("engine", engine, ENGINES)
        require_count("max_hits", max_hits, 0, sys.maxsize)
        ignored = self.flags_for(ignore, "ignore")[self.bvh.instance_map.owner]
        query = make_query(*rays, ignored, skip_back_faces)
        try:
            # Formulas work out both sides of every choice, and the unused one may divide by 0.
            with np.errstate(all="ignore"):
                yield Intersector(Engine(self.bvh, method, engine), self.surfaces), query
        except UnusableRayError:
            raise explain_unusable(query) from None

    def _labelled(self, hits: Hits, intersector: Intersector, query: Query) -> Hits:
        engine = intersector.engine
        classic = engine.method != "auto"
        return replace(
            hits,
            ray_count=query.ray_count,
            names=self.names,
            instances=self.instances,
            has_parts=self.bvh.instance_map.has_leaves,
            engine=engine.name,
            engine_note=engine.note,
            concave_faces=self.bvh.concave_faces(engine.method, query.ignored) if classic else 0,
        )


def _checked(targets: tuple[Target, ...]) -> TargetTable:
    for index, target in enumerate(targets):
        if not isinstance(target, Target):
            kind = type(target).__name__
            raise ValueError(f"target {index} is a {kind}, not a Mesh or Quadric, nor a Solid")
    return TargetTable(targets)


def _points(what: str, values: ArrayLike) -> tuple[Array, Array]:
    """(N, 3), and how far the rounding of float32 ones could have moved each."""
    points = as_vectors(f"{what}s", values)
    require_finite_rows(what, points)
    return points, 2 * SINGLE_ROUNDING * is_single(values) * largest(points.T)
