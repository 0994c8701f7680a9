"""From a scene's settings to a job, and from a finished job to the scene's result."""

import bpy
import numpy as np

from ...casting.jobs import Job
from ...casting.results import Options, Result
from ...casting.sources import Source, Sources
from ...files.hit_files import Choices
from ...support.limits import HitBudget
from ..properties.common import as_typed
from ..properties.ray_paths import ray_path
from ..properties.rays import is_source
from ..properties.scene import SceneSettings
from ..reading.access import require_access
from ..reading.evaluation import depsgraph_of
from ..reading.file_sources import file_source
from ..reading.scanners import moment_of
from ..reading.scene import Choice, choose
from ..reading.snapshot import Snapshot
from ..reading.sources import camera_source, lack_of_sources, marked_sources, object_sources
from ..reading.units import metres_in_a_unit
from ..reading.views import grid_count, main_region, view_frustum
from ..reading.visibility import Names, selected_ids, viewport_of, with_backdrops
from .plans import Plan, Request
from .state import SceneState, catch_up, state_of
from .windows import main_view, redraw_views, view_at

_FEWEST_RAYS_TIMED = 256  # a smaller cast says little about the time that a ray takes


def obstacle(context: bpy.types.Context, source: str) -> str:
    """Why a cast from this source cannot start, or ""."""
    settings = context.scene.raypoly
    if source == "VIEW" and main_view(context) is None:
        return "Casting from the view needs a 3D View; use the camera or selected objects"
    if source == "CAMERA" and context.scene.camera is None:
        return "The scene has no camera"
    if source == "SELECTED" and not selected_ids(context.view_layer):
        return "Select an object to cast from"
    if source == "SOURCES" and not any(map(is_source, context.view_layer.objects)):
        return lack_of_sources()
    if source == "FILE" and not settings.ray_file:
        return "Choose a ray file"
    return ""


def make_request(context: bpy.types.Context, source: str) -> Request:
    """A cast from this source, with the selection, the view and the window as they are now."""
    if problem := obstacle(context, source):
        raise ValueError(problem)

    view = None
    viewport = viewport_of(context)
    area = main_view(context) if source == "VIEW" else None
    if area:
        viewport = area.spaces.active
        region = main_region(area, preferred=context.region if area == context.area else None)
        view = view_frustum(region, viewport)

    layer = context.view_layer
    window = context.window
    return Request(
        source=source,
        selection=selected_ids(layer),
        view=view,
        viewport=viewport.as_pointer() if viewport else 0,
        view_layer=layer.name,
        window=window.as_pointer() if window and window.view_layer == layer else 0,
    )


def choice_for(view_layer: bpy.types.ViewLayer, request: Request, as_rendered: bool) -> Choice:
    """The objects that the scene's settings and the request make targets."""
    require_access()
    catch_up()
    scene = view_layer.id_data
    settings = scene.raypoly
    depsgraph_of(scene, view_layer)  # brings the view layer up to date
    if settings.targets == "COLLECTION" and settings.collection is None:
        raise ValueError("Choose a collection of targets")
    view = view_at(request.viewport)
    choice = choose(
        view_layer,
        viewport=view.area.spaces.active if view else None,
        collection=settings.collection if settings.targets == "COLLECTION" else None,
        among=request.selection if settings.targets == "SELECTED" else None,
        as_rendered=as_rendered,
    )
    return choice._replace(with_shading=_heeds_alpha(scene))


def _heeds_alpha(scene: bpy.types.Scene) -> bool:
    """Whether its casts or its surveys do, which share their snapshot."""
    has_survey = scene.is_property_set("raypoly_survey")
    return bool(scene.raypoly.use_alpha or (has_survey and scene.raypoly_survey.use_alpha))


def snapshot_for(view_layer: bpy.types.ViewLayer, request: Request, as_rendered: bool) -> Snapshot:
    """The scene's targets, read again only where they may have changed."""
    choice = choice_for(view_layer, request, as_rendered)
    return state_of(view_layer.id_data).keeper.current(view_layer, choice)


