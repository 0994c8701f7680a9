"""What was hit, the spot on a detector, and the ways out of the overlay."""

from itertools import islice

import bpy

from ...wording import counted
from ..properties.optic import detector_of
from ..reading import units
from ..reading.access import is_locked
from ..runtime.state import state_of
from .common import Closed, Sidebar, facts, paragraph, props

_MOST_OBJECTS = 20


class RAYPOLY_PT_results(Closed, bpy.types.Panel):
    bl_label = "Results"

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        column, result = layout.column(align=True), state_of(context.scene).result
        column.operator("raypoly.hits_to_mesh", icon="MESH_DATA")
        if result and any(source.domain for source in result.sources.each):
            column.operator_menu_enum("raypoly.write_attribute", "quantity", icon="GROUP_VERTEX")
        column.operator("raypoly.export", icon="EXPORT")
        props(layout, context.scene.raypoly, "detector")
        if result is None:
            return
        counts = result.counts_by_name
        rows = [(name, f"{count:,}") for name, count in islice(counts.items(), _MOST_OBJECTS)]
        if rest := list(counts.values())[_MOST_OBJECTS:]:
            rows.append((counted(len(rest), "more object"), f"{sum(rest):,}"))
        facts(layout.box(), [*rows, ("Missed", f"{result.cast_count - result.blocked_count:,}")])


class RAYPOLY_PT_detector(Sidebar, bpy.types.Panel):
    bl_label = "Spot on the Detector"
    bl_order = 8

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        has_result = not is_locked() and state_of(context.scene).result is not None
        return has_result and detector_of(context.scene) is not None

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        scene, state = context.scene, state_of(context.scene)
        detector = detector_of(scene)
        assert state.result and state.plan and detector
        spots = state.result.spots_on(state.plan.snapshot.name_of(detector))
        layout.active = not state.out_of_date
        if state.result.options.query == "OCCLUDED":
            paragraph(layout, "An occlusion cast keeps no hits: set Options > Find to First Hit")
        elif not spots:
            paragraph(layout, f"No ray reaches '{detector.name}'")
        for spot in spots:
            rows = [
                (spot.title, counted(spot.hit_count, "hit")),
                ("RMS Radius", units.length(scene, spot.rms_radius, 4)),
                ("Centroid", units.position(scene, spot.centroid)),
            ]
            facts(layout.box(), rows)


CLASSES = (RAYPOLY_PT_results, RAYPOLY_PT_detector)
