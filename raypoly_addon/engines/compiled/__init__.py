"""The Numba engine. Importing this never imports Numba: `kernels_for` does, when it can serve.

Getting it ready:
    loader       loads the kernels, or has them compiled in the background
    cache        names the folder that compiled code is kept in
    child        the script that compiles

Ordinary Python, which allocates arrays and shares the work among threads:
    driver       all that the rest of RayPoly calls
    queries      searching for crossings, and describing hits
    segments     following paths from bounce to bounce
    single_rays  casting one ray at a time
    bvhs         building BVHs
    threads      sharing tasks among the cores
    kernels      the functions that Numba compiles

The kernels' bodies. These run only once, as a kernel is compiled, and write its machine code:
    codegen/     how that is done; read it first
    tables       the records that kernels are given
    workspace    the fields that a ray has, and the lists that it can wait on
    block        reading those fields, and moving rays between those lists
    rounds       the search's main loop; read it next. It takes these steps:
      starting     loading a block's rays, and starting them at a root
      walking      testing nodes and tiles, and popping stacks
      entering     going into an instance of a mesh, and out again
      bundles      the same, for four rays that walk as one
      faces        crossing a mesh's faces, with `outlines` for n-gons
      shapes       crossing analytic shapes
      candidates   keeping the crossings, and handing them over
      deciding     first hits on solids and media, with `insides` for what a ray is in
    smoothing    smooth normals at hits
    sorting      ordering crossings along their rays
    describing   positions and normals of hits
    bouncing     turning rays at their hits, and summing light along paths
    building     splitting boxes into a binary BVH
    widening     collapsing that into eight-wide nodes
"""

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
