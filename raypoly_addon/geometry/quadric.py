"""Quadric surfaces as targets."""

import copy
import math
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import boxes
from .arithmetic import Array
from .canonical import Canonical, canonical_form
from .checks import as_floats, as_number, frozen, is_single
from .equations import format_equation, parse_equation
from .target import Target

_UPPER = np.triu_indices(3)


class Prepared(NamedTuple):
    """A quadric as the engines want it, measured from a local point near its middle."""

    anchor: Array
    row: Array  # laid out as in quadric_hits
    box: Array  # (2, 3), infinite where the surface has no end
    round_radii: Array  # along the axes where the box's section can be an ellipse, else 0


class Quadric(Target):
    """The surface x'Qx = 0, for x = (x, y, z, 1) in the space that `matrix` carries to the world.

    `q` is 4x4 and symmetric. `bounds` is a local clip box (low, high), with None or inf for no
    limit. `aperture` keeps what is within that distance of the local z axis, and `hole` cuts out
    what is. `caps` closes the solid x'Qx <= 0 with the sides of what clips it.
    """

    def __init__(
        self,
        q: ArrayLike,
        matrix: ArrayLike | None = None,
        bounds: Any = None,
        caps: bool = False,
        name: str = "",
        surface: str = "absorb",
        ior: float = 1.5,
        *,
        aperture: float | None = None,
        hole: float | None = None,
        medium: float | None = None,
        priority: int = 0,
    ) -> None:
        super().__init__(matrix, name, surface, ior, medium, priority)
        with self.named_errors():
            self.q = frozen(_checked_q(q))
            self.bounds = frozen(_checked_bounds(bounds))
            self.aperture = np.inf if aperture is None else as_number("aperture", aperture)
            if not self.aperture > 0:
                raise ValueError(f"aperture must be above 0, not {aperture!r}")
            self.hole = 0.0 if hole is None else as_number("hole", hole)
            if not 0 <= self.hole < self.aperture:
                raise ValueError(
                    f"hole must be 0 or more, and less than the aperture, not {hole!r}"
                )
        self.caps = bool(caps)
        self.is_shaped_in_single = any(map(is_single, (q, bounds, aperture, hole)))
        self.prepared = self._prepare()

    @classmethod
    def from_equation(cls, equation: str, *args: Any, **kwargs: Any) -> "Quadric":
        """Q is the left side minus the right side. Other arguments are those of `Quadric`."""
        return cls(parse_equation(equation), *args, **kwargs)

    @cached_property
    def canonical(self) -> Canonical:
        return canonical_form(self.q)

    @property
    def kind(self) -> str:
        """One of the 17 affine classes, or "plane" if Q has no squares."""
        return self.canonical.kind

    @property
    def equation(self) -> str:
        return format_equation(self.q)

    @property
    def shape_key(self) -> bytes:
        """Equal for quadrics with the same local surface and clip."""
        return np.concatenate(
            [*self.q, *self.bounds, [self.aperture, self.hole, self.caps]]
        ).tobytes()

    @cached_property
    def is_solid(self) -> bool:
        """Capped, or an ellipsoid that its clip leaves whole."""
        if self.caps or self.hole or self.kind != "ellipsoid":
            return self.caps
        if self.q[:3, :3].trace() < 0:  # the solid is all that lies outside it
            return bool(np.isinf(self.bounds).all() and self.aperture == np.inf)
        box = ellipsoid_box(self.q)
        room = 1e-12 * abs(box).max()
        in_box = (box[0] >= self.bounds[0] - room).all() and (box[1] <= self.bounds[1] + room).all()
        across = np.linalg.eigvalsh(np.linalg.inv(self.q[:3, :3])[:2, :2])[-1]
        scale = (box[1, 0] - box[0, 0]) ** 2 / 4 / np.linalg.inv(self.q[:3, :3])[0, 0]
        reach = math.hypot(*box.mean(axis=0)[:2]) + math.sqrt(across * scale)
        return bool(in_box and reach <= self.aperture + room)

    def capped(self) -> "Quadric":
        """The region x'Qx <= 0 within the clip."""
        if self.caps:
            return self
        solid = copy.copy(self)
        solid.caps = solid.is_solid = True
        solid.prepared = solid._prepare()
        return solid

    def cut_to(self, box: Array) -> "Quadric | None":
        """The part of its region that is in a local box, or None if the clip leaves none."""
        bounds = boxes.overlap([self.bounds, box])
        if not (bounds[0] < bounds[1]).all():
            return None
        return Quadric(self.q, self.matrix, bounds, True, aperture=self.aperture, hole=self.hole)

    def local_box(self) -> Array:
        anchor, _, box, _ = self.capped().prepared
        return boxes.overlap([box + anchor, ellipsoid_box(_normalised(self.q))])

    def _place(self, matrix: ArrayLike | None) -> None:
        super()._place(matrix)
        self._require_volume("quadric")

    def _prepare(self) -> Prepared:
        q = _normalised(self.q)
        anchor = np.zeros(3)
        if q[:3, 3].any() and q[3, 3] and self.aperture == np.inf and not self.hole:
            anchor, q = _recentred(q, self.bounds)
        clip = self.bounds - anchor
        within = np.array([self.aperture, self.aperture, np.inf])
        box = _enclosing_box(q, np.clip(clip, -within, within), self.caps)
        # Axes that the clip box leaves open were closed together, by one radius.
        is_round = np.isinf(clip).all(axis=0) & (np.isfinite(within) | (self.aperture == np.inf))
        radii, sides = (
            np.where(is_round, box[1], 0.0),
            np.where(is_round, 0.0, abs(box).max(axis=0)),
        )
        ball = 1.001 * math.hypot(radii.max(), *sides)
        rest = [self.aperture, self.caps, ball, self.hole]
        row = np.concatenate([q[_UPPER], q[3], clip.ravel(), rest])
        return Prepared(anchor, row, box, radii)


