"""Warnings and notes. They come last in the sidebar, where their coming moves no button."""

import bpy

from ...casting.advice import advice_for
from ...casting.jobs import Result
from ...support.wording import counted
from ..overlay.sketch import ray_shares
from ..overlay.style import MOST_FITTED_NORMALS, style_of
from ..properties.scene import SceneSettings
from ..reading.access import is_locked
from ..runtime.state import SceneState, state_of
from ..runtime.windows import layer_of
from .common import Sidebar, paragraph, problem_list

_MOST_PROBLEMS = 5


def problems_of(state: SceneState) -> list[str]:
    """The scene's errors, and then the advice and the warnings that go with its result."""
    problems = [state.error]
    if state.shaded:
        problems.append(state.shaded.error)
    if state.result:
        problems += [advice_for(state.result), *state.result.world.warnings]
    return [problem for problem in problems if problem]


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
    if state.result is None:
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
    def poll(cls, context: bpy.types.Context) -> bool:
        return not is_locked() and bool(problems_of(state_of(context.scene)) or _notes(context))

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        problem_list(layout, problems_of(state_of(context.scene)), _MOST_PROBLEMS)
        for note in _notes(context):
            paragraph(layout, note)


CLASSES = (RAYPOLY_PT_messages,)
