"""Each kind of quadric as patches (u, v) -> point, large enough to cover a box."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from ...geometry.arithmetic import Vec
from ...support.arrays import Flags, Floats
from .canonical import Canonical

Range = tuple[float, float]
Mapping2D = Callable[[Floats, Floats], Vec]  # from u and v to a point in the canonical axes
Profile = Callable[[Floats], tuple[Floats, Floats]]  # from v to a width and a height
_CELLS = 32  # each way across a patch that is being narrowed
_MOST_NARROWINGS = 12


class Patch(NamedTuple):
    """A surface over a rectangle of two parameters."""

    point: Callable[[Floats, Floats], Floats]  # from u and v (N,) to local points (3, N)
    u: Range
    v: Range


def surface_patches(form: Canonical, box: Floats) -> list[Patch]:
    """Patches that cover the surface within a local box. A point or a line has none."""
    corners = (np.array(list(product(*box.T))) - form.origin) @ form.axes
    low = corners.min(axis=0)
    high = corners.max(axis=0)

    def local(point: Mapping2D) -> Callable[[Floats, Floats], Floats]:
        return lambda u, v: form.origin[:, None] + form.axes @ np.array(point(u, v))

    build = _round_patches if form.squares[1] > 0 else _ruled_patches
    return [Patch(local(point), u, v) for point, u, v in build(form, low, high)]


def _radii(form: Canonical) -> Floats:
    """The scale along each axis that makes every square's factor 1 or -1."""
    sizes = np.where(form.squares == 0, 1.0, abs(form.squares))
    return np.sqrt((abs(form.constant) or 1.0) / sizes)


def _round_patches(
    form: Canonical, low: Floats, high: Floats
) -> list[tuple[Mapping2D, Range, Range]]:
    """Surfaces that go round z. Each is given by its width and height at v."""
    a, b, c = _radii(form)
    top = max(-low[2], high[2]) / c
    profiles: list[tuple[Profile, Range]] = []
    if form.kind == "ellipsoid":
        profiles = [(lambda v: (np.sin(v), c * np.cos(v)), (0, np.pi))]
    elif form.kind == "elliptic cylinder":
        profiles = [(lambda v: (np.ones_like(v), v), (low[2], high[2]))]
    elif form.kind == "elliptic paraboloid":
        widest = np.sqrt(max(high[2], 0) * -form.slope)
        profiles = [(lambda v: (v, v * v / -form.slope), (0, widest))]
    elif form.kind == "hyperboloid of one sheet":
        span = np.arcsinh(low[2] / c), np.arcsinh(high[2] / c)
        profiles = [(lambda v: (np.cosh(v), c * np.sinh(v)), span)]
    elif form.kind == "hyperboloid of two sheets":
        span = 0, np.arccosh(max(top, 1))
        profiles = [(lambda v: (np.sinh(v), c * np.cosh(v)), span)]
        profiles += [(lambda v: (np.sinh(v), -c * np.cosh(v)), span)]
    elif form.kind == "cone":
        profiles = [(lambda v: (v, c * v), (0, top)), (lambda v: (v, -c * v), (0, top))]

    def revolved(profile: Profile) -> Mapping2D:
        def point(u: Floats, v: Floats) -> Vec:
            width, height = profile(v)
            return a * width * np.cos(u), b * width * np.sin(u), height

        return point

    # The seam goes on the side away from the box.
    facing = np.arctan2((low[1] + high[1]) / b, (low[0] + high[0]) / a)
    return [(revolved(profile), (facing - np.pi, facing + np.pi), v) for profile, v in profiles]


def _ruled_patches(
    form: Canonical, low: Floats, high: Floats
) -> list[tuple[Mapping2D, Range, Range]]:
    """Surfaces that do not go round z, and are all made of straight lines."""
    a, b, _ = _radii(form)
    x, y, z = zip(low, high, strict=True)

    # A saddle, a parabolic cylinder or a plane has one height over each x and y.
    if form.slope:
        xx, yy, _ = form.squares / -form.slope
        return [(lambda u, v: (u, v, xx * u * u + yy * v * v), x, y)]

    # The others have a sheet on each side of x = 0.
    def sheet(side: float) -> tuple[Mapping2D, Range, Range]:
        if form.kind == "hyperbolic cylinder":
            span = np.arcsinh(y[0] / b), np.arcsinh(y[1] / b)
            return lambda u, v: (side * a * np.cosh(u), b * np.sinh(u), v), span, z
        if form.kind == "intersecting planes":
            return lambda u, v: (side * u * a / b, u, v), y, z
        return lambda u, v: (np.full_like(u, side * a), u, v), y, z

    if form.kind == "coincident planes":
        return [sheet(0)]
    paired = form.kind in ("hyperbolic cylinder", "intersecting planes", "parallel planes")
    return [sheet(-1), sheet(1)] if paired else []


def side_patch(box: Floats, side: int, axis: int) -> Patch:
    """The low (0) or high (1) side of a box across an axis."""
    u_range, v_range = (tuple(box[:, (axis + k) % 3]) for k in (1, 2))
    return Patch(
        lambda u, v: np.roll([np.full_like(u, box[side, axis]), u, v], axis, axis=0),
        u_range,
        v_range,
    )


def wall_patch(box: Floats, radius: float) -> Patch:
    """A cylinder round z, as high as the box."""
    return Patch(
        lambda u, v: np.array([radius * np.cos(u), radius * np.sin(u), v]),
        (-np.pi, np.pi),
        tuple(box[:, 2]),
    )


def narrowed(patch: Patch, box: Floats) -> Patch | None:
    """The part of a patch that is near a box, or None if none is.

    A small piece of a large surface then gets as fine a grid as a whole one.
    """
    for _ in range(_MOST_NARROWINGS):
        # Even samples are the corners of cells, and odd ones their middles.
        us = np.linspace(*patch.u, 2 * _CELLS + 1)
        vs = np.linspace(*patch.v, 2 * _CELLS + 1)
        u, v = np.meshgrid(us, vs, indexing="ij")
        points = patch.point(u.ravel(), v.ravel()).reshape(3, *u.shape)
        near = _cells_near(points, box)
        if not near.any():
            return None

        # Keep the rectangle round those cells, and go again while that gains much.
        i = np.flatnonzero(near.any(axis=1))
        j = np.flatnonzero(near.any(axis=0))
        u_range = (us[2 * i[0]], us[2 * i[-1] + 2])
        v_range = (vs[2 * j[0]], vs[2 * j[-1] + 2])
        patch = Patch(patch.point, u_range, v_range)
        if min(i[-1] - i[0], j[-1] - j[0]) > _CELLS * 3 // 4:
            break
    return patch


def _cells_near(points: Floats, box: Floats) -> Flags:
    """Which cells may reach the box, allowing for how far each bulges beyond its corners."""
    corners = np.array([points[:, i::2, j::2][:, :_CELLS, :_CELLS] for i in (0, 2) for j in (0, 2)])
    middles = points[:, 1::2, 1::2]
    bulge = 2 * abs(middles - corners.mean(axis=0)) + 1e-9 * abs(box).max()
    low, high = box[:, :, None, None]
    overlaps = (corners.min(axis=0) - bulge <= high) & (corners.max(axis=0) + bulge >= low)
    return overlaps.all(axis=0)
