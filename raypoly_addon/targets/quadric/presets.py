"""Named quadrics, built from their own dimensions, and lenses built from those."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...support.arrays import Floats
from .equations import TERMS
from .quadric import Quadric

Dimensions = Mapping[str, float]
INF = math.inf


class ClippedQ(NamedTuple):
    q: Floats
    bounds: Floats  # (2, 3)
    aperture: float = INF


class Preset(NamedTuple):
    label: str
    defaults: dict[str, float]
    build: Callable[..., ClippedQ]
    # Guesses dimensions from a Q with z along its axis: x^2, y^2, z^2, z and constant terms.
    guess: Callable[..., dict[str, float]]


def q_from_coefficients(coefficients: Iterable[float]) -> Floats:
    """The 4x4 Q with these factors of x^2, y^2, z^2, xy, xz, yz, x, y, z and 1."""
    q = np.zeros((4, 4))
    for (i, j), value in zip(TERMS.values(), coefficients, strict=True):
        q[i, j] = q[j, i] = value if i == j else value / 2
    return q


def coefficients_of(q: Floats) -> list[float]:
    """The ten factors that `q_from_coefficients` takes. None is a negative zero."""
    return [float(q[i, j]) * (1 if i == j else 2) + 0.0 for i, j in TERMS.values()]


def _upright(
    terms: tuple[float, ...], low: float = -INF, high: float = INF, half_width: float = INF
) -> ClippedQ:
    """`terms` are the factors of x^2, y^2, z^2, z and 1. `low` and `high` clip z."""
    xx, yy, zz, z, constant = terms
    bounds = np.array([[-half_width, -half_width, low], [half_width, half_width, high]])
    return ClippedQ(q_from_coefficients((xx, yy, zz, 0, 0, 0, 0, 0, z, constant)), bounds)


def _halves(terms: tuple[float, ...], height: float, both_halves: float) -> ClippedQ:
    """Clipped to a height that is centred on z = 0, or else starts there."""
    return _upright(terms, -height / 2, height / 2) if both_halves else _upright(terms, 0, height)


def _cone(half_angle: float, height: float, both_halves: float) -> ClippedQ:
    # Rounding to 15 digits makes 45 degrees exactly x^2 + y^2 = z^2.
    steepness = float(f"{math.tan(half_angle) ** 2:.15g}")
    return _halves((1, 1, -steepness, 0, 0), height, both_halves)


def _one_sheet(radius: float, axial_radius: float, height: float) -> ClippedQ:
    return _halves(
        (1, 1, -((radius / axial_radius) ** 2), 0, -(radius**2)), height, both_halves=True
    )


def _two_sheets(radius: float, axial_radius: float, height: float, both_halves: float) -> ClippedQ:
    return _halves((1, 1, -((radius / axial_radius) ** 2), 0, radius**2), height, both_halves)


def _saddle(focal_length: float, size: float) -> ClippedQ:
    top = size**2 / (16 * focal_length)
    return _upright((1, -1, 0, -4 * focal_length, 0), -top, top, size / 2)


def sag(curvature_radius: float, conic_constant: float, distance: float) -> float:
    """The height of an optical conic at a distance from its axis, or of its equator if nearer."""
    if curvature_radius in (0, INF, -INF):
        return 0.0
    under_root = 1 - (1 + conic_constant) * (distance / curvature_radius) ** 2
    if under_root < 0:
        return curvature_radius / (1 + conic_constant)
    return distance**2 / (curvature_radius * (1 + math.sqrt(under_root)))


def conic_q(radius: float, conic: float, vertex: Floats | tuple[float, ...]) -> Floats:
    """The Q of a conic along z. Its inside is the side of the centre of curvature."""
    back = np.eye(4)
    back[:3, 3] -= vertex
    return back.T @ q_from_coefficients((1, 1, 1 + conic, 0, 0, 0, 0, 0, -2 * radius, 0)) @ back


def between_heights(one: float, other: float) -> list[tuple[float | None, ...]]:
    """Bounds that clip only z, to between two heights."""
    return [(None, None, z) for z in sorted((one, other))]


def _conic(curvature_radius: float, conic_constant: float, diameter: float) -> ClippedQ:
    """The vertex is at the origin with its normal along -z. A radius of 0 means flat."""
    depth = sag(curvature_radius, conic_constant, diameter / 2)
    terms: tuple[float, ...] = (0, 0, 0, -1, 0)
    if depth:
        sign = math.copysign(1, curvature_radius)
        terms = (sign, sign, sign * (1 + conic_constant), -2 * abs(curvature_radius), 0)
    return _upright(terms, min(depth, 0), max(depth, 0))._replace(aperture=diameter / 2)


def _hyperboloid_guess(xx: float, yy: float, zz: float, z: float, c: float) -> dict[str, float]:
    return {"radius": abs(c / xx) ** 0.5, "axial_radius": abs(c / zz) ** 0.5}


def _radius_guess(xx: float, yy: float, zz: float, z: float, c: float) -> dict[str, float]:
    return {"radius": abs(c / xx) ** 0.5}


def _focal_guess(xx: float, yy: float, zz: float, z: float, c: float) -> dict[str, float]:
    return {"focal_length": abs(z / xx) / 4}


def _conic_guess(xx: float, yy: float, zz: float, z: float, c: float) -> dict[str, float]:
    if not xx:
        return {"curvature_radius": 0.0}
    return {"curvature_radius": -z / xx / 2, "conic_constant": zz / xx - 1}


def _ellipsoid_guess(xx: float, yy: float, zz: float, z: float, c: float) -> dict[str, float]:
    return {f"radius_{k}": abs(c / s) ** 0.5 for k, s in zip("xyz", (xx, yy, zz), strict=True)}


PRESETS = {
    "SPHERE": Preset(
        "Sphere", {"radius": 1}, lambda radius: _upright((1, 1, 1, 0, -(radius**2))), _radius_guess
    ),
    "ELLIPSOID": Preset(
        "Ellipsoid",
        {"radius_x": 1, "radius_y": 0.8, "radius_z": 0.5},
        lambda radius_x, radius_y, radius_z: _upright(
            ((1 / radius_x) ** 2, (1 / radius_y) ** 2, (1 / radius_z) ** 2, 0, -1)
        ),
        _ellipsoid_guess,
    ),
    "CYLINDER": Preset(
        "Cylinder",
        {"radius": 1, "height": 2},
        lambda radius, height: _halves((1, 1, 0, 0, -(radius**2)), height, both_halves=True),
        _radius_guess,
    ),
    "CONE": Preset(
        "Cone",
        {"half_angle": math.pi / 4, "height": 2, "both_halves": True},
        _cone,
        lambda xx, yy, zz, z, c: {"half_angle": math.atan(abs(zz / xx) ** 0.5)},
    ),
    "PARABOLOID": Preset(
        "Paraboloid",
        {"focal_length": 0.25, "height": 1},
        lambda focal_length, height: _upright((1, 1, 0, -4 * focal_length, 0), 0, height),
        _focal_guess,
    ),
    "HYPERBOLOID_ONE_SHEET": Preset(
        "Hyperboloid of One Sheet",
        {"radius": 0.5, "axial_radius": 0.5, "height": 2},
        _one_sheet,
        _hyperboloid_guess,
    ),
    "HYPERBOLOID_TWO_SHEETS": Preset(
        "Hyperboloid of Two Sheets",
        {"radius": 0.5, "axial_radius": 0.5, "height": 2, "both_halves": True},
        _two_sheets,
        _hyperboloid_guess,
    ),
    "HYPERBOLIC_PARABOLOID": Preset(
        "Hyperbolic Paraboloid",
        {"focal_length": 0.25, "size": 2},
        _saddle,
        _focal_guess,
    ),
    "PLANE": Preset(
        "Plane",
        {"size": 2},
        lambda size: _upright((0, 0, 0, 1, 0), -size / 2, size / 2, size / 2),
        lambda *terms: {},
    ),
    "CONIC": Preset(
        "Optical Conic",
        {"curvature_radius": 2, "conic_constant": 0, "diameter": 2},
        _conic,
        _conic_guess,
    ),
}
SIGNED_DIMENSIONS = ("curvature_radius", "conic_constant", "both_halves")


def preset_shape(preset: str, **dimensions: float) -> ClippedQ:
    """A preset's surface. Dimensions that are left out have unit size."""
    values = {**PRESETS[preset].defaults, **dimensions}
    for name, value in values.items():
        if name not in SIGNED_DIMENSIONS and not 0 < value < 1e30:
            raise ValueError(f"the {name.replace('_', ' ')} must be above 0, not {value}")
    return PRESETS[preset].build(**values)


