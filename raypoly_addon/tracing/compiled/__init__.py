"""The Numba engine. Importing this never imports Numba: `kernels_for` does, when it can serve."""

from .loader import is_compiling, is_loaded, kernels_for, set_cache_folder, status, stop_compiling

__all__ = [
    "is_compiling",
    "is_loaded",
    "kernels_for",
    "set_cache_folder",
    "status",
    "stop_compiling",
]
