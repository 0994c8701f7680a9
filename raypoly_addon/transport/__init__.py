"""What light does at its hits. `World.trace` enters at `branches.trace_paths`.

A path is a ray's chain of straight segments, with an interaction at the end of each.

At one point:
    scattering     the direction in which a ray leaves a hit, given the hit's `bend`
    interactions   what all the surfaces at a point come to: one hit, its bend, and the next segment
    media          which medium is on either side of a point, where several overlap or touch
    corners        the several turns that a ray makes where it meets an edge or a corner

Along a path:
    bounces        follows each ray from interaction to interaction, and records its hits
    plain_hits     has the compiled engine do that by itself, wherever the hits are plain
    power          works out power and optical path from those hits
    branches       runs both of those, and again for the light that passes through splitters

Beside them:
    surface_data   smooth normals, UVs, materials and intensities at hits
    overlaps       warns of glass whose index is a ratio, but which lies in other glass

A hit's `bend` is the index of refraction before it over the index after it (1 / eta in pbrt), or
REFLECTED. Glass comes in two kinds. A *medium* fills a solid, and its index is absolute, so the
bend depends on what is on the other side. *Ratio glass* is only a surface, and its index is that
behind its normal over that in front, whatever is round it.
"""
