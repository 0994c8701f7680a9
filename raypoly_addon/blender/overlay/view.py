"""One redraw of the 3-D part of the overlay. Batches are rebuilt only when their inputs change."""

from collections.abc import Callable
from functools import cached_property
from typing import TypeAlias, TypeVar

import bpy
import gpu
import numpy as np

from ...support.arrays import Floats
from ..properties.scene import SceneSettings
from ..reading.visibility import Ids, selected_ids, shown_ids
from ..runtime.inspector import shown_edges, shown_inspection
from ..runtime.state import Probe, SceneState, state_of
from .caches import cache_of
from .colours import WHITE
from .painting import Paint, Painter, SketchBatches
from .quadrics import drawn_quadrics
from .sketch import Label, Sketch, sketch_result
from .sources import sketch_sources
from .style import style_of
from .tint import draw_tint, tint_of
from .working import sketch_inspection, sketch_probe

_Subject = TypeVar("_Subject")
_MANY_POINTS = 300
_LEAST_POINT_SIZE = 2.5
_PROBE_NORMAL = 0.03  # of the view's distance
Viewport: TypeAlias = bpy.types.SpaceView3D | None


class Layer:
    """A sketch, with what it was made from."""

    def __init__(self, subject: object, details: object, sketch: Sketch) -> None:
        self.subject = subject
        self.details = details
        self.sketch = sketch

    @cached_property
    def batches(self) -> SketchBatches:
        return SketchBatches(self.sketch)

    @cached_property
    def spacing(self) -> tuple[Floats, float] | None:
        """Where the points are, and how far each usually is from the next, if they are many."""
        points = self.sketch.points
        if len(points) < _MANY_POINTS:
            return None
        gaps = np.linalg.norm(np.diff(points, axis=0), axis=1)
        return np.median(points, axis=0), float(np.median(gaps))


class Layers(dict[str, Layer | None]):
    """A scene's layers, by name."""

    def kept(
        self,
        name: str,
        subject: _Subject | None,
        details: object,
        make: Callable[[_Subject], Sketch],
    ) -> Layer | None:
        """The layer of this name, or None if it has no subject.

        It is made anew if `subject` is another object than last time, or `details` are not equal.
        """
        layer = self.get(name)
        if subject is None:
            self[name] = None
        elif layer is None or layer.subject is not subject or layer.details != details:
            self[name] = Layer(subject, details, make(subject))
        return self[name]


def result_layer(state: SceneState, settings: SceneSettings) -> Layer | None:
    """The layer of the scene's result, or None if it has none."""
    style = style_of(settings)
    layers = cache_of(state, Layers)
    shaded = state.shaded.hits if state.shaded and state.shaded.result is state.result else None
    return layers.kept(
        "result",
        subject=state.result,
        details=(style, shaded),
        make=lambda result: sketch_result(result, style, shaded),
    )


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
        subject=settings.show_sources or None,
        details=details,
        make=lambda _: sketch_sources(layer, viewport, colour),
    )


def has_x_ray(viewport: Viewport) -> bool:
    """Whether the viewport shows what is behind surfaces."""
    if viewport is None:
        return False
    shading = viewport.shading
    if shading.type == "WIREFRAME":
        return bool(shading.show_xray_wireframe)
    return bool(shading.show_xray and shading.type == "SOLID")


def draw(
    context: bpy.types.Context,
    painter: Painter,
    viewport: Viewport = None,
    is_picture: bool = False,
) -> None:
    """Draw all that stands in the scene: the tint, sources, result, quadrics and marks.

    A picture does not show what is selected, nor the probe.
    """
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

        # Quadrics come after the hits, and so tint those that lie behind them.
        size = _point_size(result, settings, painter) if result else 0.0
        if result and not shows_through:
            gpu.state.depth_test_set("LESS_EQUAL")
            painter.sketch(result.batches, size, settings.line_width)
        selected = frozenset() if is_picture else selected_ids(context.view_layer)
        foci = _draw_quadrics(context, painter, viewport, selected, shows_through=shows_through)

        # The rest shows through everything.
        gpu.state.depth_test_set("NONE")
        if result and shows_through:
            painter.sketch(result.batches, size, settings.line_width)
        probe = None if is_picture else state.probe
        for layer in filter(None, _mark_layers(context, foci, probe)):
            painter.sketch(layer.batches, settings.point_size + 3, settings.line_width + 1)
    finally:
        gpu.state.blend_set("NONE")
        gpu.state.depth_test_set("NONE")