def ellipsoid_box(q: Array) -> Array:
    """The box round x'Qx <= 0 for an ellipsoid, or a cylinder along an axis; else endless."""
    box, axes = boxes.EVERYWHERE.copy(), np.flatnonzero(q[:3].any(axis=1))
    a, b = q[np.ix_(axes, axes)], q[3, axes]
    squares = np.linalg.eigvalsh(a)
    if len(axes) and squares[0] > 1e-12 * squares[-1]:
        inverse = np.linalg.inv(a)
        depth = b @ inverse @ b - q[3, 3] + 1e-14 * abs(q[3, 3])
        box[:, axes] = -inverse @ b + np.sqrt(max(depth, 0.0) * inverse.diagonal()) * [[-1], [1]]
    return box


def _checked_q(values: ArrayLike) -> Array:
    q = as_floats("Q", values)
    if q.shape != (4, 4):
        raise ValueError(f"Q must be 4x4, not {q.shape}")
    if not np.isfinite(q).all():
        raise ValueError(f"row {np.argmin(np.isfinite(q).all(axis=1))} of Q is not finite")
    if not q.any():
        raise ValueError("Q is all zero, which describes no surface")
    # A product such as M'QM is symmetric only up to rounding.
    gaps = abs(q / 2 - q.T / 2)
    if gaps.max() > 1e-13 * abs(q).max():
        i, j = divmod(int(gaps.argmax()), 4)
        raise ValueError(f"Q is not symmetric: Q[{i}][{j}] = {q[i, j]}, Q[{j}][{i}] = {q[j, i]}")
    return np.where(gaps > 0, q / 2 + q.T / 2, q)


def _checked_bounds(bounds: Any) -> Array:
    box = np.array([[-np.inf] * 3, [np.inf] * 3])
    try:
        for limits, given in zip(box, (None, None) if bounds is None else bounds, strict=True):
            if given is not None:
                limits[:] = [a if b is None else b for a, b in zip(limits, given, strict=True)]
    except (TypeError, ValueError):
        raise ValueError("bounds must be (low, high), each three numbers or None") from None
    if not ((box[0] <= box[1]) & (box[0] < np.inf) & (box[1] > -np.inf)).all():
        raise ValueError(f"the clip box's low {box[0].tolist()} is not below {box[1].tolist()}")
    return box


def _normalised(q: Array) -> Array:
    """Scaled by a power of two, which is exact, so that the largest entry is just under 1."""
    return np.ldexp(q, -np.frexp(abs(q).max())[1])


def _recentred(q: Array, bounds: Array) -> tuple[Array, Array]:
    """Rewrite Q about its centre, in exact arithmetic, if its constant then cancels less."""
    centre = np.clip(np.linalg.lstsq(q[:3, :3], -q[:3, 3], rcond=1e-12)[0], *bounds)
    point = np.append(centre, 1.0)
    if not abs(point @ q @ point) < abs(q[3, 3]) / 4:
        return np.zeros(3), q
    exact = np.vectorize(Fraction, otypes=[object])
    column = exact(q) @ exact(point)
    moved = q.copy()
    moved[3, :3] = moved[:3, 3] = column[:3]
    moved[3, 3] = column @ exact(point)
    return centre, _normalised(moved)


def _enclosing_box(q: Array, clip: Array, caps: bool) -> Array:
    """Close the clip box along its open axes, if the surface itself ends along them."""
    free = np.isinf(clip).any(axis=0)
    if not free.any():
        return clip
    squares = np.linalg.eigvalsh(q[:3, :3][np.ix_(free, free)])
    least = squares[0] if caps else max(squares[0], -squares[-1])
    if least <= 1e-12 * abs(squares).max():
        return clip
    # On the surface, least r^2 <= 2 pull r + rest, where r is the length along the open axes.
    fixed = np.append(np.where(free, 0.0, abs(clip).max(axis=0)), 1.0)
    pull, rest = np.linalg.norm((abs(q) @ fixed)[:3][free]), fixed @ abs(q) @ fixed
    radius = 1.001 * (pull + np.sqrt(pull * pull + least * rest)) / least
    return np.where(free, np.clip(clip, -radius, radius), clip)
