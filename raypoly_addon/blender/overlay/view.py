"""One redraw of the 3-D part of the overlay. Batches are rebuilt only when their inputs change."""

from collections.abc import Callable
from functools import cached_property
from typing import TypeAlias, TypeVar

import bpy
import gpu
import numpy as np

from ...support.arrays import Array
from ..properties.scene import SceneSettings
from ..reading.visibility import selected_ids, shown_ids
from ..runtime.state import SceneState, state_of
from .caches import cache_of
from .painting import Painter, SketchBatches
from .quadrics import drawn_quadrics
from .sketch import Sketch, sketch_result
from .sources import sketch_sources
from .style import style_of
from .tint import draw_tint, tint_of
from .working import WHITE, sketch_inspection, sketch_probe

_Subject = TypeVar("_Subject")
_MANY_POINTS = 300
_LEAST_POINT_SIZE = 2.5
_PROBE_NORMAL = 0.03  # of the view's distance
Viewport: TypeAlias = bpy.types.SpaceView3D | None


class Layer:
    def __init__(self, subject: object, details: object, sketch: Sketch) -> None:
        self.subject = subject
        self.details = details
        self.sketch = sketch

    @cached_property
    def batches(self) -> SketchBatches:
        return SketchBatches(self.sketch)

    @cached_property
    def spacing(self) -> tuple[Array, float] | None:
        """Where the points are, and how far each usually is from the next, if they are many."""
        if len(points := self.sketch.points) < _MANY_POINTS:
            return None
        gaps = np.linalg.norm(np.diff(points, axis=0), axis=1)
        return np.median(points, axis=0), float(np.median(gaps))


class Layers(dict[str, Layer | None]):
    def kept(
        self,
        name: str,
        subject: _Subject | None,
        details: object,
        make: Callable[[_Subject], Sketch],
    ) -> Layer | None:
        """`subject` is compared by identity, and `details` by value."""
        layer = self.get(name)
        if subject is None:
            self[name] = None
        elif layer is None or layer.subject is not subject or layer.details != details:
            self[name] = Layer(subject, details, make(subject))
        return self[name]


def result_layer(state: SceneState, settings: SceneSettings) -> Layer | None:
    style = style_of(settings)
    layers = cache_of(state, Layers)
    shaded = state.shaded.hits if state.shaded and state.shaded.result is state.result else None
    details = style, shaded
    return layers.kept("result", state.result, details, lambda r: sketch_result(r, style, shaded))


def _sources_layer(
    context: bpy.types.Context, state: SceneState, viewport: Viewport
) -> Layer | None:
    settings = context.scene.raypoly
    layer = context.view_layer
    colour = (*settings.ray_color[:3], 0.9)
    address = viewport.as_pointer() if viewport else 0
    details = state.changes, layer.name, colour, bool(viewport and viewport.local_view)
    return cache_of(state, Layers).kept(
        f"sources in {address}",
        settings.show_sources or None,
        details,
        lambda _: sketch_sources(layer, viewport, colour),
    )


def has_x_ray(viewport: Viewport) -> bool:
    if viewport is None:
        return False
    shading = viewport.shading
    if shading.type == "WIREFRAME":
        return bool(shading.show_xray_wireframe)
    return bool(shading.show_xray and shading.type == "SOLID")


def draw(context: bpy.types.Context, painter: Painter, viewport: Viewport = None) -> None:
    state = state_of(context.scene)
    settings = context.scene.raypoly
    gpu.state.blend_set("ALPHA")
    gpu.state.depth_mask_set(False)
    shows_through = settings.show_through or has_x_ray(viewport)
    result = result_layer(state, settings)
    sources = _sources_layer(context, state, viewport)
    try:
        if tint := tint_of(state, context.scene):
            draw_tint(context, tint, painter)
        if sources:
            gpu.state.depth_test_set("NONE" if shows_through else "LESS_EQUAL")
            painter.sketch(sources.batches, settings.point_size, settings.line_width)
        size = _point_size(result, settings, painter) if result else 0.0
        # Quadrics come after the hits, and so tint those that lie behind them.
        if result and not shows_through:
            gpu.state.depth_test_set("LESS_EQUAL")
            painter.sketch(result.batches, size, settings.line_width)
        foci = _draw_quadrics(context, state, painter, viewport, shows_through)
        gpu.state.depth_test_set("NONE")
        if result and shows_through:
            painter.sketch(result.batches, size, settings.line_width)
        for layer in filter(None, _mark_layers(state, settings, foci)):
            painter.sketch(layer.batches, settings.point_size + 3, settings.line_width + 1)
    finally:
        gpu.state.blend_set("NONE")
        gpu.state.depth_test_set("NONE")


