"""What the drawn hits' surface is like, read when the display asks for it."""

from ...casting.jobs import Result, spread_sample
from ...engines.hits import Hits
from ..properties.scene import SceneSettings
from .state import SceneState, Shaded
from .windows import redraw_views


def drawn_hits(result: Result, most: int) -> Hits:
    hits = result.hits
    return hits[spread_sample(len(hits), most)] if len(hits) > most else hits


def refresh_shaded(state: SceneState, settings: SceneSettings) -> None:
    result = state.result
    made_at = (state.changes, settings.most_hits_drawn)
    is_smooth = settings.show_normals and settings.smooth_normals
    if result is None or not (
        is_smooth or (settings.color_by == "INTENSITY" and not result.frames)
    ):
        state.shaded = None
    elif state.shaded is None or state.shaded[:2] != (result, made_at):
        try:
            hits = result.with_surface(drawn_hits(result, settings.most_hits_drawn), True, True)
            state.shaded = Shaded(result, made_at, hits, "")
        except ValueError as error:
            state.shaded = Shaded(result, made_at, None, f"Surfaces are not shown: {error}")
        redraw_views()
