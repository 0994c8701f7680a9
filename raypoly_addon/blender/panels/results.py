"""What was hit, and the ways out of the overlay."""

from itertools import islice

import bpy

from ...support.wording import counted
from ..runtime.state import state_of
from .common import CASTING_JOBS, Closed, facts, props

_MOST_OBJECTS = 20


class RAYPOLY_PT_results(Closed, bpy.types.Panel):
    bl_label = "Results"
    jobs = CASTING_JOBS

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        column = layout.column(align=True)
        result = state_of(context.scene).result
        column.operator("raypoly.hits_to_mesh", icon="MESH_DATA")
        column.operator("raypoly.rays_to_mesh", icon="RENDER_STILL").true_colors = True
        if result and any(source.domain for source in result.sources.each):
            column.operator_menu_enum("raypoly.write_attribute", "quantity", icon="GROUP_VERTEX")
        column.operator("raypoly.export", icon="EXPORT")
        props(layout, context.scene.raypoly, "surface_data")
        if result is None:
            return

        counts, missed = result.totals
        rows = [(name, f"{count:,}") for name, count in islice(counts.items(), _MOST_OBJECTS)]
        if rest := list(counts.values())[_MOST_OBJECTS:]:
            rows.append((counted(len(rest), "more object"), f"{sum(rest):,}"))
        facts(layout.box(), [*rows, ("Missed", f"{missed:,}")])


CLASSES = (RAYPOLY_PT_results,)
