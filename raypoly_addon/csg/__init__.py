"""Constructive solid geometry: what is inside a target, and which crossings are hits on it.

An engine reports crossings: raw intersections with single faces and analytic shapes, each with a
`t_error`. A `Solid` is a CSG tree over such shapes, its leaves. A hit on it is decided in 4 steps:

1. `listing` asks the engine for every crossing of the leaves that the ray meets, and says whether
   they are all clean.
2. `points` groups the crossings that are within their errors of each other into points.
3. `stretches` finds whether the ray is inside the solid between each point and the next, and
   `intervals` holds the answers. If its crossings are clean, `counting` them tells. Otherwise a
   sample within the stretch is tested against the leaves round it.
4. `booleans` makes a hit of each point where that side changes, or where the ray touches the solid.

Textbook CSG toggles a leaf's side at each crossing. That fails at edges, at tangents and where
surfaces are in contact, so here sides are found between the points and never at them.

The compiled engine takes these steps itself for most first hits (`engines/compiled/deciding.py`).

The other modules:

- `intersector`: runs those steps, and breaks ties between targets.
- `sides`: whether positions are inside leaves and targets, or too near a surface to tell.
- `normals`: whether the surfaces at one point are parallel, and whether the ray grazes them.
- `ties`: one hit at each point of a target that is not a `Solid`, however many faces meet there.
- `thin_walls`: keeps apart the two sides of a wall that is far from the origin.
- `spans`: `World.spans` and `World.contains`, from the same intervals.
- `windings`: a quicker way to the insides of closed meshes, for surveys.

A plain mesh or quadric that has an inside counts as a tree of one leaf, which is itself.
"""