def _point_size(layer: Layer, settings: SceneSettings, painter: Painter) -> float:
    if not settings.fit_points or layer.spacing is None:
        return float(settings.point_size)
    gap = painter.pixels_across(*layer.spacing)
    return float(min(settings.point_size, max(0.7 * gap, _LEAST_POINT_SIZE)))


def _draw_quadrics(
    context: bpy.types.Context,
    state: SceneState,
    painter: Painter,
    viewport: Viewport,
    shows_through: bool,
) -> list[list[float]]:
    """Returns the foci of the selected ones."""
    foci: list[list[float]] = []
    is_wanted = context.scene.raypoly.show_quadrics
    if not (entries := drawn_quadrics(state, context.view_layer) if is_wanted else []):
        return []
    visible = shown_ids(context.view_layer, viewport)
    selected = selected_ids(context.view_layer)
    settings = context.scene.raypoly
    theme = context.preferences.themes[0].view_3d
    active = context.view_layer.objects.active
    tinted = state.measured.request.selection if state.measured else ()
    *plain, opacity = settings.quadric_color
    for owner, matrix, shape, is_part, has_mesh in entries:
        if owner not in visible or owner in tinted:
            continue
        colours = ((*plain, opacity), (*plain, 0.1 if is_part else 0.5))
        width = 1.0
        if shape.is_solid:
            colours = (colours[0], WHITE)
            width = 1.5
        if owner in selected:
            is_active = active is not None and active.session_uid == owner
            highlight = theme.object_active if is_active else theme.object_selected
            colours = (colours[0], (*highlight, 0.7))
            width = width
            placed = np.array(matrix)
            if _keeps_shape(placed[:3, :3]):
                foci += (shape.foci @ placed[:3, :3].T + placed[:3, 3]).tolist()
        if has_mesh:
            continue
        fill, wires = shape.batches
        gpu.state.depth_test_set("NONE" if shows_through and not shape.is_solid else "LESS_EQUAL")
        paint = painter.solid if shape.is_solid else painter.surface
        paint(None if is_part else fill, wires, matrix, colours, width)
    return foci


def _keeps_shape(linear: Array) -> bool:
    """An uneven scale does not carry foci to foci."""
    metric = linear.T @ linear
    return bool(abs(metric - metric[0, 0] * np.eye(3)).max() <= 1e-5 * metric[0, 0])


def _mark_layers(
    state: SceneState, settings: SceneSettings, foci: list[list[float]]
) -> list[Layer | None]:
    def sketch_foci(_: bool) -> Sketch:
        sketch = Sketch()
        sketch.add_points(np.array(foci), WHITE)
        sketch.labels = [(np.array(focus), "F", WHITE) for focus in foci]
        return sketch

    layers = cache_of(state, Layers)
    details = (settings.method.lower(), settings.miss_length)
    hit = state.probe.hit if state.probe else None
    length = 2 * settings.normal_length
    if hit and settings.fit_normals:
        length = _PROBE_NORMAL * bpy.context.region_data.view_distance
    return [
        layers.kept("foci", True if foci else None, foci, sketch_foci),
        layers.kept(
            "inspection", state.inspection, details, lambda i: sketch_inspection(i, *details)
        ),
        layers.kept(
            "probe", hit, length, lambda h: sketch_probe(h.position[0], h.normal[0], length)
        ),
    ]
