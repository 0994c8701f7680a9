"""A survey from start to end, in steps that can be spread over time."""

import time
from collections.abc import Generator, Iterator, Sequence
from typing import TypeVar

import numpy as np

from ..casting.world import World
from ..engines.engine import ENGINES
from ..geometry.arithmetic import ROUNDING
from ..geometry.vectors import dots
from ..support.checks import as_number, require_choice
from ..support.limits import if_out_of_memory
from ..support.progress import UNWATCHED, Progress
from .faults import edge_faults, name_of
from .quantities.thickness import Thickness
from .sampling import UNSEEN, Sampler, contact_room
from .site import Quantity, Site
from .survey import Survey

_Answer = TypeVar("_Answer")
_ROUGH_SPACINGS = 3
_TOO_FAR = (
    "It is so far from the origin that rounding blurs its edges by much of the spacing: "
    "values by them may be wrong, so move it nearer"
)
_QUICK_RAYS = 300_000  # fewer need no first picture


class Surveyor:
    """Holds only arrays, so it can outlive any change to the scene that it was made from."""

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
        self.world = world
        self.targets = targets
        self.quantity = quantity
        self.engine = engine
        with np.errstate(all="ignore"):
            self._sampler = Sampler(world, targets, engine)
        self.spacing = float(spacing or self._sampler.usual_spacing())

    @property
    def is_long(self) -> bool:
        count = self._sampler.area / self.spacing / self.spacing
        cost = 8 if isinstance(self.quantity, Thickness) else 1
        return count * self.quantity.rays_a_sample * cost > _QUICK_RAYS

    def steps(self, rough: bool = False) -> Generator[float, None, Survey]:
        """Yields the share that is done."""
        with if_out_of_memory("raise the spacing, or measure fewer objects"):
            return (yield from self._steps(rough))

    def _steps(self, rough: bool) -> Generator[float, None, Survey]:
        quantity = self.quantity.rough() if rough else self.quantity
        spacing = self.spacing * (_ROUGH_SPACINGS if rough else 1)
        world = self.world
        started = time.perf_counter()
        seconds = 0.0
        with np.errstate(all="ignore"):
            samples = self._sampler.samples(spacing)
        has_normal = dots(samples.normal, samples.normal) > 0
        site = Site(world, samples if has_normal.all() else samples.rows(has_normal), self.engine)
        for share in quantity.measure(site):
            seconds += time.perf_counter() - started
            yield share
            started = time.perf_counter()
        values = np.full(len(has_normal), np.nan)
        values[has_normal] = np.where(np.isfinite(site.values), site.values, np.nan)
        one_of_each = {world.table.kind[target]: target for target in reversed(self.targets)}
        needs_inside = isinstance(quantity, Thickness)
        faults = site.faults
        for target in one_of_each.values():
            faults += edge_faults(world, target, needs_inside)
        notes = [*world.notes, *world.bvh.instance_map.warnings, *self._endless()]
        unseen = set(self.targets) - set(np.flatnonzero(~site.others).tolist())
        notes += [f"{name_of(world, target)} {UNSEEN}" for target in sorted(unseen)]
        if contact_room(world, samples.position) > spacing / 4:
            notes.append(_TOO_FAR)
        blur = 1e-9
        if quantity.unit == "length":
            blur = site.grain + 1e4 * ROUNDING * float(abs(samples.position).max())
        seconds += time.perf_counter() - started
        return Survey(
            **samples._asdict(),
            value=values,
            quantity=quantity,
            world=world,
            spacing=spacing,
            blur=blur,
            faults=faults,
            notes=notes,
            ray_count=site.ray_count,
            seconds=seconds,
        )

    def _endless(self) -> Iterator[str]:
        for index in self.targets:
            if self.world.table[index].has_endless_surface:
                yield f"{name_of(self.world, index)} has no end: only what is drawn is measured"


def finished(steps: Generator[float, None, _Answer], progress: Progress = UNWATCHED) -> _Answer:
    try:
        while True:
            progress.reach(next(steps))
    except StopIteration as stop:
        answer: _Answer = stop.value
        return answer
