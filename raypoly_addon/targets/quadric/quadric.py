"""Quadric surfaces as targets."""

import copy
import math
from collections.abc import Sequence
from functools import cached_property, partial
from itertools import chain
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ...geometry import boxes
from ...geometry.vectors import dots
from ...support.arrays import Floats
from ...support.checks import as_floats, as_number, frozen, is_single
from ..glasses import Medium
from ..shape import AnalyticShape, LevelSet, PreparedShapes
from ..tessellation import Field, Tessellation
from . import tessellation
from .canonical import Canonical, canonical_form
from .equations import format_equation, parse_equation
from .rows import normalised, prepare

Bounds: TypeAlias = Floats | Sequence[Floats | Sequence[float | None] | None]
_UNBOUNDED = frozen(boxes.EVERYWHERE)


class Quadric(AnalyticShape):
    """The surface x'Qx = 0, for x = (x, y, z, 1) in the space that `matrix` carries to the world.

    `q` is 4x4 and symmetric. `bounds` is a local clip box (low, high), with None or inf for no
    limit. `aperture` keeps what is within that distance of the local z axis, and `hole` cuts out
    what is. `caps` closes the solid x'Qx <= 0 with the sides of what clips it.
    """

    why_no_inside = "is open and has no caps"

    def __init__(
        self,
        q: ArrayLike,
        matrix: ArrayLike | None = None,
        bounds: Bounds | None = None,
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
        super().__init__(
            matrix=matrix,
            name=name,
            surface=surface,
            ior=ior,
            medium=medium,
            priority=priority,
            reflectance=reflectance,
            transmittance=transmittance,
        )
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

    @classmethod
    def prepare_all(cls, shapes: Sequence[Self]) -> PreparedShapes:
        return prepare(
            q=np.array([each.q for each in shapes]),
            bounds=np.array([each.bounds for each in shapes]),
            aperture=np.array([each.aperture for each in shapes], float),
            hole=np.array([each.hole for each in shapes], float),
            caps=np.array([each.caps for each in shapes], float),
        )

    @cached_property
    def _prepared(self) -> PreparedShapes:
        return self.prepare_all([self])

    @property
    def clip_box(self) -> Floats:
        """(2, 3) round the surface and any caps, infinite where they have no end."""
        return self._prepared.box[0] + self._prepared.anchor[0]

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
        numbers = np.concatenate([*self.q, *self.bounds, [self.aperture, self.hole, self.caps]])
        return numbers.tobytes()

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

        # Seen along z it is an ellipse. It reaches no further than its centre plus its long radius.
        inverse = np.linalg.inv(self.q[:3, :3])
        across = np.linalg.eigvalsh(inverse[:2, :2])[-1]
        scale = (box[1, 0] - box[0, 0]) ** 2 / 4 / inverse[0, 0]
        reach = math.hypot(*box.mean(axis=0)[:2]) + math.sqrt(across * scale)
        return bool(in_box and reach <= self.aperture + room)

    def capped(self) -> Self:
        """The region x'Qx <= 0 within the clip."""
        if self.caps:
            return self
        solid = copy.copy(self)
        solid.caps = True
        solid.is_solid = True
        vars(solid).pop("_prepared", None)
        return solid

    def as_part(self) -> Self:
        return self.capped()

    def cut_to(self, box: Floats) -> "Quadric | None":
        """The part of its region that is in a local box, or None if the clip leaves none."""
        bounds = boxes.overlap([self.bounds, box])
        if not (bounds[0] < bounds[1]).all():
            return None
        return Quadric(
            self.q, self.matrix, bounds, caps=True, aperture=self.aperture, hole=self.hole
        )

    def local_box(self) -> Floats:
        return self._inside_box

    @cached_property
    def _inside_box(self) -> Floats:
        return frozen(self.local_boxes([self])[0])

    @classmethod
    def local_boxes(cls, targets: Sequence[Self]) -> Floats:
        prepared = cls.prepare_all([each.capped() for each in targets])
        clip_boxes = prepared.box + prepared.anchor[:, None]
        q = normalised(np.array([each.q for each in targets]))
        return boxes.overlap([clip_boxes, ellipsoid_box(q)])

    def shown_box(self) -> Floats:
        return tessellation.shown_box(self)

    @property
    def has_endless_surface(self) -> bool:
        return not np.isfinite(self.clip_box).all()

    @property
    def has_rims(self) -> bool:
        return self.caps

    @property
    def enclosing_quadric(self) -> Self:
        return self

    def closed_form_volume(self) -> float:
        """That of an ellipsoid, if its clip leaves it whole."""
        if self.kind != "ellipsoid":
            return 0.0
        form = self.canonical
        return float(4 / 3 * np.pi * np.sqrt(-form.constant / form.squares).prod())

    def tessellate(self, resolution: int = 48, closed: bool = False) -> Tessellation:
        return tessellation.tessellate(self, resolution, closed)

    def sheet_normals(self) -> list[Field]:
        return tessellation.sheet_normals(self)

    def curved_sheets(self) -> list[LevelSet]:
        """The surface itself, and the walls that close its aperture and hole."""
        forms = [self.q / abs(self.q).max()]
        for radius in (self.aperture, self.hole):
            if self.caps and 0 < radius < np.inf:
                forms.append(np.diag([1, 1, 0, -radius * radius]))
        return [partial(_value_and_gradient, form) for form in forms]


def _value_and_gradient(q: Floats, points: Floats) -> tuple[Floats, Floats]:
    """Of x'Qx, at points (..., 3)."""
    half_gradient = points @ q[:3, :3] + q[3, :3]
    value = (points * (half_gradient + q[3, :3])).sum(axis=-1) + q[3, 3]
    return value, 2 * half_gradient


def ellipsoid_box(q: Floats) -> Floats:
    """The box round x'Qx <= 0 for an ellipsoid, or a cylinder along an axis; else endless.

    `q` is (..., 4, 4), and the result (..., 2, 3).
    """
    a = q[..., :3, :3]
    b = q[..., 3, :3]
    constant = q[..., 3, 3]

    # Give a square to each axis that Q leaves out, so that a cylinder's A has an inverse too.
    is_used = q[..., :3, :].any(axis=-1)
    a = a + np.eye(3) * ~is_used[..., None] * abs(a).max(axis=(-2, -1), keepdims=True)
    squares = np.linalg.eigvalsh(a)
    is_round = squares[..., :1] > 1e-12 * squares[..., -1:]
    inverse = np.linalg.inv(np.where(is_round[..., None], a, np.eye(3)))

    # About its centre the region is x'Ax <= depth.
    centre = -np.einsum("...ij,...j->...i", inverse, b)
    depth = -dots(b, centre) - constant + 1e-14 * abs(constant)
    half_widths = np.sqrt(np.maximum(depth, 0.0)[..., None] * inverse.diagonal(0, -2, -1))
    box = np.stack([centre - half_widths, centre + half_widths], axis=-2)
    return np.where((is_round & is_used)[..., None, :], box, boxes.EVERYWHERE)


def _checked_q(values: ArrayLike) -> Floats:
    q = as_floats("Q", values)
    if q.shape != (4, 4):
        raise ValueError(f"Q must be 4x4, not {q.shape}")

    # The usual Q is sound, and Python's own numbers show that sooner than NumPy does.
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


def _filled(corner: Sequence[float | None] | None, no_limit: float) -> list[float]:
    if corner is None:
        return [no_limit] * 3
    return [no_limit if value is None else float(value) for value in corner]


def _checked_bounds(bounds: Bounds) -> Floats:
    try:
        given: Any = bounds.tolist() if isinstance(bounds, np.ndarray) else bounds
        given_low, given_high = given
        low = _filled(given_low, -math.inf)
        high = _filled(given_high, math.inf)
        box = np.array([low, high]).reshape(2, 3)
    except (TypeError, ValueError):
        raise ValueError("bounds must be (low, high), each three numbers or None") from None
    if not all(a <= b and a < math.inf and b > -math.inf for a, b in zip(low, high, strict=True)):
        raise ValueError(f"the clip box's low {low} is not below {high}")
    return box
