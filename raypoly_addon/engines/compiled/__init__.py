"""The Numba engine. Importing this never imports Numba: `kernels_for` does, when it can serve."""

from .loader import (
    is_loaded,
    kernels_for,
    set_cache_folder,
    set_python_arguments,
    start_compiling,
    state,
    status,
)

__all__ = [
    "is_loaded",
    "kernels_for",
    "set_cache_folder",
    "set_python_arguments",
    "start_compiling",
    "state",
    "status",
]
