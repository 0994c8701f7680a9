"""A cast in short steps between Blender's events."""

import time

import bpy

from ...casting.jobs import Job
from ...casting.sources import Sources
from .casting import budget_of, plan_with, sources_for
from .plans import Plan, Request
from .preparing import Preparing


class LongCast(Preparing):
    def __init__(self, view_layer: bpy.types.ViewLayer, request: Request) -> None:
        super().__init__(view_layer, request)
        # Sources come first: too many rays are refused before the scene is read.
        self.sources = Sources(sources_for(view_layer, request, self.as_rendered))
        self._casting: tuple[Plan, Job] | None = None

    def advance(self, view_layer: bpy.types.ViewLayer, seconds: float) -> tuple[Plan, Job] | None:
        """Work for about this long. Returns the plan and its job once that is finished."""
        if self._casting is None:
            snapshot = self.prepare(view_layer, time.perf_counter() + seconds)
            if snapshot is None:
                return None
            plan = plan_with(view_layer.id_data.raypoly, self.request, self.sources, snapshot)
            self._casting = plan, plan.job(budget_of(view_layer.id_data.raypoly))

        _, job = self._casting
        is_cast = job.advance(seconds)
        self.stage = "Casting"
        self.progress = job.progress
        return self._casting if is_cast else None
