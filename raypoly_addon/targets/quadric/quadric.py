"""Quadric surfaces as targets."""

import copy
import math
from collections.abc import Sequence
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...geometry import boxes
from ...support.arrays import Array
from ...support.checks import as_floats, as_number, frozen, is_single
from ..glasses import Medium
from ..target import Target
from .canonical import Canonical, canonical_form
from .equations import format_equation, parse_equation
from .rows import Prepared, normalised, prepare

_UNBOUNDED = frozen(boxes.EVERYWHERE)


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
        medium: Medium | None = None,
        priority: int = 0,
        reflectance: float | None = None,
        transmittance: float | None = None,
    ) -> None:
        super().__init__(matrix, name, surface, ior, medium, priority, reflectance, transmittance)
        with self.named_errors():
            self.q = frozen(_checked_q(q))
            self.bounds = _UNBOUNDED if bounds is None else frozen(_checked_bounds(bounds))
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

    @classmethod
    def from_equation(cls, equation: str, *args: Any, **kwargs: Any) -> "Quadric":
        """Q is the left side minus the right side. Other arguments are those of `Quadric`."""
        return cls(parse_equation(equation), *args, **kwargs)

    @cached_property
    def prepared(self) -> Prepared:
        return Prepared._make(part[0] for part in prepare_all([self]))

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
        vars(solid).pop("prepared", None)
        return solid

    def cut_to(self, box: Array) -> "Quadric | None":
        """The part of its region that is in a local box, or None if the clip leaves none."""
        bounds = boxes.overlap([self.bounds, box])
        if not (bounds[0] < bounds[1]).all():
            return None
        return Quadric(self.q, self.matrix, bounds, True, aperture=self.aperture, hole=self.hole)

    def local_box(self) -> Array:
        anchor, _, box, _ = self.capped().prepared
        return boxes.overlap([box + anchor, ellipsoid_box(normalised(self.q))])

    def _place(self, matrix: ArrayLike | None) -> None:
        super()._place(matrix)
        self._require_volume("quadric")


def prepare_all(quadrics: Sequence[Quadric]) -> Prepared:
    """With a row for each. That is far quicker than asking each for its own."""
    numbers = np.array([(each.aperture, each.hole, each.caps) for each in quadrics]).T
    q = np.array([each.q for each in quadrics])
    bounds = np.array([each.bounds for each in quadrics])
    return prepare(q, bounds, *numbers)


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
    rows = q.tolist()
    if 0 < sum(map(abs, chain(*rows))) < math.inf and rows == q.T.tolist():
        return q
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
    try:
        given = bounds.tolist() if isinstance(bounds, np.ndarray) else bounds
        low, high = (
            [end] * 3
            if side is None
            else [end if value is None else float(value) for value in side]
            for end, side in zip((-math.inf, math.inf), given, strict=True)
        )
        box = np.array([low, high]).reshape(2, 3)
    except (TypeError, ValueError):
        raise ValueError("bounds must be (low, high), each three numbers or None") from None
    if not all(a <= b and a < math.inf and b > -math.inf for a, b in zip(low, high, strict=True)):
        raise ValueError(f"the clip box's low {low} is not below {high}")
    return box
