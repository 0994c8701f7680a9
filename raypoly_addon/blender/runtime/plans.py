"""What the user asked for, and all that casting it takes."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ...limits import HitBudget
from ...tracing.jobs import Job, Options
from ...tracing.rays import Sources
from ..reading.snapshot import Snapshot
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
    sources: Sources
    options: Options
    as_rendered: bool

    def same_as(self, other: "Plan | None") -> bool:
        return (
            other is not None
            and (self.options, self.as_rendered) == (other.options, other.as_rendered)
            and self._source_facts == other._source_facts
            and self.snapshot.same_as(other.snapshot)
        )

    @cached_property
    def _source_facts(self) -> list[tuple[object, ...]]:
        return [source.signature() for source in self.sources.each]

    def job(self, budget: HitBudget, most_rays: int | None = None) -> Job:
        snapshot = self.snapshot
        passed = [snapshot.targets_of(s.owner) if s.passes_owner else () for s in self.sources.each]
        world = snapshot.world(self.options.engine)
        return Job(world, self.sources, self.options, passed, budget, snapshot.cautions, most_rays)
