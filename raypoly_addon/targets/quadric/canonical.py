"""A quadric in its own axes, which gives its kind and its foci."""

from typing import NamedTuple

import numpy as np

from ...geometry.arithmetic import EPSILON
from ...support.arrays import Floats, Indices
from .rows import normalised

# By the number of positive squares, of negative squares, and what else is left: a term in z, or
# else the constant's sign.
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
    origin: Floats  # (3,)
    axes: Floats  # (3, 3), as unit columns
    squares: Floats  # (3,)
    slope: float
    constant: float


def canonical_form(q: Floats) -> Canonical:
    """The surface of a 4x4 Q in its own axes. Terms that rounding could explain count as 0."""
    q = normalised(q)
    squares, axes, noise = _principal_axes(q[:3, :3])

    # Complete the squares. What is linear along the remaining axes points one way.
    linear = axes.T @ q[:3, 3]
    curved = squares != 0
    centre = -np.divide(linear, squares, out=np.zeros(3), where=curved)
    constant = q[3, 3] + linear @ centre
    pull = axes @ np.where(curved, 0.0, linear)
    slope = 2 * float(np.linalg.norm(pull))
    origin = axes @ centre

    # A slope takes up the constant, by a move to the vertex.
    if slope > 16 * noise * np.linalg.norm(linear):
        origin = origin - 2 * constant * pull / slope**2
        constant = 0.0
    else:
        slope = 0.0
        if abs(constant) <= noise * (abs(q[3, 3]) + abs(linear) @ abs(centre)):
            constant = 0.0

    # Q and -Q are the same surface. Choose the sign and the order of axes that `_KINDS` lists.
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

    rest = "z" if slope else {-1: "-", 0: "0", 1: "+"}[int(np.sign(constant))]
    kind = _KINDS[int((squares > 0).sum()), int((squares < 0).sum()), rest]
    return Canonical(
        kind=kind, origin=origin, axes=axes, squares=squares, slope=-slope, constant=float(constant)
    )


def _principal_axes(a: Floats) -> tuple[Floats, Floats, float]:
    """The eigenvalues and eigenvectors of a symmetric 3x3, and their relative error."""
    # Diagonal squares are exact. Others carry the rounding of whatever rotated them.
    if np.count_nonzero(a) == np.count_nonzero(a.diagonal()):
        return a.diagonal().copy(), np.eye(3), 16 * EPSILON
    squares, axes = np.linalg.eigh(a)
    squares[abs(squares) <= 256 * EPSILON * abs(squares).max()] = 0
    sizes = abs(squares[squares != 0])
    return squares, axes, min(256 * EPSILON * sizes.max() / sizes.min(), 1e-6)


def _axis_order(squares: Floats) -> Indices:
    order = np.argsort(np.where(squares > 0, 0, np.where(squares < 0, 1, 2)), kind="stable")
    if (squares > 0).all() and not _equal(squares[0], squares[1]):
        # A spheroid's odd axis becomes z.
        for turned in ([1, 2, 0], [2, 0, 1]):
            if _equal(*squares[turned[:2]]):
                return np.array(turned, np.int64)
    return order


def _with_z_along(z: Floats, axes: Floats, curved_count: int) -> Floats:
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
        # The larger a square's factor, the shorter that axis is.
        if _equal(low, middle):
            return "sphere" if _equal(middle, high) else "oblate spheroid"
        return "prolate spheroid" if _equal(middle, high) else "ellipsoid"
    is_round = across and _equal(across, other)
    return form.kind.replace("elliptic", "circular") if is_round else form.kind


def foci(form: Canonical) -> Floats:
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
