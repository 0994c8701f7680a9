"""What a job needs, to have its scanners report echoes in place of true paths."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ..casting.results import Options
from ..casting.sources import Rays, Sensor
from ..engines.hits import Hits
from ..support.arrays import Indices
from .echoes import EchoTracer
from .stage import Stage
from .sweeps import Sweep
from .timed_casts import TimedCaster, TimedRays


@dataclass(frozen=True)
class StageReceiver:
    stage: Stage
    options: Options
    with_surface: bool  # whether returns have the columns of `SurfaceData`

    @property
    def warnings(self) -> list[str]:
        return [warning for part in self.stage.parts for warning in part.world.warnings]

    def returns(
        self, sensor: Sensor, index: Indices, rays: Rays, passed: Collection[int], most_hits: int
    ) -> Hits:
        assert isinstance(sensor, Sweep)
        stage = self.stage
        timed = TimedRays(
            origins=rays.origins,
            directions=rays.directions,
            near=np.asarray(rays.near),
            far=np.minimum(rays.far, self.options.max_distance),
            shares=sensor.shares(sensor.times(index)) if stage.moving else np.empty(0),
        )
        caster = TimedCaster(stage, sensor.motion, passed, self.options, most_hits)
        with np.errstate(all="ignore"):  # formulas work out both sides of every choice
            hits = EchoTracer(caster, timed, self.with_surface).returns()
        hits.names = stage.table.names
        hits.instances = stage.table.instances
        hits.has_parts = any(part.world.bvh.instance_map.has_parts for part in stage.parts)
        return hits
