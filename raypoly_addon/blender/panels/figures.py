"""A survey's figures: of the whole, of each object, and of its thin regions."""

import bpy

from ...support.wording import counted
from ...surveys.site import Region
from ...surveys.survey import Figures, Survey
from ..reading import units
from ..runtime.measuring import doubtful_metres
from ..runtime.state import Measured, state_of
from .common import Closed, facts, paragraph, table

_FIRST_REGIONS = 4
_MOST_LISTED = 30


def draw_figures(layout: bpy.types.UILayout, scene: bpy.types.Scene, measured: Measured) -> None:
    """Draw the figures of the whole, beside those of the survey before if there is one."""
    survey = measured.survey
    limits = scene.raypoly_survey.limits_of(survey)
    figures = survey.figures(*limits)
    names = ["Least Wall" if survey.walls else "Least", "Mean", "Most", "Marked"]
    now = _texts(scene, survey, figures)
    if measured.earlier is None:
        now[-1] = f"{units.area(scene, figures.marked_area)}, {now[-1]}"
        facts(layout, list(zip(names, now, strict=True)))
    else:
        before = _texts(scene, survey, measured.earlier.figures(*limits))
        table(layout, [("", "Now", "Before"), *zip(names, now, before, strict=True)], first=0.3)

    objects = len(measured.request.selection)
    if objects > 1 or measured.earlier:
        paragraph(layout, f"{units.area(scene, figures.area)} on {counted(objects, 'object')}")


def _texts(scene: bpy.types.Scene, survey: Survey, figures: Figures) -> list[str]:
    """The least, the mean, the most, and the share that is marked."""
    values = figures.least, figures.mean, figures.most
    share = figures.marked_area / (figures.area or 1)
    percent = "under 0.1%" if 0 < share < 1e-3 else f"{share:.1%}"
    return [*(units.measure(scene, survey.quantity.unit, value) for value in values), percent]


def _regions_of(scene: bpy.types.Scene) -> list[Region]:
    survey = state_of(scene).survey
    return (
        survey.regions(*scene.raypoly_survey.limits_of(survey)) if survey and survey.walls else []
    )


def draw_first_regions(layout: bpy.types.UILayout, scene: bpy.types.Scene, survey: Survey) -> None:
    """Draw a button for each of the worst few walls and necks, or say that there are none."""
    regions = _regions_of(scene)
    thin_count = sum(region.is_thin for region in regions)
    _draw_regions(layout, scene, regions, range(min(thin_count, _FIRST_REGIONS)))
    is_trusted = not (survey.faults or doubtful_metres(scene, survey))
    if survey.walls and is_trusted and not thin_count and scene.raypoly_survey.below_thickness:
        which = " of the Least Area" if scene.raypoly_survey.min_area else ""
        paragraph(layout, f"No wall or neck{which} is that thin", "CHECKMARK")


def _draw_regions(
    layout: bpy.types.UILayout, scene: bpy.types.Scene, regions: list[Region], numbers: range
) -> None:
    column = layout.column(align=True)
    for number in numbers:
        kind, least, area, *_ = regions[number]
        sizes = f"{units.length(scene, least, 3)}, {units.area(scene, area)}"
        text = f"{number + 1}. {kind.title()}  {sizes}"
        column.operator("raypoly.go_to_worst", text=text, translate=False).region = number


class RAYPOLY_PT_regions(Closed, bpy.types.Panel):
    bl_label = "More Regions"
    jobs = ("MEASURE",)

    @staticmethod
    def _rest(scene: bpy.types.Scene) -> range:
        regions = _regions_of(scene)
        return range(min(sum(each.is_thin for each in regions), _FIRST_REGIONS), len(regions))

    @classmethod
    def applies(cls, context: bpy.types.Context) -> bool:
        return bool(cls._rest(context.scene))

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        rest = self._rest(context.scene)
        _draw_regions(layout, context.scene, _regions_of(context.scene), rest[:_MOST_LISTED])
        if unlisted := rest[_MOST_LISTED:]:
            layout.label(text=f"and {len(unlisted):,} more")


class RAYPOLY_PT_each_object(Closed, bpy.types.Panel):
    bl_label = "Each Object"
    jobs = ("MEASURE",)

    @classmethod
    def applies(cls, context: bpy.types.Context) -> bool:
        measured = state_of(context.scene).measured
        return bool(measured and len(measured.request.selection) > 1)

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        scene = context.scene
        measured = state_of(scene).measured
        assert measured
        survey = measured.survey
        limits = scene.raypoly_survey.limits_of(survey)
        objects = survey.by_object(*limits)
        earlier = measured.earlier.by_object(*limits) if measured.earlier else {}

        # The active object comes first, so that any one can be read off by clicking it.
        active = context.object.name if context.object else ""
        names = sorted(objects, key=lambda name: name != active)
        rows = [("", "Its Least", "Its Mean", "Below")]
        for name in names[:_MOST_LISTED]:
            least, mean, _, share = _texts(scene, survey, objects[name])
            rows.append((name, least, mean, share))
            if name in earlier:
                least, mean, _, share = _texts(scene, survey, earlier[name])
                rows.append(("   was", least, mean, share))
        table(layout, rows, first=0.28)
        if rest := names[_MOST_LISTED:]:
            layout.label(text=f"and {counted(len(rest), 'more object')}")


CLASSES = (RAYPOLY_PT_regions, RAYPOLY_PT_each_object)
