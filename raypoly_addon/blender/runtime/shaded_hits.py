"""What the drawn hits' surface is like, read when the display asks for it."""

from ...casting.jobs import spread_sample
from ...casting.results import Result
from ...engines.hits import Hits
from ..properties.scene import SceneSettings
from .state import SceneState, Shaded
from .windows import redraw_views


def drawn_hits(result: Result, most: int) -> Hits:
    """The result's hits, or an even share of them if there are more than `most`."""
    hits = result.hits
    return hits[spread_sample(len(hits), most)] if len(hits) > most else hits


def refresh_shaded(state: SceneState, settings: SceneSettings) -> None:
    """Keep `state.shaded` current while smooth normals or intensities are shown."""
    result = state.result
    if result is None or not _needs_shading(result, settings):
        state.shaded = None
        return

    made_at = (state.changes, settings.most_hits_drawn)
    before = state.shaded
    if before is not None and (before.result, before.made_at) == (result, made_at):
        return

    try:
        drawn = drawn_hits(result, settings.most_hits_drawn)
        hits = result.with_surface(drawn, intensity=True, surface=True)
        state.shaded = Shaded(result, made_at, hits, error="")
    except ValueError as error:
        state.shaded = Shaded(result, made_at, hits=None, error=f"Surfaces are not shown: {error}")
    redraw_views()


def _needs_shading(result: Result, settings: SceneSettings) -> bool:
    if settings.show_normals and settings.smooth_normals:
        return True
    return settings.color_by in ("INTENSITY", "CLASS") and not result.frames
