"""From a scene's settings to a survey, and keeping that in step with the scene."""

import time
from collections.abc import Generator

import bpy
import numpy as np

from ...support.limits import message_of
from ...surveys.scales import scale_for
from ...surveys.survey import Survey
from ..properties.common import as_typed
from ..reading.snapshot import Snapshot
from ..reading.survey_settings import quantity_of
from ..reading.visibility import Ids
from .casting import snapshot_for
from .plans import Request, SurveyPlan
from .preparing import Preparing
from .state import Measured, SceneState, state_of
from .stepping import run_until
from .windows import layer_of, redraw_views

_OF_PARTS = ("thickness", "clearance")
_LARGEST_PART = 5  # metres
_FINEST_SHARE = 5e-4  # of its size, that anyone would ask of a wall in a real thing of many metres


def survey_plan(
    view_layer: bpy.types.ViewLayer, request: Request, snapshot: Snapshot | None = None
) -> SurveyPlan:
    """The plan that surveys the request's selection. Without a snapshot, it reads the scene."""
    scene = view_layer.id_data
    settings = scene.raypoly_survey
    quantity = quantity_of(view_layer, request.selection)
    snapshot = snapshot or snapshot_for(view_layer, request, scene.raypoly.as_rendered)
    targets = snapshot.targets_among(request.selection)
    if not targets:
        cause = f". {snapshot.warnings[0]}" if snapshot.warnings else ""
        raise ValueError(
            f"Nothing that was selected is a target with a surface. It may be ignored{cause}"
        )
    return SurveyPlan(
        snapshot=snapshot,
        targets=targets,
        quantity=quantity,
        spacing=as_typed(settings.spacing) if settings.use_spacing else None,
        engine=scene.raypoly.engine.lower(),
    )


class LongSurvey(Preparing):
    """A survey in short steps. If it will take a while, a rough picture is shown first."""

    def __init__(
        self, view_layer: bpy.types.ViewLayer, request: Request, plan: SurveyPlan | None = None
    ) -> None:
        super().__init__(view_layer, request)
        self.plan = plan
        self._state = state_of(view_layer.id_data)
        self._steps: Generator[None, None, Survey] | None = None

    def advance(self, view_layer: bpy.types.ViewLayer, seconds: float) -> Survey | None:
        """Work for about this long. Returns the survey once it is the scene's."""
        deadline = time.perf_counter() + seconds
        if self.plan is None:
            snapshot = self.prepare(view_layer, deadline)
            if snapshot is None:
                return None
            self.plan = survey_plan(view_layer, self.request, snapshot)
        self._steps = self._steps or self._work(self.plan)
        return run_until(self._steps, deadline)

    def _work(self, plan: SurveyPlan) -> Generator[None, None, Survey]:
        surveyor = plan.surveyor()
        passes = [True, False] if surveyor.is_long else [False]
        for is_rough in passes:
            self.stage = "First look" if is_rough else "Measuring"
            steps = surveyor.steps(is_rough)
            try:
                while True:
                    self.progress = next(steps)
                    yield
            except StopIteration as stop:
                survey = publish_survey(
                    self._state, self.request, plan, survey=stop.value, is_rough=is_rough
                )
        return survey


def publish_survey(
    state: SceneState, request: Request, plan: SurveyPlan, survey: Survey, is_rough: bool = False
) -> Survey:
    """Make this the scene's survey, and return it."""
    measured = Measured(request, plan, survey, is_rough)
    before = state.measured
    if before and _can_compare(before, measured):
        # A first look, a repeat and the steps of a drag are no designs of their own.
        is_design = not (before.is_rough or plan.same_as(before.plan))
        is_dragged = state.live_survey is not None and before.earlier is not None
        measured.earlier = before.survey if is_design and not is_dragged else before.earlier
        measured.kept_scale = before.kept_scale or (scale_for(before.survey) if is_design else None)
    state.measured = measured
    redraw_views()
    return survey


def _can_compare(before: Measured, after: Measured) -> bool:
    """Whether both are of one quantity under the same conditions. Lengths must be of one part."""
    one = before.plan.quantity
    other = after.plan.quantity
    shares_objects = not before.request.selection.isdisjoint(after.request.selection)
    is_alike = (one.key, one.conditions) == (other.key, other.conditions)
    return is_alike and (shares_objects or one.unit != "length")


def is_edited_selection(state: SceneState, selection: Ids) -> bool:
    """Whether these objects were more likely selected to change the scene than to be measured."""
    measured = state.measured
    if measured is None or selection == measured.request.selection:
        return False
    return selection < measured.request.selection or measured.out_of_date


def doubtful_metres(scene: bpy.types.Scene, survey: Survey) -> float | None:
    """The size in metres of a measured part that is more likely that many millimetres."""
    units = scene.unit_settings
    if survey.quantity.key not in _OF_PARTS or units.system == "NONE" or units.scale_length != 1:
        return None
    boxes = survey.world.bvh.boxes[:, np.unique(survey.target[:: len(survey) // 1000 + 1])]
    size = float((boxes[3:] - boxes[:3]).max())
    threshold = scene.raypoly_survey.threshold_of(survey.quantity.key)
    return size if max(_LARGEST_PART, threshold / _FINEST_SHARE) <= size < np.inf else None


def check_survey(context: bpy.types.Context, state: SceneState) -> None:
    """Mark the survey out of date if the scene has changed, and with Live on start it again."""
    measured = state.measured
    if measured is None:
        return
    layer = layer_of(measured.request, context)
    running = state.live_survey
    state.live_survey = None
    measured.error = ""
    try:
        plan = survey_plan(layer, measured.request)
    except ValueError as error:
        measured.out_of_date = True
        measured.error = str(error)
        return
    measured.out_of_date = not plan.same_as(measured.plan)

    # A live survey that is under way goes on if its plan still holds.
    if not context.scene.raypoly_survey.live:
        return
    if running and plan.same_as(running.plan):
        state.live_survey = running
    elif measured.out_of_date:
        state.live_survey = LongSurvey(layer, measured.request, plan)


def advance_live_survey(context: bpy.types.Context, state: SceneState, seconds: float) -> None:
    """Work on the live survey, if there is one, for about this long."""
    if state.live_survey is None or state.measured is None:
        return
    try:
        if state.live_survey.advance(context.view_layer, seconds) is not None:
            state.live_survey = None
    except (ValueError, MemoryError) as error:
        state.live_survey = None
        state.measured.error = message_of(error)
    redraw_views()
