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
    scene = view_layer.id_data
    settings = scene.raypoly_survey
    quantity = quantity_of(view_layer, request.selection)
    snapshot = snapshot or snapshot_for(view_layer, request, scene.raypoly.as_rendered)
    if not (targets := snapshot.targets_among(request.selection)):
        cause = "".join(f". {warning}" for warning in snapshot.warnings[:1])
        raise ValueError(
            f"Nothing that was selected is a target with a surface. It may be ignored{cause}"
        )
    spacing = as_typed(settings.spacing) if settings.use_spacing else None
    return SurveyPlan(snapshot, targets, quantity, spacing, scene.raypoly.engine.lower())


class LongSurvey(Preparing):
    """If it will take a while, a rough picture is shown first."""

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
            if (snapshot := self.prepare(view_layer, deadline)) is None:
                return None
            self.plan = survey_plan(view_layer, self.request, snapshot)
        self._steps = self._steps or self._work(self.plan)
        return run_until(self._steps, deadline)

    def _work(self, plan: SurveyPlan) -> Generator[None, None, Survey]:
        surveyor = plan.surveyor()
        for is_rough in [True] * surveyor.is_long + [False]:
            self.stage = "First look" if is_rough else "Measuring"
            steps = surveyor.steps(is_rough)
            try:
                while True:
                    self.progress = next(steps)
                    yield
            except StopIteration as stop:
                survey = publish_survey(self._state, self.request, plan, stop.value, is_rough)
        return survey


def publish_survey(
    state: SceneState, request: Request, plan: SurveyPlan, survey: Survey, is_rough: bool = False
) -> Survey:
    state.measured = Measured(request, plan, survey, is_rough)
    redraw_views()
    return survey


def check_survey(context: bpy.types.Context, state: SceneState) -> None:
    """Mark it if the scene has changed, and with Live on start it again."""
    if (measured := state.measured) is None:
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
    if not context.scene.raypoly_survey.live:
        return
    if running and plan.same_as(running.plan):
        state.live_survey = running
    elif measured.out_of_date:
        state.live_survey = LongSurvey(layer, measured.request, plan)


def advance_live_survey(context: bpy.types.Context, state: SceneState, seconds: float) -> None:
    if state.live_survey is None or state.measured is None:
        return
    try:
        if state.live_survey.advance(context.view_layer, seconds) is not None:
            state.live_survey = None
    except (ValueError, MemoryError) as error:
        state.live_survey = None
        state.measured.error = message_of(error)
    redraw_views()
