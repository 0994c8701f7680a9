"""A cast in short steps between Blender's events: reading, building and then casting."""

import threading
import time

import bpy

from ...progress import Progress
from ...tracing.jobs import Job
from ...tracing.rays import Sources
from .casting import budget_of, choice_for, plan_with, sources_for
from .plans import Plan, Request
from .state import state_of


class _StoppedError(Exception):
    pass


class _Building:
    """Trees need only arrays, so a thread builds them while Blender goes on drawing."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.progress, self._is_stopping = plan, 0.0, False
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._build, name="RayPoly")
        self._thread.start()

    def wait(self, seconds: float) -> bool:
        """Returns whether it is done."""
        self._thread.join(max(seconds, 0))
        if self._error:
            raise self._error
        return not self._thread.is_alive()

    def stop(self) -> None:
        self._is_stopping = True
        self._thread.join()

    def _build(self) -> None:
        try:
            self.plan.snapshot.world(self.plan.options.engine, Progress(self._hear))
        except Exception as error:  # `wait` raises it in Blender's thread.
            self._error = error

    def _hear(self, share: float) -> None:
        self.progress = share
        if self._is_stopping:
            raise _StoppedError


class LongCast:
    """Holds none of Blender's data between steps, so the scene may change meanwhile."""

    def __init__(self, view_layer: bpy.types.ViewLayer, request: Request) -> None:
        self.request, self.as_rendered = request, view_layer.id_data.raypoly.as_rendered
        # Sources come first: too many rays are refused before the scene is read.
        self.sources = Sources(sources_for(view_layer, request, self.as_rendered))
        self.stage, self.progress = "Reading", 0.0
        self._objects_read = 0
        self._building: _Building | None = None
        self._job: Job | None = None

    def advance(self, view_layer: bpy.types.ViewLayer, seconds: float) -> tuple[Plan, Job] | None:
        """Work for about this long. Returns the plan and its job once that is finished."""
        deadline, settings = time.perf_counter() + seconds, view_layer.id_data.raypoly
        if self._building is None:
            if not self._read(view_layer, deadline):
                return None
            self._building = _Building(plan_with(view_layer, self.request, self.sources))
        if self._job is None:
            is_built = self._building.wait(deadline - time.perf_counter())
            self.stage, self.progress = "Building", self._building.progress
            if not is_built:
                return None
            self._job = self._building.plan.job(budget_of(settings))
        is_cast = self._job.advance(seconds)
        self.stage, self.progress = "Casting", self._job.progress
        return (self._building.plan, self._job) if is_cast else None

    def stop(self) -> None:
        if self._building:
            self._building.stop()

    def _read(self, view_layer: bpy.types.ViewLayer, deadline: float) -> bool:
        """A render's scene is evaluated and read in one go."""
        if self.as_rendered:
            return True
        choice = choice_for(view_layer, self.request, False)
        keeper, count = state_of(view_layer.id_data).keeper, len(view_layer.objects)
        # With very many objects, getting this far may have taken all the time.
        deadline = max(deadline, time.perf_counter() + 0.05)
        for done in keeper.read_ahead(view_layer, choice, self._objects_read):
            self._objects_read, self.progress = done, done / count
            if time.perf_counter() > deadline and done < count:
                return False
        return True
