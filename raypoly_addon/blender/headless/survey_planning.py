"""A survey of the open file, as the command line asks for it."""

from collections.abc import Sequence

import bpy

from ...support.arrays import Floats
from ...surveys.quantities.coverage import Coverage
from ...surveys.site import Quantity
from ..reading.survey_settings import chosen_viewpoints, coverage_from
from ..reading.visibility import selected_ids
from ..runtime.casting import snapshot_for
from ..runtime.plans import Request, SurveyPlan
from ..runtime.playhead import Playhead
from .names import object_named


def plan_survey(
    quantity: Quantity | None,
    objects: Sequence[str],
    viewpoints: Sequence[str],
    spacing: float | None,
    engine: str | None,
    as_rendered: bool | None,
    offset: Floats | None,
) -> SurveyPlan:
    """The plan of a survey: of coverage without a quantity, and of all targets without objects.

    It is in the coordinates that lie `offset` from Blender's.
    """
    saved = bpy.context.scene.raypoly
    layer = bpy.context.view_layer
    Playhead(bpy.context.scene).go_to(bpy.context.scene, None)
    request = Request("SELECTED", selected_ids(layer))
    if as_rendered is None:
        as_rendered = saved.as_rendered
    engine = engine or saved.engine.lower()
    snapshot = snapshot_for(layer, request, as_rendered).moved_by(offset, engine)

    owners = {name: object_named(layer, name).session_uid for name in objects}
    for name, owner in owners.items():
        if not snapshot.targets_of(owner):
            raise ValueError(f"'{name}' is no target: it has no surface, or is hidden or ignored")
    targets = snapshot.targets_among(owners.values()) or tuple(range(len(snapshot.targets)))
    if not targets:
        raise ValueError(". ".join(["the scene has nothing to measure", *snapshot.warnings[:1]]))

    return SurveyPlan(
        snapshot=snapshot,
        targets=targets,
        quantity=quantity or _coverage(layer, viewpoints, offset),
        spacing=spacing,
        engine=engine,
    )


def _coverage(layer: bpy.types.ViewLayer, names: Sequence[str], offset: Floats | None) -> Coverage:
    named = [object_named(layer, name) for name in dict.fromkeys(names)]
    coverage = coverage_from(layer, named or chosen_viewpoints(layer, frozenset()))
    if offset is None:
        return coverage
    views = [view._replace(position=tuple(offset + view.position)) for view in coverage.viewpoints]
    return Coverage(tuple(views))
