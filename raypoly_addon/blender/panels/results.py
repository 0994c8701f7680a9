"""What was hit, the spot on a detector, and the ways out of the overlay."""

from itertools import islice

import bpy

from ..reading import units
from ..runtime.state import state_of
from .common import Closed, paragraph, table

_MOST_OBJECTS = 20


class RAYPOLY_PT_results(Closed, bpy.types.Panel):
    bl_label = "Results"

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        scene, state = context.scene, state_of(context.scene)
        result = state.result
        counts = result.counts_by_name if result else {}
        rows = [(name, f"{count:,}") for name, count in islice(counts.items(), _MOST_OBJECTS)]
        if rest := list(counts.values())[_MOST_OBJECTS:]:
            rows.append((f"{len(rest):,} more objects", f"{sum(rest):,}"))
        if result:
            rows.append(("Missed", f"{result.cast_count - result.blocked_count:,}"))
            table(layout.box(), rows, 0.7)

        layout.prop(scene.raypoly, "detector")
        if result and state.plan and (detector := scene.raypoly.detector):
            count, centroid, radius = result.spot_on(state.plan.snapshot.name_of(detector))
            box = layout.box()
            table(box, [("Hits", f"{count:,}")], 0.4)
            if count:
                table(box, [("RMS Radius", units.length(scene, radius, 4))], 0.4)
                paragraph(box, context, f"Centroid {units.position(scene, centroid)}")

        column = layout.column(align=True)
        column.operator("raypoly.hits_to_mesh", icon="MESH_DATA")
        column.operator_menu_enum("raypoly.write_attribute", "quantity", icon="GROUP_VERTEX")
        column.operator("raypoly.export", icon="EXPORT")


CLASSES = (RAYPOLY_PT_results,)
