"""Cast and Clear."""

import bpy
from bpy.props import EnumProperty

from ...tracing.advice import advice_for
from ...tracing.jobs import Job
from ..properties.scene import SOURCE_ITEMS
from ..reading.access import access_obstacle
from ..runtime.casting import budget_of, make_plan, make_request, obstacle, publish
from ..runtime.inspector import refresh_inspection
from ..runtime.long_casts import LongCast
from ..runtime.plans import Plan, Request
from ..runtime.state import mark_changed, state_of
from ..runtime.windows import layer_of, redraw_views
from .reporting import Reporting, reported

_SLICE_SECONDS = 0.08


class Casting(Reporting):
    """From a button it runs in slices, and from a script in one go."""

    def _request(self, context: bpy.types.Context) -> Request:
        raise NotImplementedError

    def run(self, context: bpy.types.Context) -> None:
        self._start(context)
        plan = make_plan(layer_of(self.request, context), self.request)
        self._finish(context, plan, plan.job(budget_of(context.scene.raypoly)))

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        if bpy.app.background:
            return self.execute(context)
        return reported(self, lambda: self._start_in_slices(context))

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        is_replaced = state_of(context.scene).long_cast is not self.work
        if is_replaced or (event.type, event.value) == ("ESC", "PRESS"):
            self.cancel(context)
            self.report({"INFO"}, "Cast stopped")
            return {"CANCELLED"}
        if event.type != "TIMER" or access_obstacle():
            return {"PASS_THROUGH"}
        outcome = reported(self, lambda: self._step(context))
        if outcome != {"PASS_THROUGH"}:
            self.cancel(context)
        return outcome

    def cancel(self, context: bpy.types.Context) -> None:
        self.work.stop()
        if self.state.long_cast is self.work:
            self.state.long_cast = None
        context.window_manager.event_timer_remove(self.timer)
        if context.workspace:
            context.workspace.status_text_set(None)
        mark_changed(targets=False)
        redraw_views()

    def _start(self, context: bpy.types.Context) -> None:
        self.state = state_of(context.scene)
        self.state.long_cast = None  # a new cast replaces a running one
        self.state.keeper.doubt_everything()
        self.request = self._request(context)

    def _start_in_slices(self, context: bpy.types.Context) -> set[str]:
        self._start(context)
        layer = layer_of(self.request, context)
        self.work = LongCast(layer, self.request)
        if finished := self.work.advance(layer, _SLICE_SECONDS):
            return self._finish(context, *finished)
        self.state.long_cast = self.work
        self.timer = context.window_manager.event_timer_add(0.005, window=context.window)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def _step(self, context: bpy.types.Context) -> set[str]:
        work = self.work
        if finished := work.advance(layer_of(self.request, context), _SLICE_SECONDS):
            return self._finish(context, *finished)
        context.workspace.status_text_set(f"{work.stage}: {work.progress:.0%}    Esc: Stop")
        for region in context.area.regions if context.area else ():
            if region.type == "UI":
                region.tag_redraw()
        return {"PASS_THROUGH"}

    def _finish(self, context: bpy.types.Context, plan: Plan, job: Job) -> set[str]:
        result = publish(self.state, plan, job)
        self.state.request = self.request
        refresh_inspection(context)
        for warning in result.world.warnings:
            self.report({"WARNING"}, warning)
        self.report({"INFO"}, ". ".join(filter(None, [result.summary(), advice_for(result)])))
        return {"FINISHED"}


class RAYPOLY_OT_cast(Casting, bpy.types.Operator):
    """Cast rays at the scene, and show where they land"""

    bl_idname = "raypoly.cast"
    bl_label = "Cast"

    source: EnumProperty(
        name="Source",
        description="Where rays come from. If not given, the scene's setting",
        items=SOURCE_ITEMS,
        options={"SKIP_SAVE"},
    )

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        # Only the panel's button is bound to the scene's source: a script may pass another.
        settings = getattr(context, "raypoly_settings", None)
        return obstacle(context, settings.source) if settings else ""

    def _request(self, context: bpy.types.Context) -> Request:
        given = self.properties.is_property_set("source")
        return make_request(context, self.source if given else context.scene.raypoly.source)


class RAYPOLY_OT_cast_again(Casting, bpy.types.Operator):
    """Repeat the last cast, from the same view or objects, whatever is selected now"""

    bl_idname = "raypoly.cast_again"
    bl_label = "Cast Again"

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return "" if state_of(context.scene).request else "There is no cast to repeat"

    def _request(self, context: bpy.types.Context) -> Request:
        request = state_of(context.scene).request
        assert request is not None
        return request


class RAYPOLY_OT_clear(Reporting, bpy.types.Operator):
    """Remove the result and the pinned ray, and turn Live off"""

    bl_idname = "raypoly.clear"
    bl_label = "Clear"

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        state = state_of(context.scene)
        from_panel = getattr(context, "raypoly_settings", None) is not None
        return (
            "There is nothing to clear" if from_panel and not (state.result or state.pinned) else ""
        )

    def run(self, context: bpy.types.Context) -> None:
        if context.scene.raypoly.live:
            context.scene.raypoly.live = False
        state_of(context.scene).clear()
        redraw_views()


CLASSES = (RAYPOLY_OT_cast, RAYPOLY_OT_cast_again, RAYPOLY_OT_clear)
