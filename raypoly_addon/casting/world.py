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
from ..csg.intersector import Holes, Intersector
from ..csg.spans import Spans, contained, spans_along
from ..engines.engine import ENGINES, CarefulPath, Engine, builder_for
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
from ..support.arrays import Flags, Floats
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
from ..transport.materials import Materials
from ..transport.overlaps import overlap_warnings
from ..transport.scattering import scattered, usual_bends
from ..transport.surface_data import Kinds, SurfaceData, surface_at
from .single_rays import SingleRays


class World:
    """Meshes, quadrics and solids under one BVH.

    In every query `origins` and `directions` are (N, 3) or (3,), and the distances are numbers
    or (N,). `ignore` lists the indices or names of targets that rays pass through, or flags them.
    A query that finds more than `max_hits` raises a ValueError. With `alpha`, rays pass where a
    material is transparent. `engine` here only chooses who builds the BVHs; both engines walk
    either kind. `lazily` puts that off until the first query.
    """

    def __init__(
        self,
        targets: Iterable[Target] = (),
        *,
        engine: str = "auto",
        progress: Progress = UNWATCHED,
        lazily: bool = False,
    ) -> None:
        require_choice("engine", engine, ENGINES)
        if not isinstance(targets, Iterable):
            raise ValueError("a World takes a list of targets")
        self.table = targets if isinstance(targets, TargetTable) else _table_of(tuple(targets))
        self.names = self.table.names
        self.instances = self.table.instances
        self.notes: list[str] = []  # warnings from whoever gathered the targets
        self._builder_for = partial(builder_for, engine)
        if not lazily:
            self.bvh = SceneBVH(self.table, self._builder_for, progress)
        self.surfaces = Surfaces(self.table)
        # A reader of scenes replaces this, to put off reading the shading until it is wanted.
        self.shaded_kinds: Callable[[], Kinds] = partial(list, self.table.kinds)
        self.careful = CarefulPath()

    @cached_property
    def bvh(self) -> SceneBVH:
        return SceneBVH(self.table, self._builder_for)

    @cached_property
    def _single_rays(self) -> SingleRays:
        return SingleRays(self.bvh, self.surfaces)

    @cached_property
    def targets(self) -> tuple[Target, ...]:
        """Every target, which is slow with many instances. `table` makes only those asked for."""
        return tuple(self.table)

    @cached_property
    def warnings(self) -> list[str]:
        """What keeps some answers from being right. Asking for insides may add to it."""
        is_unfilled = self.surfaces.has_medium & ~self.surfaces.are_media
        unfilled = [
            f"{self._no_inside(index)} to fill: its medium acts as a ratio"
            for index in np.flatnonzero(is_unfilled).tolist()
        ]
        with np.errstate(all="ignore"):
            overlaps = overlap_warnings(self._intersector(method="auto", engine="numpy"))
        warnings = [*self.notes, *self.bvh.instance_map.warnings, *unfilled, *overlaps]
        return list(dict.fromkeys(warnings))

    @cached_property
    def holes(self) -> Holes | None:
        """What tells where alpha lets rays through, or None if it does nowhere.

        Asking reads a Blender scene's materials, and adds their warnings.
        """
        materials = Materials(self.shaded_kinds())
        self.notes = [*self.notes, *materials.alpha_warnings]
        self.warnings = list(dict.fromkeys([*self.warnings, *materials.alpha_warnings]))
        return partial(materials.are_holes, self.table) if materials.has_holes else None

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
        alpha: bool = False,
    ) -> Hits:
        """Each ray's first hit, or all its hits, with min_distance < distance <= max_distance."""
        # One ray with the default options has a shortcut, which declines anything else.
        is_plain = method == "auto" and engine in ("auto", "compiled") and max_hits is MAX_HITS
        is_plain = is_plain and not (alpha or self.careful.takes_all)
        if is_plain and type(ignore) is tuple and not (ignore or all_hits or skip_back_faces):
            lone = self._single_rays.first_hit(origins, directions, min_distance, max_distance)
            if lone is not None:
                return lone

        _require_options(method, engine, max_hits)
        query = make_query(
            origins,
            directions,
            min_distance=min_distance,
            max_distance=max_distance,
            ignored=self._ignored_instances(ignore),
            skip_back_faces=skip_back_faces,
        )
        return self.cast_query(query, all_hits, method, engine, max_hits, alpha)

    def cast_query(
        self, query: Query, all_hits: bool, method: str, engine: str, max_hits: int, alpha: bool
    ) -> Hits:
        """`cast`, for rays and options that need no checking."""
        with _casting(query):
            intersector = self._intersector(method, engine, alpha)
            with HitBudget(max_hits).explaining(all_hits=bool(all_hits)):
                hits = intersector.cast(query, ALL if all_hits else FIRST, max_hits)

        # A first hit ends its ray, as in a trace with no bounces. With all hits, no ray is stopped.
        hits.ending = Ending.of_misses(query.far, query.ray_count)
        if not all_hits:
            ending_at = np.where(self.surfaces.absorbs, Ending.ABSORBED, Ending.BOUNCE_LIMIT)
            hits.ending[hits.ray] = ending_at.astype(np.int8).take(hits.target)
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
        alpha: bool = False,
    ) -> Flags:
        """(N,) bool: whether `cast` would find a hit."""
        _require_options(method, engine)
        query = make_query(
            origins,
            directions,
            min_distance=min_distance,
            max_distance=max_distance,
            ignored=self._ignored_instances(ignore),
            skip_back_faces=skip_back_faces,
        )
        with _casting(query):
            return self._intersector(method, engine, alpha).occluded(query)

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
        alpha: bool = False,
    ) -> Hits:
        """Follow rays off mirrors and through glass, for at most `bounces` + 1 hits each.

        `max_distance` limits the length of the whole path. `wavelength` is in nanometres: a number,
        or one for each ray. Where there are splitters, light ends when it is under `min_power`.
        """
        require_count("bounces", bounces, 0, MAX_BOUNCES)
        if not 0 <= as_number("min_power", min_power) <= 1:
            raise ValueError(f"min_power must be from 0 to 1, not {min_power!r}")
        _require_options(method, engine, max_hits)
        limits = Limits(bounces=bounces, least_power=min_power, most_hits=max_hits)
        query = make_query(
            origins,
            directions,
            min_distance=min_distance,
            max_distance=max_distance,
            ignored=self._ignored_instances(ignore),
            skip_back_faces=skip_back_faces,
        )
        with _casting(query):
            intersector = self._intersector(method, engine, alpha)
            query, wavelengths = with_wavelengths(query, wavelength)
            self.surfaces.require_wavelengths(wavelengths, query.ignored)
            with HitBudget(max_hits).explaining(bouncing=bounces > 0):
                hits = trace_paths(intersector, query, wavelengths, limits)

        # Hits have a column of wavelengths only if the caller gave any.
        if wavelength is not D_LINE:
            hits.extras["wavelength"] = wavelengths[hits.ray]
        return self._labelled(hits, intersector, query)

    def outgoing(self, hits: Hits) -> Floats:
        """(H, 3): the unit direction in which a ray leaves each hit, or zero if it is absorbed."""
        surfaces = self.surfaces

        # The hits of `trace` have their bends, but `cast` does not work them out.
        lacks_bend = hits.bend == 0
        bends = np.where(lacks_bend, usual_bends(surfaces, hits, hits.wavelength), hits.bend)
        with np.errstate(all="ignore"):
            # On glass, the bend depends on what is on either side.
            on_glass = np.flatnonzero(lacks_bend & surfaces.refracts[hits.target])
            if len(on_glass):
                met_again = self._meet_glass_again(hits[on_glass])
                bends[on_glass[met_again.ray]] = met_again.bend
            leaving = scattered(surfaces, replace(hits, bend=bends))
        return np.where(surfaces.absorbs[hits.target, None], 0.0, leaving)

    def surface_at(self, hits: Hits) -> SurfaceData:
        """Smooth normals, UVs and materials. Those of a Blender scene are read only now."""
        if "uv" in hits.extras:
            return SurfaceData._make(hits.extras[name] for name in SurfaceData._fields)
        return surface_at(self.table, self.shaded_kinds(), hits)

    def intensity_at(self, hits: Hits) -> Floats:
        """(H,): the material's reflectance, times the cosine of incidence and the ray's power."""
        if "intensity" in hits.extras:
            return hits.extras["intensity"]
        return Materials(self.shaded_kinds()).intensities(self.table, hits)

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
        """The parts of each ray that are inside each solid, cut to the two distances."""
        _require_options("auto", engine, max_hits)
        query = make_query(
            origins,
            directions,
            min_distance=min_distance,
            max_distance=max_distance,
            ignored=self._ignored_instances(ignore),
            skip_back_faces=False,
        )
        with _casting(query):
            intersector = self._intersector("auto", engine)
            with HitBudget(max_hits).explaining():
                return spans_along(intersector.engine, self._solids_only(query), max_hits)

    def contains(
        self, points: ArrayLike, *, engine: str = "auto", ignore: Iterable[int | str] = ()
    ) -> Flags:
        """(N,) bool: whether each point is in or on any solid."""
        positions, position_error = _checked_points("point", points)
        _require_options("auto", engine)

        # The points travel as the origins of rays, whose directions are not used.
        query = make_query(
            positions,
            directions=(0, 0, 1),
            min_distance=0,
            max_distance=np.inf,
            ignored=self._ignored_instances(ignore),
            skip_back_faces=False,
        )
        with _casting(query):
            intersector = self._intersector("auto", engine)
            position_error += 4 * ROUNDING * largest(positions.T)
            at_solids = self._solids_only(query)._replace(end_error=position_error)
            return contained(intersector.engine, at_solids)

    def visible(
        self,
        starts: ArrayLike,
        ends: ArrayLike,
        *,
        engine: str = "auto",
        ignore: Iterable[int | str] = (),
    ) -> Flags:
        """(N,) bool: whether nothing lies between each start and end. Their own surfaces do not."""
        start, start_error = _checked_points("start", starts)
        end, end_error = _checked_points("end", ends)
        if len(start) != len(end) and 1 not in (len(start), len(end)):
            raise ValueError(
                f"the numbers of rows differ: starts has {len(start)}, ends has {len(end)}"
            )
        _require_options("auto", engine)

        # Cast from each start as far as its end. Even a ray of no length needs a direction.
        steps = end - start
        lengths = np.hypot(np.hypot(steps[:, 0], steps[:, 1]), steps[:, 2])
        steps[lengths == 0] = 1
        query = make_query(
            start,
            steps,
            min_distance=0,
            max_distance=lengths,
            ignored=self._ignored_instances(ignore),
            skip_back_faces=False,
        )
        between_ends = query._replace(
            end_error=np.maximum(start_error, end_error), passes_ends=np.ones(1, bool)
        )
        with _casting(query):
            return ~self._intersector("auto", engine).occluded(between_ends)

    def flags_for(self, listed: str | int | Iterable[int | str], asker: str) -> Flags:
        """A flag for each target, from names and indices, or from flags.

        `asker` is the name of the caller's argument, for the message if an entry is no target.
        """
        flags = np.zeros(len(self.table), bool)
        if isinstance(listed, np.ndarray) and listed.dtype == bool and len(listed) == len(flags):
            return listed
        if isinstance(listed, str) or not isinstance(listed, Iterable):
            listed = [listed]
        for entry in listed:
            if isinstance(entry, int | np.integer) and 0 <= entry < len(flags):
                flags[entry] = True
            elif isinstance(entry, str) and entry in self.names:
                flags[[name == entry for name in self.names]] = True
            else:
                raise ValueError(f"{asker} lists {entry!r}, which is no target of this world")
        return flags

    def _ignored_instances(self, ignore: Iterable[int | str]) -> Flags:
        """A flag for each instance: the targets in `ignore`, and their leaves."""
        return self.flags_for(ignore, "ignore")[self.bvh.instance_map.owner]

    def _intersector(self, method: str, engine: str, alpha: bool = False) -> Intersector:
        holes = self.holes if alpha else None
        return Intersector(Engine(self.bvh, method, engine, self.careful), self.surfaces, holes)

    def _solids_only(self, query: Query) -> Query:
        """The query, ignoring the targets that have no inside. Each of those gets a warning."""
        instance_map = self.bvh.instance_map
        asked = np.flatnonzero(~query.ignored[: len(self.table)])
        not_solid = asked[~instance_map.have_insides(asked)]
        warnings = dict.fromkeys(self._no_inside(index) for index in not_solid)
        self.warnings += [warning for warning in warnings if warning not in self.warnings]
        return query._replace(ignored=query.ignored | np.isin(instance_map.owner, not_solid))

    def _no_inside(self, index: int) -> str:
        """The warning that a target has no inside, and why."""
        return no_inside(label(self.names[index], f"target {index}"), self.table[index])

    def _meet_glass_again(self, hits: Hits) -> Hits:
        """The same hits with their bends, from all the glass there. `ray` counts rows of `hits`."""
        intersector = self._intersector("auto", hits.engine)
        is_not_glass = ~self.surfaces.refracts[self.bvh.instance_map.owner]
        query = rays_back_to(hits, intersector)._replace(ignored=is_not_glass)
        return interact(intersector, query, hits.wavelength).hits

    def _labelled(self, hits: Hits, intersector: Intersector, query: Query) -> Hits:
        """The hits, with the facts about the world and the cast that a caller gets with them."""
        engine = intersector.engine
        concave_faces = 0
        if engine.method != "auto":
            concave_faces = self.bvh.concave_faces(engine.method, query.ignored)
        return replace(
            hits,
            ray_count=query.ray_count,
            names=self.names,
            instances=self.instances,
            has_parts=self.bvh.instance_map.has_parts,
            engine=engine.name,
            engine_note=engine.note,
            concave_faces=concave_faces,
        )


