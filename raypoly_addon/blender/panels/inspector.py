"""The working of one ray, in numbers."""

import bpy
import numpy as np

from ...explain.faces import FaceWorking
from ...explain.quadrics import QuadricWorking
from ...explain.solids import SolidWorking
from ...support.wording import counted, number, vector
from ..runtime.state import state_of
from .common import Closed, facts, paragraph, props, table
from .detector import light_rows

_MOST_EDGES = 12
_SIGNS = {"": "", "union": "∪ ", "intersection": "∩ ", "difference": "− "}
_METHOD_NAMES = {
    "auto": "Auto",
    "halfspaces": "Method 1",
    "projection": "Method 2",
    "crossings": "Crossings",
    "winding": "Winding",
}


class RAYPOLY_PT_inspector(Closed, bpy.types.Panel):
    bl_label = "Inspector"

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        settings = context.scene.raypoly
        inspection = state_of(context.scene).inspection
        column = layout.column()
        props(column, settings, "method", "inspect")
        if settings.inspect == "RESULT":
            props(column, settings, "inspect_ray")
        props(column, settings, "inspect_hit", "inspect_active")
        if inspection is None:
            hint = "Click with the RayPoly Probe, in the toolbar, to pin a ray"
            paragraph(layout, hint if settings.inspect == "PINNED" else "Cast first", "INFO")
        else:
            paragraph(layout, inspection.title)
            if inspection.facts:
                facts(layout.box(), light_rows(context.scene, inspection.facts))
            if inspection.solid:
                _draw_solid(layout, inspection.solid)
            if isinstance(inspection.working, FaceWorking):
                _draw_face(layout, inspection.working)
            elif isinstance(inspection.working, QuadricWorking):
                _draw_quadric(layout, inspection.working)
        layout.operator("raypoly.scan_convert", icon="TEXT")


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


def _draw_face(layout: bpy.types.UILayout, working: FaceWorking) -> None:
    box = layout.box().column()
    shape = "warped: this is one of its triangles" if working.shape == "warped" else working.shape
    paragraph(box, f"The face is {shape}")
    if not np.isfinite(working.plane).all():
        return
    table(box, [list("ABCD"), [number(round(value, 12), 4) for value in working.plane]])
    if not np.isfinite(working.t):
        paragraph(box, "The ray is parallel to the plane")
        return
    note = ", behind the origin" if working.t <= 0 else ""
    box.label(text=f"t = {number(working.t, 8)}{note}")

    _draw_verdicts(layout.box(), working)
    headings = {
        "halfspaces": "Method 1: e, and (x - v)·e ≤ 0",
        "projection": f"Method 2, in {working.projection_plane}: e(u, v) < 0",
    }
    for method, heading in headings.items():
        box = layout.box().column()
        paragraph(box, heading)
        _draw_edges(box, working, method)


def _draw_verdicts(layout: bpy.types.UILayout, working: FaceWorking) -> None:
    values = working.values
    details = {
        "crossings": f"{values['crossings'].sum()} crossed",
        "winding": f"{values['winding'].sum()} quarters",
    }
    if working.shape == "concave":
        details |= dict.fromkeys(("halfspaces", "projection"), "by crossings")
    verdicts = [
        (name, "hit" if working.verdicts[method] else "miss", details.get(method, ""))
        for method, name in _METHOD_NAMES.items()
    ]
    table(layout, verdicts)


def _draw_edges(layout: bpy.types.UILayout, working: FaceWorking, method: str) -> None:
    """Draw each edge's value under Method 1 or 2. Of many, those that reject are kept first."""
    values = working.values[method]
    rejecting = working.rejecting_edges(method).tolist()
    rejecting_first = sorted(range(len(values)), key=lambda edge: edge not in rejecting)
    edges = sorted(rejecting_first[:_MOST_EDGES])

    rows = []
    alerts = []
    for row, edge in enumerate(edges):
        name = f"e{edge}"
        if method == "halfspaces":
            name += f"  {vector(working.edge_vectors[edge], 3)}"
        value = number(values[edge], 3)
        if edge in rejecting:
            value += " ✕"
            alerts.append(row)
        rows.append((name, value))
    table(layout, rows, first=0.68, alerts=alerts)
    if len(edges) < len(values):
        layout.label(text=f"and {counted(len(values) - len(edges), 'more edge')}")


def _draw_quadric(layout: bpy.types.UILayout, working: QuadricWorking) -> None:
    box = layout.box().column()
    box.label(text="a t² + b t + c = 0")
    names = ("a = d'Qd", "b = 2 d'Qp", "c = p'Qp", "b² - 4ac")
    values = (*working.coefficients, working.discriminant)
    rows = [(name, number(value, 8)) for name, value in zip(names, values, strict=True)]
    table(box, rows, first=0.45)
    paragraph(box, working.case)
    for root in working.roots:
        box = layout.box().column()
        box.label(text=f"t = {number(root.t, 8)}", icon="CHECKMARK" if root.kept else "X")
        paragraph(box, f"{'Kept' if root.kept else 'Dropped'}: {root.reason}")
        paragraph(box, f"Gradient Qx {vector(root.gradient)}")


CLASSES = (RAYPOLY_PT_inspector,)
