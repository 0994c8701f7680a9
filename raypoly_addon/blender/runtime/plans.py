"""What the user asked for, and all that casting it takes."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ...casting.jobs import Job, Moment, Options
from ...casting.sources import Sources
from ...support.limits import HitBudget
from ...surveys.site import Quantity
from ...surveys.surveying import Surveyor
from ..reading.aiming import aimed_at_targets
from ..reading.snapshot import Snapshot
from ..reading.sources import MAKE_REAL
from ..reading.views import Frustum
from ..reading.visibility import Ids


class Request(NamedTuple):
    """The user's choices at the moment of casting.

    They are kept, so that with Live on one can orbit the view, or select a target and move it.
    """

    source: str
    selection: Ids
    view: Frustum | None = None
    viewport: int = 0  # the address of the 3D View, whose local view applies
    view_layer: str = ""
    window: int = 0  # the address of the window that showed that view layer, and may show another


@dataclass(eq=False)
class Plan:
    snapshot: Snapshot
    given_sources: Sources
    options: Options
    as_rendered: bool
    moment: Moment
    view_to_aim: Frustum | None = None  # that of the one source, if it is to be narrowed
    most_rays: int = 0  # in that view

    @cached_property
    def sources(self) -> Sources:
        if self.view_to_aim is None:
            return self.given_sources
        engine = self.options.engine
        view = aimed_at_targets(
            self.view_to_aim, self.snapshot.world(engine), self.most_rays, engine
        )
        return Sources([view.source(self.given_sources.each[0].name, self.most_rays)])

    def same_as(self, other: "Plan | None") -> bool:
        return (
            other is not None
            and self._facts == other._facts
            and self.snapshot.same_as(other.snapshot)
        )

    @cached_property
    def _facts(self) -> list[object]:
        sources = [source.signature() for source in self.given_sources.each]
        return [self.options, self.as_rendered, self.most_rays, *sources]

    def job(self, budget: HitBudget, most_rays: int | None = None) -> Job:
        snapshot = self.snapshot
        passed = [snapshot.targets_of(s.owner) if s.passes_owner else () for s in self.sources.each]
        world = snapshot.world(self.options.engine)
        return Job(
            world,
            self.sources,
            self.options,
            passed,
            budget,
            snapshot.cautions,
            most_rays,
            self.moment,
            self._source_warnings(),
        )

    def _source_warnings(self) -> list[str]:
        if not any(source.owner for source in self.sources.each):
            return []  # the rays are a view's, a camera's or a file's
        return [
            f"The instance of the source '{source}' in '{instancer}' casts nothing: {MAKE_REAL}"
            for source, instancer in self.snapshot.instanced_sources.items()
        ]


class SurveyPlan(NamedTuple):
    snapshot: Snapshot
    targets: tuple[int, ...]
    quantity: Quantity
    spacing: float | None
    engine: str

    def same_as(self, other: "SurveyPlan | None") -> bool:
        return other is not None and self[1:] == other[1:] and self.snapshot.same_as(other.snapshot)

    def surveyor(self) -> Surveyor:
        return Surveyor(self.snapshot.world(self.engine), *self[1:])