def options_of(settings: SceneSettings) -> Options:
    return Options(
        query=settings.query,
        method=settings.method.lower(),
        engine=settings.engine.lower(),
        bounces=settings.bounces,
        max_distance=as_typed(settings.max_distance) if settings.use_max_distance else np.inf,
        skip_back_faces=settings.skip_back_faces,
        min_power=as_typed(settings.min_power),
        alpha=settings.use_alpha,
        scan_alpha=settings.scan_alpha,
    )


def budget_of(settings: SceneSettings) -> HitBudget:
    """The scene's limit on hits, with the panel's names for the settings that its error cites."""
    return HitBudget(
        most=settings.max_hits,
        name="Options > Hit Budget",
        bounces_name="Options > Bounces",
        all_hits_name="All Hits",
    )


def file_choices(
    scene: bpy.types.Scene, misses: bool = False, extra_columns: bool = False
) -> Choices:
    """How this scene's hits are written to a file.

    Labels count all of the scene's objects, so that they are the same on every frame.
    """
    names = Names(scene)
    layers = with_backdrops(scene.view_layers[0])
    labels = sorted({names.of(obj) for layer in layers for obj in layer.id_data.objects})
    return Choices(misses, extra_columns, metres_in_a_unit(scene), tuple(labels))


def sources_for(
    view_layer: bpy.types.ViewLayer, request: Request, as_rendered: bool
) -> list[Source]:
    """The sources that the request casts from, as they are now."""
    scene = view_layer.id_data
    if request.view is not None:
        return [request.view.source("View", grid_count(scene))]
    if request.source == "FILE":
        if not scene.raypoly.ray_file:
            raise ValueError("Choose a ray file")
        return [file_source(ray_path(scene), scene)]
    if request.source == "CAMERA":
        if scene.camera is None:
            raise ValueError("The scene has no camera")
        return [camera_source(view_layer, scene.camera, as_rendered)]
    if request.source == "SOURCES":
        objects = marked_sources(view_layer)
        if not objects:
            raise ValueError(lack_of_sources())
    else:
        objects = [obj for obj in scene.objects if obj.session_uid in request.selection]
        if not objects:
            raise ValueError("The objects that cast these rays are gone")
    return object_sources(view_layer, sorted(objects, key=lambda o: o.name_full), as_rendered)


def make_plan(view_layer: bpy.types.ViewLayer, request: Request) -> Plan:
    """Read the sources and the targets for a request, and return the plan that casts it."""
    require_access()
    settings = view_layer.id_data.raypoly
    # Sources come first: too many rays are refused before the scene is read.
    sources = Sources(sources_for(view_layer, request, settings.as_rendered))
    snapshot = snapshot_for(view_layer, request, settings.as_rendered)
    return plan_with(settings, request, sources, snapshot)


def plan_with(
    settings: SceneSettings, request: Request, sources: Sources, snapshot: Snapshot
) -> Plan:
    """The plan for sources and targets that have been read already."""
    plan = Plan(
        snapshot=snapshot,
        given_sources=sources,
        options=options_of(settings),
        as_rendered=settings.as_rendered,
        moment=moment_of(settings.id_data),
    )
    if request.view and settings.fit_view and not settings.use_render_size:
        plan.view_to_aim = request.view
        plan.most_rays = settings.ray_count
    return plan


def publish(state: SceneState, plan: Plan, job: Job) -> Result:
    """Finish the job, and return its result, which becomes the scene's."""
    result = state.result = job.finish()
    state.plan = plan
    state.scanned = None
    state.fill_in = None
    state.error = ""
    state.out_of_date = False
    if job.total >= _FEWEST_RAYS_TIMED:
        state.seconds_per_ray = job.seconds / job.total
    redraw_views()
    return result


def whole_result(scene: bpy.types.Scene) -> tuple[Result, Plan]:
    """The scene's result and its plan, after casting any rays that Live has not yet filled in."""
    state = state_of(scene)
    result = state.result
    plan = state.plan
    if result is None or plan is None:
        raise ValueError("There is no result: cast first")
    if result.subset is not None:
        out_of_date = state.out_of_date
        result = publish(state, plan, state.fill_in or plan.job(budget_of(scene.raypoly)))
        state.out_of_date = out_of_date
    return result, plan
