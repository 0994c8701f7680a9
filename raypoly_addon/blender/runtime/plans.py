"""What the user asked for, and all that casting it takes."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ...casting.jobs import Job
from ...casting.results import Moment, Options
from ...casting.sources import Sources
from ...lidar.receiver import StageReceiver
from ...lidar.stage import Stage
from ...support.arrays import Indices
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

    source: str  # a key of the Source setting, such as "CAMERA"
    selection: Ids
    view: Frustum | None = None  # if the rays go through a 3D View
    viewport: int = 0  # the address of the 3D View, whose local view applies
    view_layer: str = ""
    window: int = 0  # the address of the window that showed that view layer, and may show another


@dataclass(eq=False)
class Plan:
    """All that a cast takes, as it was read from the scene."""

    snapshot: Snapshot
    given_sources: Sources
    options: Options
    as_rendered: bool
    moment: Moment
    view_to_aim: Frustum | None = None  # that of the one source, if it is to be narrowed
    most_rays: int = 0  # in that view

    # These are for one frame of several.
    numbers: Indices | None = None  # each target's, in the whole scan
    stage: Stage | None = None  # if there are scanners
    with_surface: bool = False  # whether their returns have the columns of `SurfaceData`

    @cached_property
    def sources(self) -> Sources:
        """The sources to cast: those given, or the view narrowed to its targets."""
        if self.view_to_aim is None:
            return self.given_sources
        engine = self.options.engine
        view = aimed_at_targets(
            self.view_to_aim, self.snapshot.world(engine), self.most_rays, engine
        )
        return Sources([view.source(self.given_sources.each[0].name, self.most_rays)])

    def same_as(self, other: "Plan | None") -> bool:
        """Whether both would give the same result."""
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
        """A job that casts this plan, thinned to `most_rays` if that is given."""
        snapshot = self.snapshot
        passed = [
            snapshot.targets_of(source.owner) if source.passes_owner else ()
            for source in self.sources.each
        ]
        stage = self.stage
        is_all_on_stage = bool(stage) and all(source.sensor for source in self.sources.each)
        return Job(
            world=snapshot.world(self.options.engine, lazily=is_all_on_stage),
            sources=self.sources,
            options=self.options,
            passed=passed,
            budget=budget,
            cautions=stage.cautions | snapshot.cautions if stage else snapshot.cautions,
            most_rays=most_rays,
            moment=self.moment,
            warnings=self._source_warnings(),
            receiver=StageReceiver(stage, self.options, self.with_surface) if stage else None,
        )

    def _source_warnings(self) -> list[str]:
        if not any(source.owner for source in self.sources.each):
            return []  # the rays are a view's, a camera's or a file's
        return [
            f"The instance of the source '{source}' in '{instancer}' casts nothing: {MAKE_REAL}"
            for source, instancer in self.snapshot.instanced_sources.items()
        ]


class SurveyPlan(NamedTuple):
    """All that a survey takes, as it was read from the scene."""

    snapshot: Snapshot
    targets: tuple[int, ...]  # those that are measured
    quantity: Quantity
    spacing: float | None  # between samples; None leaves it to the surveyor
    engine: str

    def same_as(self, other: "SurveyPlan | None") -> bool:
        """Whether both would give the same survey."""
        return (
            other is not None
            and self._facts == other._facts
            and self.snapshot.same_as(other.snapshot)
        )

    @property
    def _facts(self) -> list[object]:
        return [self.targets, self.quantity, self.spacing, self.engine]

    def surveyor(self) -> Surveyor:
        return Surveyor(
            world=self.snapshot.world(self.engine),
            targets=self.targets,
            quantity=self.quantity,
            spacing=self.spacing,
            engine=self.engine,
        )
