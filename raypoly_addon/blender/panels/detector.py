"""What the detector received."""

import bpy
import numpy as np

from ...explain.paths import RayFacts, facts_at
from ...optics.spots import Spot
from ...support.wording import counted, number
from ..properties.optic import detector_of
from ..reading import units
from ..reading.access import is_locked
from ..runtime.detecting import detection_of, radius_text
from ..runtime.state import state_of
from .common import Closed, Sidebar, facts, paragraph, props

_MOST_SPOTS = 8


def light_rows(scene: bpy.types.Scene, ray: RayFacts) -> list[tuple[str, str]]:
    """Names and values, for `facts`, that describe the light at one hit."""
    angles = {"Incidence": ray.incidence, "Exit Angle": ray.exit_angle, "Deviation": ray.deviation}
    return [
        *((name, f"{angle:.4f}°") for name, angle in angles.items() if angle is not None),
        ("Wavelength", f"{ray.wavelength:.1f} nm"),
        ("Power", f"{ray.power:.2%}"),
        ("Optical Path", units.length(scene, ray.optical_path, 8)),
    ]


def _spot_rows(scene: bpy.types.Scene, spot: Spot, is_brief: bool) -> list[tuple[str, str]]:
    watts = float(spot.watts.sum())
    rows = [
        (spot.route, counted(spot.hit_count, "hit")),
        ("RMS Radius", radius_text(scene, spot)),
        ("Power", f"{number(watts, 4)} W, {watts / (spot.sent or 1):.1%}"),
    ]
    if spot.source:
        rows.insert(0, (spot.source, ""))
    if not is_brief:
        rows.append(("Centroid", units.position(scene, spot.centroid)))
    return rows


class RAYPOLY_PT_detector(Sidebar, bpy.types.Panel):
    bl_label = "Spot on the Detector"
    bl_order = 3

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        has_result = not is_locked() and state_of(context.scene).result is not None
        return has_result and detector_of(context.scene) is not None

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        scene = context.scene
        state = state_of(context.scene)
        detection = detection_of(context.scene)
        assert state.result and detection
        if state.result.options.query == "OCCLUDED":
            paragraph(layout, "An occlusion cast keeps no hits: set Options > Find to First Hit")
            return
        if not detection.spots:
            paragraph(layout, f"No ray reaches '{detection.detector.name}'")
            return

        layout.operator("raypoly.best_focus")
        column = layout.column()
        props(column, scene.raypoly, "detector_view")
        if scene.raypoly.detector_view == "IRRADIANCE":
            props(column, scene.raypoly, "map_resolution")
            column.operator("raypoly.save_irradiance", icon="IMAGE_DATA")

        column = layout.column()
        column.active = not state.out_of_date
        for spot in detection.spots[:_MOST_SPOTS]:
            facts(column.box(), _spot_rows(scene, spot, is_brief=len(detection.spots) > 2))
        if rest := detection.spots[_MOST_SPOTS:]:
            column.label(text=f"and {counted(len(rest), 'more spot')}")


class RAYPOLY_PT_detector_ray(Closed, bpy.types.Panel):
    bl_label = "One Ray"
    bl_parent_id = "RAYPOLY_PT_detector"

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        scene = context.scene
        result = state_of(context.scene).result
        detection = detection_of(scene)
        ray = scene.raypoly.inspect_ray
        assert result and detection
        props(layout, scene.raypoly, "inspect_ray")

        # Find the ray's hits, and those of them that are on the detector.
        first, after = np.searchsorted(result.hits.ray, [ray, ray + 1])
        path = result.hits[first:after]
        detector_targets = [spot.hits.target[0] for spot in detection.spots]
        rows = np.flatnonzero(np.isin(path.target, detector_targets))
        if not len(rows):
            paragraph(layout, "This ray does not reach the detector")
            return

        arrival = facts_at(result.world, path, rows[-1])
        before = path.parent[rows[-1]]
        if before >= 0:  # the angle at which it left its last surface
            arrival = arrival._replace(exit_angle=facts_at(result.world, path, before).exit_angle)
        facts(layout.box(), light_rows(scene, arrival))


CLASSES = (RAYPOLY_PT_detector, RAYPOLY_PT_detector_ray)