@contextmanager
def _casting(query: Query) -> Iterator[None]:
    """Surrounds the engines' work on a caller's rays, and says which ray they could not use."""
    try:
        # Formulas work out both sides of every choice, and the unused one may divide by 0.
        with np.errstate(all="ignore"):
            yield
    except UnusableRayError:
        raise explain_unusable(query) from None


def _require_options(method: str, engine: str, max_hits: int = MAX_HITS) -> None:
    require_choice("method", method, METHODS)
    require_choice("engine", engine, ENGINES)
    require_count("max_hits", max_hits, 0, sys.maxsize)


def _table_of(targets: tuple[Target, ...]) -> TargetTable:
    for index, target in enumerate(targets):
        if not isinstance(target, Target):
            kind = type(target).__name__
            raise ValueError(f"target {index} is a {kind}, not a Mesh or Quadric, nor a Solid")
    return TargetTable(targets)


def _checked_points(what: str, values: ArrayLike) -> tuple[Floats, Floats]:
    """(N, 3) points, and how far each could have been moved by rounding, if they are float32."""
    points = as_vectors(f"{what}s", values)
    require_finite_rows(what, points)
    if not is_single(values):
        return points, np.zeros(len(points))
    return points, 2 * SINGLE_ROUNDING * largest(points.T)