def fit_preset(preset: str, q: Floats) -> tuple[dict[str, float], bool] | None:
    """The dimensions that give this same surface, and whether its normals are then reversed."""
    given = np.array(coefficients_of(q))
    xx, yy, zz, *_, z, constant = given.tolist()
    try:
        dimensions = PRESETS[preset].guess(xx, yy, zz, z, constant)
        built = np.array(coefficients_of(preset_shape(preset, **dimensions).q))
    except (ArithmeticError, ValueError):
        return None

    # The guess is right if its Q is a multiple of the given one.
    largest = abs(built).argmax()
    factor = given[largest] / built[largest]
    same = factor != 0 and np.allclose(given, factor * built, rtol=1e-12, atol=0)
    return (dimensions, bool(factor < 0)) if same else None


def lens_rim(front: float, back: float, thickness: float, diameter: float) -> tuple[float, float]:
    """Where a lens's edge starts and ends along z, given the two radii of curvature."""
    if not (thickness > 0 and diameter > 0):
        raise ValueError("a lens needs a thickness and a diameter above 0")
    for radius in (front, back):
        if 0 < abs(radius) < diameter / 2:
            raise ValueError(f"a radius of {radius:g} cannot span a diameter of {diameter:g}")
    start = sag(front, 0, diameter / 2)
    end = thickness + sag(back, 0, diameter / 2)
    if end < start - 1e-12 * thickness:
        least = thickness + start - end
        raise ValueError(f"the faces cross inside the diameter: make it at least {least:g} thick")
    return start, max(start, end)


def lens(
    front_radius: float,
    back_radius: float,
    thickness: float,
    diameter: float,
    ior: float = 1.5,
    matrix: ArrayLike | None = None,
    name: str = "Lens",
) -> list[Quadric]:
    """Two glass faces and an absorbing rim, along +z from the front vertex at the origin.

    A radius is positive when its centre lies toward +z, and 0 for a flat face.
    """
    start, end = lens_rim(front_radius, back_radius, thickness, diameter)
    placed = np.eye(4) if matrix is None else np.asarray(matrix, float)
    behind = np.eye(4)
    behind[2, 3] = thickness
    front = _conic(front_radius, 0, diameter)
    back = _conic(back_radius, 0, diameter)
    rim = _upright((1, 1, 0, 0, -((diameter / 2) ** 2)), start, end)
    glass: dict[str, Any] = {"surface": "glass", "ior": ior, "aperture": diameter / 2}
    return [
        Quadric(front.q, placed, front.bounds, name=f"{name} Front", **glass),
        Quadric(-back.q, placed @ behind, back.bounds, name=f"{name} Back", **glass),
        Quadric(rim.q, placed, rim.bounds, name=f"{name} Rim"),
    ]
