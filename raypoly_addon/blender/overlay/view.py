"""One redraw of the 3-D part of the overlay. Batches are rebuilt only when their inputs change."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import gpu
import numpy as np

from ..scene import selected_ids, shown_ids
from ..state import SceneState, state_of
from .painting import Painter, SketchBatches
from .quadrics import drawn_quadrics
from .sketch import Sketch, sketch_result, style_of
from .working import WHITE, sketch_inspection, sketch_probe


class Layer:
    def __init__(self, subject: Any, details: Any, sketch: Sketch) -> None:
        self.subject, self.details, self.sketch = subject, details, sketch

    @cached_property
    def batches(self) -> SketchBatches:
        return SketchBatches(self.sketch)


def _layer(
    state: SceneState, name: str, subject: Any, details: Any, make: Callable[[], Sketch]
) -> Layer | None:
    """`subject` is compared by identity, and `details` by value."""
    layer: Layer | None = state.drawn.get(name)
    if subject is None:
        layer = None
    elif layer is None or layer.subject is not subject or layer.details != details:
        layer = Layer(subject, details, make())
    state.drawn[name] = layer
    return layer


def result_layer(state: SceneState, settings: Any) -> Layer | None:
    result: Any = state.result
    style = style_of(settings)
    return _layer(state, "result", result, style, lambda: sketch_result(result, style))


def draw(context: Any, painter: Painter, viewport: Any = None) -> None:
    state, settings = state_of(context.scene), context.scene.raypoly
    gpu.state.blend_set("ALPHA")
    gpu.state.depth_mask_set(False)
    x_ray = viewport and (
        viewport.shading.show_xray_wireframe
        if viewport.shading.type == "WIREFRAME"
        else viewport.shading.show_xray and viewport.shading.type == "SOLID"
    )
    gpu.state.depth_test_set("NONE" if settings.show_through or x_ray else "LESS_EQUAL")
    try:
        if layer := result_layer(state, settings):
            painter.sketch(layer.batches, settings.point_size, settings.line_width)
        # Quadrics come after the hits, and so tint those that lie behind them.
        gpu.state.depth_test_set("NONE" if x_ray else "LESS_EQUAL")
        foci = _draw_quadrics(context, state, painter, viewport) if settings.show_quadrics else []
        gpu.state.depth_test_set("NONE")
        for layer in filter(None, _mark_layers(state, settings, foci)):
            painter.sketch(layer.batches, settings.point_size + 3, settings.line_width + 1)
    finally:
        gpu.state.blend_set("NONE")
        gpu.state.depth_test_set("NONE")


def _draw_quadrics(context: Any, state: SceneState, painter: Painter, viewport: Any) -> list[Any]:
    """Returns the foci of the selected ones."""
    entries, foci = drawn_quadrics(state, context.view_layer), []
    if not entries:
        return []
    visible, selected = shown_ids(context.view_layer, viewport), selected_ids(context.view_layer)
    settings, theme = context.scene.raypoly, context.preferences.themes[0].view_3d
    active = context.view_layer.objects.active
    *plain, opacity = settings.quadric_color
    for owner, matrix, shape in entries:
        if owner not in visible:
            continue
        colours, width = ((*plain, opacity), (*plain, 0.5)), 1.0
        if owner in selected:
            is_active = active is not None and active.session_uid == owner
            highlight = theme.object_active if is_active else theme.object_selected
            colours, width = (colours[0], (*highlight, 0.9)), 1.25
            placed = np.array(matrix)
            if _keeps_shape(placed[:3, :3]):
                foci += (shape.foci @ placed[:3, :3].T + placed[:3, 3]).tolist()
        painter.surface(*shape.batches, matrix, colours, width)
    return foci


def _keeps_shape(linear: Any) -> bool:
    """An uneven scale does not carry foci to foci."""
    metric = linear.T @ linear
    return bool(abs(metric - metric[0, 0] * np.eye(3)).max() <= 1e-5 * metric[0, 0])


def _mark_layers(state: SceneState, settings: Any, foci: list[Any]) -> list[Layer | None]:
    def sketch_foci() -> Sketch:
        sketch = Sketch()
        sketch.add_points(np.array(foci), WHITE)
        sketch.labels = [(np.array(focus), "F", WHITE) for focus in foci]
        return sketch

    inspection, details = state.inspection, (settings.method.lower(), settings.miss_length)
    hit: Any = state.probe.hit if state.probe else None
    length = 2 * settings.normal_length
    return [
        _layer(state, "foci", True if foci else None, foci, sketch_foci),
        _layer(
            state,
            "inspection",
            inspection,
            details,
            lambda: sketch_inspection(inspection, *details),
        ),
        _layer(
            state,
            "probe",
            hit,
            length,
            lambda: sketch_probe(hit.position[0], hit.normal[0], length),
        ),
    ]
