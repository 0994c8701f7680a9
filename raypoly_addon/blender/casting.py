"""From a scene's settings to a job, and from a finished job to the scene's result."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import bpy
import numpy as np

from ..tracing.jobs import Job, Options, Result
from ..tracing.rays import Source, Sources
from .properties.common import as_typed
from .scene import Snapshot, depsgraph_of, selected_ids, shown_ids, viewport_of
from .sources import file_source, object_source
from .state import SceneState, redraw_views, state_of, view_areas
from .views import Frustum, camera_frustum, main_region, view_frustum


class Request(NamedTuple):
    """The user's choices at the moment of casting.

    They are kept, so that with Live on one can orbit the view, or select a target and move it.
    """

    source: str
    selection: frozenset[int]
    view: Frustum | None
    viewport: int  # the address of the 3D View, whose local view applies


@dataclass(eq=False)
class Plan:
    snapshot: Snapshot
    sources: Sources
    options: Options

    @cached_property
    def signature(self) -> tuple[Any, ...]:
        return self.snapshot.signature, [s.signature() for s in self.sources.each], self.options

    def job(self, most_rays: int | None = None) -> Job:
        each = self.sources.each
        passed = [self.snapshot.targets_of(s.owner) if s.passes_owner else () for s in each]
        world = self.snapshot.world(self.options.engine)
        return Job(world, self.sources, self.options, passed, most_rays)


def obstacle(context: Any, source: str) -> str:
    """Why a cast from this source cannot start, or ""."""
    settings = context.scene.raypoly
    if source == "VIEW" and _view_area(context) is None:
        return "Casting from the view needs a 3D View; use the camera or selected objects"
    if source == "CAMERA" and context.scene.camera is None:
        return "The scene has no camera"
    if source == "SELECTED" and not selected_ids(context.view_layer):
        return "Select an object to cast from"
    if source == "FILE" and not settings.ray_file:
        return "Choose a ray file"
    return ""


def _view_area(context: Any) -> Any:
    if bpy.app.background:
        return None
    if viewport_of(context):
        return context.area
    areas = [area for window, area in view_areas() if window.scene == context.scene]
    return max(areas, key=lambda area: area.width * area.height, default=None)


def make_request(context: Any, source: str) -> Request:
    if problem := obstacle(context, source):
        raise ValueError(problem)
    view, viewport = None, viewport_of(context)
    if source == "VIEW":
        area = _view_area(context)
        viewport = area.spaces.active
        view = view_frustum(
            main_region(area, context.region if area == context.area else None), viewport
        )
    selection = selected_ids(context.view_layer)
    return Request(source, selection, view, viewport.as_pointer() if viewport else 0)


def snapshot_for(scene: Any, view_layer: Any, request: Request) -> Snapshot:
    """The scene's targets, read again only if they may have changed."""
    settings, state = scene.raypoly, state_of(scene)
    depsgraph = depsgraph_of(scene, view_layer)
    if settings.targets == "COLLECTION" and settings.collection is None:
        raise ValueError("Choose a collection of targets")
    spaces = (area.spaces.active for _, area in view_areas())
    owners = shown_ids(
        view_layer,
        next((space for space in spaces if space.as_pointer() == request.viewport), None),
        settings.collection if settings.targets == "COLLECTION" else None,
        request.selection if settings.targets == "SELECTED" else None,
    )
    key = owners, view_layer.name
    if state.snapshot_key != key:
        fresh = Snapshot(depsgraph, owners)
        if state.snapshot is None or fresh.signature != state.snapshot.signature:
            state.snapshot = fresh
        state.snapshot_key = key
    snapshot: Snapshot = state.snapshot
    return snapshot


def options_of(settings: Any) -> Options:
    return Options(
        settings.query,
        settings.method.lower(),
        settings.engine.lower(),
        settings.bounces,
        as_typed(settings.max_distance) if settings.use_max_distance else np.inf,
        settings.skip_back_faces,
    )


def grid_count(settings: Any) -> int | None:
    return None if settings.use_render_size else int(settings.ray_count)


def sources_for(scene: Any, view_layer: Any, request: Request) -> list[Source]:
    settings, depsgraph = scene.raypoly, depsgraph_of(scene, view_layer)
    if request.view is not None:
        return [request.view.source("View", grid_count(settings))]
    if request.source == "FILE":
        return [file_source(settings.ray_file)]
    if request.source == "CAMERA":
        if scene.camera is None:
            raise ValueError("The scene has no camera")
        return [camera_source(scene, scene.camera, depsgraph)]
    objects = [obj for obj in view_layer.objects if obj.session_uid in request.selection]
    if not objects:
        raise ValueError("The objects that cast these rays are gone")
    return [object_source(obj, depsgraph) for obj in sorted(objects, key=lambda o: o.name_full)]


def camera_source(scene: Any, camera: Any, depsgraph: Any) -> Source:
    frustum = camera_frustum(scene, camera.evaluated_get(depsgraph))
    return frustum.source(camera.name, grid_count(scene.raypoly))


def make_plan(scene: Any, view_layer: Any, request: Request) -> Plan:
    # Sources come first: too many rays are refused before the scene is read.
    sources = Sources(sources_for(scene, view_layer, request))
    return Plan(snapshot_for(scene, view_layer, request), sources, options_of(scene.raypoly))


def publish(state: SceneState, plan: Plan, job: Job) -> Result:
    result = state.result = job.finish()
    state.plan, state.fill_in = plan, None
    state.error, state.out_of_date = "", False
    if job.total >= 256:
        state.seconds_per_ray = job.seconds / job.total
    redraw_views()
    return result


def whole_result(scene: Any) -> Result:
    """The scene's result, with the rays that Live has not yet filled in."""
    state = state_of(scene)
    if state.result is None:
        raise ValueError("There is no result: cast first")
    if state.result.subset is not None:
        return publish(state, state.plan, state.fill_in or state.plan.job())
    return state.result
