"""A quadric in its own axes, which gives its kind and its foci."""

from typing import NamedTuple

import numpy as np

from ...geometry.arithmetic import EPSILON
from ...support.arrays import Array

# By the number of positive squares, of negative squares, and what else is left.
_KINDS = {
    (3, 0, "-"): "ellipsoid",
    (3, 0, "+"): "imaginary ellipsoid",
    (3, 0, "0"): "imaginary cone",
    (2, 1, "-"): "hyperboloid of one sheet",
    (2, 1, "+"): "hyperboloid of two sheets",
    (2, 1, "0"): "cone",
    (2, 0, "z"): "elliptic paraboloid",
    (1, 1, "z"): "hyperbolic paraboloid",
    (2, 0, "-"): "elliptic cylinder",
    (2, 0, "+"): "imaginary elliptic cylinder",
    (2, 0, "0"): "imaginary intersecting planes",
    (1, 1, "-"): "hyperbolic cylinder",
    (1, 1, "0"): "intersecting planes",
    (1, 0, "z"): "parabolic cylinder",
    (1, 0, "-"): "parallel planes",
    (1, 0, "+"): "imaginary parallel planes",
    (1, 0, "0"): "coincident planes",
    (0, 0, "z"): "plane",
    (0, 0, "-"): "empty",
}
_ROUND = 1e-9  # two squares this close make a surface of revolution


class Canonical(NamedTuple):
    """squares . (x^2, y^2, z^2) + slope z + constant = 0, at the points origin + axes @ (x, y, z).

    Positive squares come first, then negative ones, then zeros. `slope` is 0 or negative.
    """

    kind: str
    origin: Array
    axes: Array
    squares: Array
    slope: float
    constant: float


def canonical_form(q: Array) -> Canonical:
    q = np.ldexp(q, -np.frexp(abs(q).max())[1])
    a = q[:3, :3]
    # Diagonal squares are exact. Others carry the rounding of whatever rotated them.
    if np.count_nonzero(a) == np.count_nonzero(a.diagonal()):
        squares = a.diagonal().copy()
        axes = np.eye(3)
        noise = 16 * EPSILON
    else:
        squares, axes = np.linalg.eigh(a)
        squares[abs(squares) <= 256 * EPSILON * abs(squares).max()] = 0
        sizes = abs(squares[squares != 0])
        noise = min(256 * EPSILON * sizes.max() / sizes.min(), 1e-6)

    # Complete the squares. What is linear along the remaining axes points one way.
    linear = axes.T @ q[:3, 3]
    curved = squares != 0
    centre = -np.divide(linear, squares, out=np.zeros(3), where=curved)
    constant = q[3, 3] + linear @ centre
    pull = axes @ np.where(curved, 0.0, linear)
    slope = 2 * float(np.linalg.norm(pull))
    origin = axes @ centre
    if slope > 16 * noise * np.linalg.norm(linear):
        origin = origin - 2 * constant * pull / slope**2
        constant = 0.0
    else:
        slope = 0.0
        if abs(constant) <= noise * (abs(q[3, 3]) + abs(linear) @ abs(centre)):
            constant = 0.0

    balance = np.sign(squares).sum()
    if balance < 0 or (balance == 0 and constant > 0):
        squares = -squares
        constant = -constant
        pull = -pull
    order = _axis_order(squares)
    squares = squares[order]
    axes = axes[:, order]
    if slope:
        axes = _with_z_along(-2 * pull / slope, axes, int(curved.sum()))
    rest = "z" if slope else "0+-"[int(np.sign(constant))]
    kind = _KINDS[int((squares > 0).sum()), int((squares < 0).sum()), rest]
    return Canonical(kind, origin, axes, squares, -slope, float(constant))


def _axis_order(squares: Array) -> Array:
    order = np.argsort(np.where(squares > 0, 0, np.where(squares < 0, 1, 2)), kind="stable")
    if (squares > 0).all() and not _equal(squares[0], squares[1]):
        # A spheroid's odd axis becomes z.
        for turned in ([1, 2, 0], [2, 0, 1]):
            if _equal(*squares[turned[:2]]):
                return np.array(turned, np.int64)
    return order


def _with_z_along(z: Array, axes: Array, curved_count: int) -> Array:
    x = axes[:, 0] if curved_count else np.cross(np.eye(3)[abs(z).argmin()], z)
    x = x / np.linalg.norm(x)
    return np.column_stack([x, np.cross(z, x), z])


def _equal(a: float, b: float) -> bool:
    return bool(abs(a - b) <= _ROUND * abs(a))


def common_name(form: Canonical) -> str:
    """Its kind, or what that is called when it is round."""
    across, other, _ = form.squares
    if form.kind == "ellipsoid":
        low, middle, high = np.sort(abs(form.squares))
        pairs = _equal(low, middle), _equal(middle, high)
        return ("ellipsoid", "oblate spheroid", "prolate spheroid", "sphere")[
            pairs[0] + 2 * pairs[1]
        ]
    is_round = across and _equal(across, other)
    return form.kind.replace("elliptic", "circular") if is_round else form.kind


def foci(form: Canonical) -> Array:
    """(N, 3) local points. Only spheres and some surfaces of revolution have any."""
    across, other, axial = form.squares
    heights: list[float] = []
    if across and _equal(across, other):
        if form.kind == "elliptic paraboloid":
            heights = [-form.slope / (4 * across)]
        elif form.kind == "ellipsoid" and _equal(across, axial):
            heights = [0.0]
        elif form.kind == "hyperboloid of two sheets" or (
            form.kind == "ellipsoid" and axial < across
        ):
            height = np.sqrt(form.constant / across - form.constant / axial)
            heights = [-height, height]
    return form.origin + np.outer(heights, form.axes[:, 2])
