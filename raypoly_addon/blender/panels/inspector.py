"""Choosing one ray, and stepping through its working. The diagrams are in the viewport."""

import bpy

from ...explain.edges import Stepping
from ...explain.solids import SolidWorking
from ...support.wording import counted, number, vector
from ..runtime.inspector import shown_edges
from ..runtime.state import Inspection, state_of
from .common import facts, paragraph, props, table
from .detector import light_rows

_MOST_EDGES = 12
_SIGNS = {"": "", "union": "∪ ", "intersection": "∩ ", "difference": "− "}
_RAY_SETTINGS = {"PINNED": (), "RESULT": ("inspect_ray",), "OBJECT": ("inspect_object",)}
_HINTS = {
    "PINNED": "Click with the RayPoly Probe, in the toolbar, to pin a ray",
    "RESULT": "Cast first",
    "OBJECT": "Choose the object that the ray comes from",
}
_COLUMNS = {
    "halfspaces": ("Edge, and its e", "(x − v)·e"),
    "projection": ("Edge", "e(u, v)"),
    "crossings": ("Edge", "Crossed", "So Far"),
    "winding": ("Edge", "Turn", "Sum"),
}


def draw_inspector(layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
    """Draw its heading, and the rest if that is open. Unlike a panel, an operator can open it."""
    scene = context.scene
    settings = scene.raypoly
    header, body = layout.panel_prop(settings, "show_inspector")
    header.label(text="Inspector")
    if body is None:
        return

    column = body.column()
    props(column, settings, "inspect", *_RAY_SETTINGS[settings.inspect])
    props(column, settings, "inspect_hit", "inspect_active")
    if inspection := state_of(scene).inspection:
        _draw_working(body, scene, inspection)
    else:
        paragraph(body, _HINTS[settings.inspect], "INFO")
    if context.object and context.object.type == "MESH":
        body.operator("raypoly.scan_convert", icon="TEXT")


def _draw_working(
    layout: bpy.types.UILayout, scene: bpy.types.Scene, inspection: Inspection
) -> None:
    if stepping := shown_edges(scene):
        props(layout, scene.raypoly, "inspect_method")
        _draw_buttons(layout, scene.raypoly)
        _draw_edges(layout.box(), stepping)
    else:
        paragraph(layout, inspection.title)
    if inspection.facts:
        facts(layout.box(), light_rows(scene, inspection.facts))
    if inspection.solid:
        _draw_solid(layout, inspection.solid)


def _draw_buttons(layout: bpy.types.UILayout, settings: bpy.types.PropertyGroup) -> None:
    row = layout.row(align=True)
    row.operator("raypoly.step_edge", text="Back", icon="TRIA_LEFT").by = -1
    row.operator("raypoly.step_edge", text="Next Edge", icon="TRIA_RIGHT").by = 1
    layout.prop(settings, "show_scan_conversion", toggle=True)


def _draw_edges(layout: bpy.types.UILayout, stepping: Stepping) -> None:
    """Draw a row for each tested edge. Of many, the last few, or at the end those that count."""
    edges = stepping.edges
    tested = range(stepping.tested_count)
    shown = list(tested[-_MOST_EDGES:])
    if stepping.current is None and len(tested) > _MOST_EDGES:
        shown = stepping.counting[:_MOST_EDGES].tolist()

    rows: list[tuple[str, ...]] = [_COLUMNS[edges.method]]
    for edge in shown:
        name = f"e{edge}"
        if edges.method == "halfspaces":
            name += f"  {vector(edges.face.edge_vectors[edge], 3)}"
        tally = () if edges.uses_half_planes else (str(edges.tallies[edge]),)
        rows.append((name, edges.value_text(edge), *tally))
    alerts = [row for row, edge in enumerate(shown, 1) if edges.counts[edge]]
    table(layout, rows, first=0.68 if edges.method == "halfspaces" else 0.25, alerts=alerts)
    if rest := len(tested) - len(shown):
        layout.label(text=f"and {counted(rest, 'more edge')}")


def _draw_solid(layout: bpy.types.UILayout, working: SolidWorking) -> None:
    box = layout.box().column()
    box.label(text="Inside from t to t")
    rows: list[tuple[str, str]] = []
    above = 0  # the depth of the row above, which is greater if this row is its result
    for depth, name, operation, spans in working.steps:
        indent = "    " * max(depth - 1, 0)
        equals = "= " if depth < above else ""
        above = depth
        texts = [f"{number(enter, 4)} to {number(leave, 4)}" for enter, leave in spans] or ["never"]
        rows.append((f"{indent}{_SIGNS[operation]}{equals}{name}", texts[0]))
        rows += [("", text) for text in texts[1:]]
    table(box, rows, first=0.45)
    if working.left_out:
        paragraph(box, f"Not listed: {counted(working.left_out, 'more part')}")
