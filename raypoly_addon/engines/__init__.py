"""The two engines, which find where rays cross single faces and analytic shapes.

Both work in two steps. `search` answers a `Query` with `Crossings`, and `describe` works out the
positions and normals of those that are kept as `Hits`. They run the same formulas, and so give
the same bits.

    query       the rays and their limits, and the checks of a caller's rays
    crossings   the short records that a search answers with, and their flags
    hits        the result of a cast
    paths       the records that follow rays through their bounces
    contact     how far rounding could have moved a surface, and so a crossing
    counting    listing all of a shape's crossings, to tell what a ray is inside
    engine      choosing an engine, and feeding it batches of rays
    numpy/      the engine that runs each step on whole arrays
    compiled/   the engine that Numba compiles
"""
