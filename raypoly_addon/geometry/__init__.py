"""The formulas: planes, containment tests, the roots of quadrics, and refraction.

What all the rest is written in:
    arithmetic        `@formula`, and the arithmetic on triples that both engines can run
    rays              a ray in a shape's own space, and what it meets there
    vectors           arithmetic on (N, 3) arrays, for NumPy alone
    boxes             boxes along the axes
    matrices          inverting many at once

Rays against polygons:
    planes            a polygon's plane, and where a ray meets it
    polygons          many polygons in flat arrays, with their areas and convexity
    containment       the four classic point-in-polygon tests
    watertight        the `auto` test, which lets no ray slip between faces
    outlines          that test for n-gons with many edges
    scan_conversion   any of the five tests as a 20x20 picture
    barycentrics      where in a triangle a hit is, and its smooth normal
    closure           whether edges cancel, as those of a closed mesh do

Rays against quadrics:
    quadric_hits      the roots, with bounds on their rounding
    quadric_caps      the sides of the clip, which close a quadric
    quadric_forms     the same formulas, less the terms that a sphere or a cylinder lacks

Rays against lenses:
    lens_hits         two conic faces and the wall between them
    asphere_hits      a conic with polynomial terms, by the steps of `loops`

Rays themselves:
    patterns          fans, cones, discs, grids and scanners
    refraction        reflection, Snell's law and Fresnel's

`shapes` only forwards a name that the manual gives.
"""
