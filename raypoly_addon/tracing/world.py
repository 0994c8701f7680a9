"""Targets gathered for casting."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.arithmetic import Array
from ..geometry.checks import require_choice, require_count
from ..geometry.containment import METHODS
from ..geometry.mesh import Mesh
from ..geometry.quadric import Quadric
from ..limits import MAX_BOUNCES, MAX_HITS, HitBudget, HitBudgetError
from .bounces import Surfaces, follow
from .engines import ENGINES, Engine
from .hits import Hits
from .layout import Layout
from .query import ALL, FIRST, Query, UnusableRayError, explain_unusable, make_query


class World:
    """Meshes and quadrics under one hierarchy.

    In every query `origins` and `directions` are (N, 3) or (3,), and the distances are numbers
    or (N,). `ignore` lists the indices or names of targets that rays pass through. A query that
    finds more than `max_hits` raises a ValueError. `engine` here only chooses who builds the
    trees; both engines walk either kind.
    """

    def __init__(self, targets: Iterable[Mesh | Quadric] = (), *, engine: str = "auto") -> None:
        require_choice("engine", engine, ENGINES)
        if not isinstance(targets, Iterable):
            raise ValueError("a World takes a list of targets")
        self.targets = tuple(targets)
        for index, target in enumerate(self.targets):
            if not isinstance(target, Mesh | Quadric):
                raise ValueError(
                    f"target {index} is a {type(target).__name__}, not a Mesh or Quadric"
                )
        self.names = [target.name for target in self.targets]
        self.instances = [t.instance.number if t.instance else -1 for t in self.targets]
        self.warnings: list[str] = []
        self.layout = Layout(self.targets, engine)
        self.surfaces = Surfaces(self.targets)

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
        rays = origins, directions, min_distance, max_distance
        with self._asking(rays, method, engine, skip_back_faces, ignore, max_hits) as asked:
            caster, query = asked
            try:
                hits = caster.cast(query, ALL if all_hits else FIRST)
            except HitBudgetError:
                raise HitBudget(max_hits).exceeded(all_hits=bool(all_hits)) from None
        return self._labelled(hits, caster, query)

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
        with self._asking(rays, method, engine, skip_back_faces, ignore) as (caster, query):
            return caster.occluded(query)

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
    ) -> Hits:
        """Follow rays off mirrors and through glass, for at most `bounces` + 1 hits each.

        `max_distance` limits the length of the whole path.
        """
        require_count("bounces", bounces, 0, MAX_BOUNCES)
        rays = origins, directions, min_distance, max_distance
        with self._asking(rays, method, engine, skip_back_faces, ignore, max_hits) as asked:
            caster, query = asked
            try:
                hits = follow(caster, self.surfaces, query, bounces)
            except HitBudgetError:
                raise HitBudget(max_hits).exceeded(bouncing=bounces > 0) from None
        return self._labelled(hits, caster, query)

    def outgoing(self, hits: Hits) -> Array:
        """(H, 3): the unit direction in which a ray leaves each hit, or zero if it is absorbed."""
        return self.surfaces.outgoing(hits)

    @contextmanager
    def _asking(
        self,
        rays: tuple[ArrayLike, ArrayLike, ArrayLike, ArrayLike],
        method: str,
        engine: str,
        skip_back_faces: bool,
        ignore: Iterable[int | str],
        max_hits: int = MAX_HITS,
    ) -> Iterator[tuple[Engine, Query]]:
        require_choice("method", method, METHODS)
        require_choice("engine", engine, ENGINES)
        require_count("max_hits", max_hits, 0, sys.maxsize)
        query = make_query(*rays, self._ignored(ignore), skip_back_faces)
        try:
            # Formulas work out both sides of every choice, and the unused one may divide by 0.
            with np.errstate(all="ignore"):
                yield Engine(self.layout, method, engine, max_hits), query
        except UnusableRayError:
            raise explain_unusable(query) from None

    def _ignored(self, ignore: Any) -> Array:
        ignored = np.zeros(len(self.targets), bool)
        for entry in [ignore] if isinstance(ignore, str | int) else ignore:
            if isinstance(entry, int | np.integer) and 0 <= entry < len(ignored):
                ignored[entry] = True
            elif isinstance(entry, str) and entry in self.names:
                ignored[[name == entry for name in self.names]] = True
            else:
                raise ValueError(f"ignore lists {entry!r}, which is no target of this world")
        return ignored

    def _labelled(self, hits: Hits, caster: Engine, query: Query) -> Hits:
        classic = caster.method != "auto"
        return replace(
            hits,
            ray_count=query.ray_count,
            names=self.names,
            instances=self.instances,
            engine=caster.name,
            engine_note=caster.note,
            concave_faces=self.layout.concave_faces(caster.method, query.ignored) if classic else 0,
        )
