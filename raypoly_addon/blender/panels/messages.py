"""Warnings and notes. The first warnings stand under the result, and all else comes last."""

import bpy

from ...casting.advice import advice_for
from ...casting.results import Result
from ...support.wording import counted
from ..overlay.sketch import ray_shares
from ..overlay.style import MOST_FITTED_NORMALS, style_of
from ..properties.scene import SceneSettings
from ..runtime.state import state_of
from ..runtime.windows import layer_of
from .common import Sidebar, paragraph, problem_list

_FIRST_PROBLEMS = 2
_MORE_PROBLEMS = 8


def problems_of(scene: bpy.types.Scene) -> list[str]:
    """The chosen job's errors, and then the advice and the warnings that go with its result."""
    state = state_of(scene)
    problems = []
    if scene.raypoly.job != "MEASURE":
        problems.append(state.error)
        if state.shaded:
            problems.append(state.shaded.error)
        if state.result:
            problems += [advice_for(state.result), *state.result.world.warnings]
    elif state.measured:
        problems += [state.measured.error, *state.measured.survey.warnings]
    return [problem for problem in problems if problem]


def draw_first_problems(layout: bpy.types.UILayout, scene: bpy.types.Scene) -> None:
    problem_list(layout, problems_of(scene), _FIRST_PROBLEMS, rest="more, under Messages")


def result_notes(result: Result, settings: SceneSettings) -> list[str]:
    """Remarks on how the result was cast, and on how much of it is drawn."""
    hits = result.hits
    style = style_of(settings)
    notes = []
    if hits.engine_note.startswith("Numba failed"):
        notes.append(hits.engine_note)
    if hits.concave_faces:
        notes.append(f"{counted(hits.concave_faces, 'concave face')} used Crossings")
    if result.is_preview:
        notes.append(f"The view shows {len(hits):,} of the file's hits")
    if result.subset is not None:
        notes.append(f"Thinned from {counted(result.sources.count, 'ray')}")
    if len(hits) > style.most_hits_drawn:
        notes.append(f"Drawing {style.most_hits_drawn:,} of the hits")
    if style.show_normals and style.normal_length is None and len(hits) > MOST_FITTED_NORMALS:
        notes.append(f"Drawing {MOST_FITTED_NORMALS} of the normals")
    if result.cast_count > style.most_rays_drawn and (style.show_rays or style.show_misses):
        drawn = sum(ray_shares(result, style)) if style.favor_hits else style.most_rays_drawn
        notes.append(f"Drawing {drawn:,} of the rays")
    return notes


def _notes(context: bpy.types.Context) -> list[str]:
    state = state_of(context.scene)
    if state.result is None or context.scene.raypoly.job == "MEASURE":
        return []
    notes = result_notes(state.result, context.scene.raypoly)
    layer = layer_of(state.request, context)
    if layer != context.view_layer:
        notes.insert(0, f"Cast in the view layer '{layer.name}'")
    return notes


class RAYPOLY_PT_messages(Sidebar, bpy.types.Panel):
    bl_label = "Messages"
    bl_order = 9

    @classmethod
    def applies(cls, context: bpy.types.Context) -> bool:
        return bool(problems_of(context.scene)[_FIRST_PROBLEMS:] or _notes(context))

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        problem_list(layout, problems_of(context.scene)[_FIRST_PROBLEMS:], _MORE_PROBLEMS, "more")
        for note in _notes(context):
            paragraph(layout, note)


CLASSES = (RAYPOLY_PT_messages,)
