"""Cast and Clear."""

import bpy
from bpy.props import EnumProperty

from ...casting.advice import advice_for
from ...casting.jobs import Job
from ..properties.scene import SOURCE_ITEMS
from ..runtime.casting import budget_of, make_plan, make_request, obstacle, publish
from ..runtime.inspector import refresh_inspection
from ..runtime.long_casts import LongCast
from ..runtime.plans import Plan, Request
from ..runtime.state import state_of
from ..runtime.windows import redraw_views
from .reporting import Reporting
from .slicing import Sliced


class Casting(Sliced[tuple[Plan, Job]]):
    stopped = "Cast stopped"

    def run(self, context: bpy.types.Context) -> None:
        plan = make_plan(self._start(context), self.request)
        self._finish(context, (plan, plan.job(budget_of(context.scene.raypoly))))

    def _work(self, view_layer: bpy.types.ViewLayer) -> LongCast:
        return LongCast(view_layer, self.request)

    def _finish(self, context: bpy.types.Context, answer: tuple[Plan, Job]) -> None:
        plan, job = answer
        result = publish(self.state, plan, job)
        self.state.request = self.request
        refresh_inspection(context)
        for warning in result.world.warnings:
            self.report({"WARNING"}, warning)
        self.report({"INFO"}, ". ".join(filter(None, [result.summary(), advice_for(result)])))


class FromSettings(Reporting):
    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        # Only the panel's button is bound to the scene's source: a script may pass another.
        settings = getattr(context, "raypoly_settings", None)
        return obstacle(context, settings.source) if settings else ""


class RAYPOLY_OT_cast(FromSettings, Casting, bpy.types.Operator):
    """Cast rays at the scene, and show where they land"""

    bl_idname = "raypoly.cast"
    bl_label = "Cast"

    source: EnumProperty(
        name="Source",
        description="Where rays come from. If not given, the scene's setting",
        items=SOURCE_ITEMS,
        options={"SKIP_SAVE"},
    )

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
        if from_panel and not (state.result or state.pinned):
            return "There is nothing to clear"
        return ""

    def run(self, context: bpy.types.Context) -> None:
        if context.scene.raypoly.live:
            context.scene.raypoly.live = False
        state_of(context.scene).clear()
        refresh_inspection(context)
        redraw_views()


CLASSES = (RAYPOLY_OT_cast, RAYPOLY_OT_cast_again, RAYPOLY_OT_clear)
