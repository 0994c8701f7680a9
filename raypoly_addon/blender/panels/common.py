"""What the panels share: their base classes, and text and fields that fit the sidebar's width."""

from collections.abc import Callable, Sequence

import blf
import bpy

from ...support.wording import wrapped
from ..reading.access import is_locked
from ..runtime.activity import wake

_MARGINS = 52
_IN_BOX = 12
_ICON = 22
_LABEL_SHARE = 0.42
NARROW = 220  # a panel's width below which labels give way


CASTING_JOBS = ("CAST", "OPTICS", "SCAN")


class Sidebar:
    """Write `fill` in place of `draw`, and `applies` in place of `poll`."""

    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "RayPoly"
    layout: bpy.types.UILayout
    fill: Callable[[bpy.types.UILayout, bpy.types.Context], None]
    jobs: tuple[str, ...] = (*CASTING_JOBS, "MEASURE")  # those that it shows in

    @classmethod
    def applies(cls, context: bpy.types.Context) -> bool:
        return True

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return not is_locked() and context.scene.raypoly.job in cls.jobs and cls.applies(context)

    def draw(self, context: bpy.types.Context) -> None:
        if is_locked():
            self.layout.label(text="Waiting for Blender's job", icon="TIME")
            return
        wake()
        self.fill(self.layout, context)


class Closed(Sidebar):
    bl_options = {"DEFAULT_CLOSED"}


def text_width(text: str) -> float:
    """The text's width in pixels before the interface scale, as are all widths here."""
    preferences = bpy.context.preferences
    blf.size(0, preferences.ui_styles[0].widget.points * preferences.system.ui_scale)
    return float(blf.dimensions(0, text)[0] / preferences.system.ui_scale)


def panel_width() -> float:
    """The width that the current panel has for its contents."""
    context = bpy.context
    return float(context.region.width / context.preferences.system.ui_scale - _MARGINS)


def button_row(layout: bpy.types.UILayout) -> bpy.types.UILayout:
    """A row for buttons, or a column where the panel is too narrow for that."""
    return layout.row(align=True) if panel_width() >= NARROW else layout.column(align=True)


def main_row(layout: bpy.types.UILayout) -> tuple[bpy.types.UILayout, bpy.types.UILayout]:
    """The places for a job's main button, and for the lesser ones beside it."""
    row = layout.split(factor=0.56, align=True) if panel_width() >= NARROW else button_row(layout)
    main = row.row(align=True)
    lesser = row.row(align=True)
    main.scale_y = 1.5
    lesser.scale_y = 1.5
    return main, lesser


def paragraph(layout: bpy.types.UILayout, text: str, icon: str = "NONE") -> None:
    """Draw a label over as many lines as it needs."""
    room = panel_width() - _IN_BOX
    if icon != "NONE":
        room -= _ICON
    column = layout.column(align=True)
    column.scale_y = 0.85
    capitalised = text[:1].upper() + text[1:]
    for line in wrapped(capitalised, fits=lambda line: text_width(line) <= room):
        column.label(text=line, icon=icon, translate=False)
        if icon != "NONE":
            icon = "BLANK1"  # later lines are indented as the first is


def problem_list(layout: bpy.types.UILayout, problems: Sequence[str], most: int, rest: str) -> None:
    """Draw the first `most` problems, and a count of the others with the words `rest`."""
    for problem in problems[:most]:
        paragraph(layout, problem, "ERROR")
    if others := problems[most:]:
        layout.label(text=f"and {len(others):,} {rest}", icon="BLANK1")


def facts(layout: bpy.types.UILayout, rows: Sequence[tuple[str, str]]) -> None:
    """Draw names and values, side by side where there is room."""
    column = layout.column(align=True)
    room = panel_width() - 2 * _IN_BOX
    column.scale_y = 0.85
    for name, value in rows:
        share = (text_width(name) + _IN_BOX) / room
        if share + text_width(value) / room > 1:
            if text_width(value) > room:
                paragraph(column, f"{name} {value}")
            else:
                paragraph(column, name)
                paragraph(column, value)
            continue
        row = column.split(factor=share, align=True)
        row.label(text=name, translate=False)
        right = row.row()
        right.alignment = "RIGHT"
        right.label(text=value, translate=False)


def table(
    layout: bpy.types.UILayout,
    rows: Sequence[Sequence[str]],
    first: float = 0.0,
    alerts: Sequence[int] = (),
) -> None:
    """Draw rows of text, those numbered in `alerts` in red.

    `first` is the first column's share of the width, if not an equal one.
    """
    column = layout.column(align=True)
    column.scale_y = 0.85
    for i, cells in enumerate(rows):
        row = column.split(factor=first or 1 / len(cells), align=True)
        row.alert = i in alerts
        row.label(text=cells[0], translate=False)
        rest = row.row(align=True)
        for cell in cells[1:]:
            rest.label(text=cell, translate=False)


def field(layout: bpy.types.UILayout, label: str, needs: float = 0) -> bpy.types.UILayout:
    """Draw a label, and return the row for a value that `needs` so much width.

    The label is beside that row, or above it if either would be cut short.
    """
    width = panel_width()
    if text_width(label) > _LABEL_SHARE * width - 8 or needs > (1 - _LABEL_SHARE) * width:
        layout.label(text=label)
    else:
        layout = layout.split(factor=_LABEL_SHARE, align=True)
        name = layout.row()
        name.alignment = "RIGHT"
        name.label(text=label)
    return layout.row(align=True)


def props(layout: bpy.types.UILayout, settings: bpy.types.PropertyGroup, *names: str) -> None:
    """Draw the named properties, each with its label."""
    for name in names:
        described = settings.bl_rna.properties[name]
        if described.type != "BOOLEAN":
            needs = 0.0
            if described.type == "ENUM":
                choice = described.enum_items[getattr(settings, name)]
                needs = _ICON + text_width(choice.name)
            field(layout, described.name, needs).column(align=True).prop(settings, name, text="")
        elif panel_width() < NARROW:
            layout.prop(settings, name)
        else:
            field(layout, "").prop(settings, name)


def switched(
    layout: bpy.types.UILayout,
    settings: bpy.types.PropertyGroup,
    heading: str,
    switch: str,
    value: str,
) -> None:
    """Draw a checkbox, and beside it the value that it turns on."""
    row = field(layout, heading)
    row.prop(settings, switch, text="")
    rest = row.row(align=True)
    rest.active = getattr(settings, switch)
    rest.prop(settings, value, text="")


def dimensions(layout: bpy.types.UILayout, settings: bpy.types.PropertyGroup, *names: str) -> None:
    """Draw a shape's named dimensions, each with a button for typing all its digits."""
    for name in names:
        described = settings.bl_rna.properties[name]
        if described.type == "BOOLEAN":
            props(layout, settings, name)
            continue
        row = field(layout, described.name)
        row.prop(settings, name, text="")
        row.operator("raypoly.set_exact", text="", icon="GREASEPENCIL").dimension = name