def _point_size(layer: Layer, settings: SceneSettings, painter: Painter) -> float:
    if not settings.fit_points or layer.spacing is None:
        return float(settings.point_size)
    middle, spacing = layer.spacing
    gap = painter.pixels_across(middle, spacing)
    return float(min(settings.point_size, max(0.7 * gap, _LEAST_POINT_SIZE)))


def _draw_quadrics(
    context: bpy.types.Context,
    painter: Painter,
    viewport: Viewport,
    selected: Ids,
    shows_through: bool,
) -> list[list[float]]:
    """Draw the quadrics, optics and solids, and return the foci of the selected ones."""
    state = state_of(context.scene)
    settings = context.scene.raypoly
    entries = drawn_quadrics(state, context.view_layer) if settings.show_quadrics else []
    if not entries:
        return []
    visible = shown_ids(context.view_layer, viewport)
    theme = context.preferences.themes[0].view_3d
    active = context.view_layer.objects.active
    tinted = state.measured.request.selection if state.measured else ()
    *plain, opacity = settings.quadric_color

    foci: list[list[float]] = []
    for owner, matrix, shape, is_part, has_mesh in entries:
        if owner not in visible or owner in tinted:
            continue
        if owner in selected:
            foci += _foci_in_world(shape.foci, np.array(matrix))
        if has_mesh:
            continue

        # The wires tell what is selected, what is a solid, and what is only a part of one.
        if owner in selected:
            is_active = active is not None and active.session_uid == owner
            highlight = theme.object_active if is_active else theme.object_selected
            wire_colour = (*highlight, 0.7)
        elif shape.is_solid:
            wire_colour = WHITE
        else:
            wire_colour = (*plain, 0.1 if is_part else 0.5)
        paint = Paint((*plain, opacity), wire_colour, wire_width=1.5 if shape.is_solid else 1.0)

        fill, wires = shape.batches
        if is_part:
            fill = None
        if shape.is_solid:
            gpu.state.depth_test_set("LESS_EQUAL")
            painter.solid(fill, wires, matrix, paint)
        else:
            gpu.state.depth_test_set("NONE" if shows_through else "LESS_EQUAL")
            painter.surface(fill, wires, matrix, paint)
    return foci


def _foci_in_world(foci: Floats, matrix: Floats) -> list[list[float]]:
    """An empty list under an uneven scale, which does not carry foci to foci."""
    linear = matrix[:3, :3]
    metric = linear.T @ linear
    is_even = abs(metric - metric[0, 0] * np.eye(3)).max() <= 1e-5 * metric[0, 0]
    return (foci @ linear.T + matrix[:3, 3]).tolist() if is_even else []


def _mark_layers(
    context: bpy.types.Context, foci: list[list[float]], probe: Probe | None
) -> list[Layer | None]:
    """The layers of the foci, the inspected ray and the probe, with None for any that is absent."""

    def sketch_foci(_: bool) -> Sketch:
        sketch = Sketch()
        sketch.add_points(np.array(foci), WHITE)
        sketch.labels = [Label(np.array(focus), "F", WHITE) for focus in foci]
        return sketch

    scene = context.scene
    layers = cache_of(state_of(scene), Layers)
    settings = scene.raypoly
    miss_length = settings.miss_length
    hit = probe.hit if probe else None
    length = 2 * settings.normal_length
    if hit and settings.fit_normals:
        length = _PROBE_NORMAL * context.region_data.view_distance
    return [
        layers.kept("foci", subject=True if foci else None, details=foci, make=sketch_foci),
        layers.kept(
            "inspection",
            subject=shown_inspection(scene),
            details=(settings.method, settings.inspect_method, settings.inspect_step, miss_length),
            make=lambda inspection: sketch_inspection(inspection, shown_edges(scene), miss_length),
        ),
        layers.kept(
            "probe",
            subject=hit,
            details=length,
            make=lambda probed: sketch_probe(probed.position[0], probed.normal[0], length),
        ),
    ]
