"""A survey from start to end, in steps that can be spread over time."""

import time
from collections.abc import Generator, Sequence
from typing import TypeVar

import numpy as np

from ..casting.world import World
from ..engines.engine import ENGINES
from ..geometry.arithmetic import ROUNDING
from ..geometry.vectors import dots
from ..support.checks import as_number, require_choice
from ..support.limits import if_out_of_memory
from ..support.progress import UNWATCHED, Progress
from .faults import Fault, edge_faults, name_of
from .mending import on_own_faces, with_twins
from .sampling import UNSAMPLED, Sampler, Samples, contact_room
from .site import Quantity, Site
from .survey import Survey

_Answer = TypeVar("_Answer")
_ROUGH_SPACINGS = 3  # between the samples of a first picture
_QUICK_RAYS = 300_000  # fewer need no first picture
_TOO_FAR = (
    "It is so far from the origin that rounding blurs its edges by much of the spacing: "
    "values by them may be wrong, so move it nearer"
)


class Surveyor:
    """Measures a quantity over some of a world's targets: `finished(Surveyor(...).steps())`.

    It holds only arrays, so it can outlive any change to the scene that it was made from.
    """

    def __init__(
        self,
        world: World,
        targets: Sequence[int],
        quantity: Quantity,
        spacing: float | None = None,
        engine: str = "auto",
    ) -> None:
        require_choice("engine", engine, ENGINES)
        if spacing is not None and not 0 < as_number("spacing", spacing) < np.inf:
            raise ValueError(f"the spacing must be above 0, not {spacing!r}")
        # Only what has an inside can be measured through, or be known to be within.
        world, self._twinned_faces = with_twins(world, targets)
        self.world = world
        self.targets = targets
        self.quantity = quantity
        self.engine = engine
        with np.errstate(all="ignore"):
            self._sampler = Sampler(world, targets, engine)
        self.spacing = float(spacing or self._sampler.usual_spacing())

    @property
    def is_long(self) -> bool:
        """Whether it will take so long that a rough picture is worth showing first."""
        sample_count = self._sampler.area / self.spacing / self.spacing
        ray_count = sample_count * self.quantity.rays_per_sample
        return ray_count * self.quantity.cost_per_ray > _QUICK_RAYS

    def steps(self, rough: bool = False) -> Generator[float, None, Survey]:
        """Yields the share that is done, and returns the survey.

        A `rough` one has fewer samples and fewer rays.
        """
        quantity = self.quantity
        spacing = self.spacing
        if rough:
            quantity = quantity.rough()
            spacing *= _ROUGH_SPACINGS
        with if_out_of_memory("raise the spacing, or measure fewer objects"):
            return (yield from self._steps(quantity, spacing))

    def _steps(self, quantity: Quantity, spacing: float) -> Generator[float, None, Survey]:
        resumed = time.perf_counter()
        seconds = 0.0

        # Lay out the samples. Those on faces with no area have no normal, and are not measured.
        with np.errstate(all="ignore"):
            samples = self._sampler.samples(spacing)
        has_normal = dots(samples.normal, samples.normal) > 0
        measurable = samples if has_normal.all() else samples.rows(has_normal)
        site = Site(self.world, measurable, self.engine, spacing)

        # Measure them. The clock stops while the caller has control.
        for share in quantity.measure(site):
            seconds += time.perf_counter() - resumed
            yield share
            resumed = time.perf_counter()

        values = np.full(len(has_normal), np.nan)
        values[has_normal] = np.where(np.isfinite(site.values), site.values, np.nan)
        is_covered = np.zeros(len(has_normal), bool)
        is_covered[has_normal] = site.is_covered
        faults = site.faults + self._edge_faults(quantity.needs_inside)
        notes = self._notes(site, samples, spacing)
        rounding_error = _rounding_error(quantity, site, samples)
        seconds += time.perf_counter() - resumed
        return Survey(
            **on_own_faces(samples, self._twinned_faces)._asdict(),
            value=values,
            quantity=quantity,
            world=self.world,
            spacing=spacing,
            rounding_error=rounding_error,
            faults=faults,
            notes=notes,
            ray_count=site.ray_count,
            seconds=seconds,
            is_covered=is_covered,
            walls=site.walls,
        )

    def _edge_faults(self, needs_inside: bool) -> list[Fault]:
        """Open edges and flipped faces. Of several instances, the first stands for all."""
        first_of_kind = {self.world.table.kind[target]: target for target in reversed(self.targets)}
        faults = []
        for target in first_of_kind.values():
            faults += edge_faults(self.world, target, needs_inside)
        return faults

    def _notes(self, site: Site, samples: Samples, spacing: float) -> list[str]:
        """The warnings that are about no point in particular."""
        world = self.world
        notes = [*world.notes, *world.bvh.instance_map.warnings, *site.notes]
        for target in self.targets:
            if world.table[target].has_endless_surface:
                notes.append(f"{name_of(world, target)} has no end: only what is drawn is measured")

        sampled = np.flatnonzero(~site.is_unsampled).tolist()
        for target in sorted(set(self.targets) - set(sampled)):
            notes.append(f"{name_of(world, target)} {UNSAMPLED}")

        if contact_room(world, samples.position) > spacing / 4:
            notes.append(_TOO_FAR)
        return notes


def _rounding_error(quantity: Quantity, site: Site, samples: Samples) -> float:
    """How far rounding alone could have moved a value."""
    if quantity.unit != "length":
        return 1e-9
    return site.vertex_error + 1e4 * ROUNDING * float(abs(samples.position).max())


def finished(steps: Generator[float, None, _Answer], progress: Progress = UNWATCHED) -> _Answer:
    """Runs steps to their end, telling `progress` of each, and returns what they return."""
    try:
        while True:
            progress.reach(next(steps))
    except StopIteration as stop:
        answer: _Answer = stop.value
        return answer
