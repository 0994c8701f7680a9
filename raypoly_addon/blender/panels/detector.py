"""What the detector received."""

import bpy
import numpy as np

from ...explain.paths import RayFacts, facts_at
from ...optics.spots import Spot, titles_of
from ...support.wording import counted, number
from ..reading import units
from ..runtime.detecting import detection_of, radius_text
from ..runtime.state import state_of
from .common import Closed, facts, paragraph, props, table

_FIRST_SPOTS = 3
_MOST_SPOTS = 12


def light_rows(scene: bpy.types.Scene, ray: RayFacts) -> list[tuple[str, str]]:
    """Names and values, for `facts`, that describe the light at one hit."""
    angles = {"Incidence": ray.incidence, "Exit Angle": ray.exit_angle, "Deviation": ray.deviation}
    return [
        *((name, f"{angle:.4f}°") for name, angle in angles.items() if angle is not None),
        ("Wavelength", f"{ray.wavelength:.1f} nm"),
        ("Power", f"{ray.power:.2%}"),
        ("Optical Path", units.length(scene, ray.optical_path, 8)),
    ]


def draw_spots(layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
    """Draw the figures of the first few spots, or why there are none."""
    scene = context.scene
    state = state_of(scene)
    detection = detection_of(scene)
    if state.result is None:
        return
    if detection is None:
        paragraph(layout, "Add a detector to measure the spot", "INFO")
    elif state.result.options.query == "OCCLUDED":
        paragraph(
            layout, "An occlusion cast keeps no hits: set Options > Find to First Hit", "INFO"
        )
    elif not detection.spots:
        paragraph(layout, f"No ray reaches '{detection.detector.name}'", "INFO")
    else:
        box = layout.box().column(align=True)
        box.active = not state.out_of_date
        table(box, [("Arrived", "RMS Radius", "Power %")], first=0.3)
        for spot, title in zip(
            detection.spots[:_FIRST_SPOTS], titles_of(detection.spots), strict=False
        ):
            _draw_figures(box, scene, spot, title)
        if rest := detection.spots[_FIRST_SPOTS:]:
            box.label(text=f"and {len(rest):,} more, under Spots")
        layout.operator("raypoly.best_focus")


def _draw_figures(
    layout: bpy.types.UILayout, scene: bpy.types.Scene, spot: Spot, title: str
) -> None:
    share = f"{spot.watts.sum() / (spot.sent or 1):.1%}"
    layout.separator(factor=0.5)
    paragraph(layout, title)
    table(layout, [(counted(spot.hit_count, "ray"), radius_text(scene, spot), share)], first=0.3)


class _WithSpots(Closed):
    jobs = ("OPTICS",)

    @classmethod
    def applies(cls, context: bpy.types.Context) -> bool:
        detection = detection_of(context.scene)
        return bool(detection and detection.spots)


class RAYPOLY_PT_spots(_WithSpots, bpy.types.Panel):
    bl_label = "Spots"

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        scene = context.scene
        detection = detection_of(scene)
        assert detection
        column = layout.column()
        props(column, scene.raypoly, "detector_view")
        if scene.raypoly.detector_view == "IRRADIANCE":
            props(column, scene.raypoly, "map_resolution")
            column.operator("raypoly.save_irradiance", icon="IMAGE_DATA")

        # Every figure of every spot.
        spots = detection.spots
        for spot, title in zip(spots[:_MOST_SPOTS], titles_of(spots), strict=False):
            box = layout.box().column(align=True)
            box.active = not state_of(scene).out_of_date
            paragraph(box, f"{title}, {counted(spot.hit_count, 'ray')}")
            rows = [
                ("Radius", radius_text(scene, spot)),
                ("Watts", number(float(spot.watts.sum()), 4)),
                ("Centroid", units.position(scene, spot.centroid)),
            ]
            facts(box, rows)
        if rest := spots[_MOST_SPOTS:]:
            layout.label(text=f"and {counted(len(rest), 'more spot')}")


class RAYPOLY_PT_detector_ray(_WithSpots, bpy.types.Panel):
    bl_label = "One Ray"
    bl_parent_id = "RAYPOLY_PT_spots"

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


CLASSES = (RAYPOLY_PT_spots, RAYPOLY_PT_detector_ray)
