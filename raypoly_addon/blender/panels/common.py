"""Shared by the panels."""

import textwrap
from collections.abc import Callable, Sequence

import bpy

from ..reading.access import is_locked
from ..runtime.activity import wake


class Sidebar:
    """Write `fill` in place of `draw`: it gets a layout with Blender's split labels."""

    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "RayPoly"
    layout: bpy.types.UILayout
    fill: Callable[[bpy.types.UILayout, bpy.types.Context], None]

    def draw(self, context: bpy.types.Context) -> None:
        if is_locked():
            self.layout.label(text="Waiting for Blender's job", icon="TIME")
            return
        wake()
        self.layout.use_property_split, self.layout.use_property_decorate = True, False
        self.fill(self.layout, context)


class Closed(Sidebar):
    bl_parent_id = "RAYPOLY_PT_cast"
    bl_options = {"DEFAULT_CLOSED"}


def paragraph(
    layout: bpy.types.UILayout, context: bpy.types.Context, text: str, icon: str = "NONE"
) -> None:
    """A label over as many lines as it needs."""
    pixels = context.region.width / context.preferences.system.ui_scale - (
        62 if icon == "NONE" else 84
    )
    column = layout.column(align=True)
    column.scale_y = 0.85
    for i, line in enumerate(
        textwrap.wrap(text[:1].upper() + text[1:], max(int(pixels / 5.8), 12))
    ):
        column.label(text=line, icon="BLANK1" if i and icon != "NONE" else icon)


def table(
    layout: bpy.types.UILayout,
    rows: Sequence[Sequence[str]],
    first: float = 0.0,
    alerts: Sequence[int] = (),
) -> None:
    """Rows of text. `first` is the first column's share of the width, if not an equal one."""
    column = layout.column(align=True)
    column.scale_y = 0.85
    for i, cells in enumerate(rows):
        row = column.split(factor=first or 1 / len(cells), align=True)
        row.alert = i in alerts
        row.label(text=cells[0], translate=False)
        rest = row.row(align=True)
        for cell in cells[1:]:
            rest.label(text=cell, translate=False)


def props(layout: bpy.types.UILayout, settings: bpy.types.PropertyGroup, *names: str) -> None:
    for name in names:
        layout.prop(settings, name)


def switched(
    layout: bpy.types.UILayout,
    settings: bpy.types.PropertyGroup,
    heading: str,
    switch: str,
    value: str,
) -> None:
    """A checkbox, and beside it the value that it turns on."""
    row = layout.row(align=True, heading=heading)
    row.prop(settings, switch, text="")
    field = row.row(align=True)
    field.active = getattr(settings, switch)
    field.prop(settings, value, text="")
