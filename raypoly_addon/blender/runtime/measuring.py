"""From a scene's settings to a survey, and keeping that in step with the scene."""

import time
from collections.abc import Generator

import bpy

from ...support.limits import message_of
from ...surveys.survey import Survey
from ..properties.common import as_typed
from ..reading.snapshot import Snapshot
from ..reading.survey_settings import quantity_of
from .casting import snapshot_for
from .plans import Request, SurveyPlan
from .preparing import Preparing
from .state import Measured, SceneState, state_of
from .stepping import run_until
from .windows import layer_of, redraw_views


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
    state.measured = Measured(request, plan, survey, is_rough)
    redraw_views()
    return survey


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
