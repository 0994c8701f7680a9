"""What the overlay keeps between redraws, for each scene."""

from typing import TypeVar, cast

from ..runtime.state import SceneState

_Cache = TypeVar("_Cache")


def cache_of(state: SceneState, kind: type[_Cache]) -> _Cache:
    """The scene's one instance of `kind`, which is made when it is first asked for."""
    if kind not in state.caches:
        state.caches[kind] = kind()
    return cast(_Cache, state.caches[kind])
