"""Whether points are inside leaves, or too near their surfaces to tell."""

from typing import NamedTuple

import numpy as np

from ..bvh.instance_map import Bodies
from ..bvh.instances import FORM, INVERSE, REACH, ROOT, local_ray
from ..bvh.scene import Arrays
from ..engines.contact import placing_blur
from ..engines.crossings import GHOST, ON_EDGE
from ..engines.engine import Engine
from ..engines.numpy.tables import gather
from ..engines.query import ALL, plain_query
from ..geometry import quadric_hits
from ..geometry.arithmetic import ROUNDING, dot, largest, vector_at
from ..geometry.quadric_forms import FORMS, GENERAL, UPRIGHT, InForm
from ..geometry.quadric_hits import APERTURE, HIGH, HOLE, LOW
from ..support.arrays import Array, ranges
from ..targets.solid import evaluate

# In no direction that a model favours. Each is tried if the one before met an edge.
HEADINGS = np.array(
    [
        (0.5381, 0.6577, 0.5271),
        (-0.6113, 0.4729, 0.6347),
        (0.4447, -0.7013, 0.5573),
        (0.7, 0.3, -0.6),
    ]
)
HEADINGS /= np.linalg.norm(HEADINGS, axis=1, keepdims=True)
RUN_UP = 1e-4  # a ray that must see the surface that a point is on starts this share before it
_POINTS_AT_ONCE = 1 << 14


class Sides(NamedTuple):
    inside: Array
    blur: Array  # how uncertain the surface is where the point is on it, and else 0


class Pairs(NamedTuple):
    """Each point with each leaf of its target."""

    place: Array
    point: Array
    firsts: Array  # each point's first pair


def pairs_for(bodies: Bodies, targets: Array) -> Pairs:
    return Pairs(*ranges(bodies.first_leaf[targets], bodies.leaf_count[targets]))


def nearby(bodies: Bodies, pairs: Pairs, points: Array, blur: Array) -> Array:
    """The pairs whose leaf could make a difference at their point."""
    rows = np.arange(len(pairs.place), dtype=np.int64)
    place = pairs.place
    point = pairs.point
    for axis in range(3 if bodies.has_leaves else 0):
        low, high = bodies.region[:, :, axis].T
        kept = low[place] <= (points[:, axis] + blur)[point]
        kept &= high[place] >= (points[:, axis] - blur)[point]
        rows, place, point = rows[kept], place[kept], point[kept]
    return rows


def combined(bodies: Bodies, targets: Array, pairs: Pairs, inside: Array) -> Array:
    """Whether each point is inside its target, from whether it is inside each leaf."""
    result, recipes = np.empty(len(targets), bool), bodies.recipe[targets]
    for recipe in np.unique(recipes):
        rows = np.flatnonzero(recipes == recipe)
        columns = pairs.firsts[rows, None] + np.arange(
            bodies.leaf_count[targets[rows[0]]], dtype=np.int64
        )
        result[rows] = evaluate(bodies.recipes[recipe], inside[columns])
    return result


def target_sides(engine: Engine, points: Array, targets: Array) -> Sides:
    """For each point (N, 3) and its target. The blur is that of any leaf that the point is on."""
    bodies, sides = engine.layout.bodies, Sides(np.empty(len(points), bool), np.empty(len(points)))
    size = max(16 * _POINTS_AT_ONCE // int(bodies.leaf_count[targets].max(initial=1)), 1)
    for rows in (slice(first, first + size) for first in range(0, len(points), size)):
        pairs = pairs_for(bodies, targets[rows])
        inside, blur = np.zeros(len(pairs.place), bool), np.zeros(len(pairs.place))
        exact = np.zeros(len(pairs.firsts))
        near = nearby(bodies, pairs, points[rows], exact)
        where = pairs.point[near]
        inside[near], blur[near] = sides_of(
            engine, points[rows][where], pairs.place[near], exact[where]
        )
        sides.inside[rows] = combined(bodies, targets[rows], pairs, inside)
        sides.blur[rows] = np.maximum.reduceat(blur, pairs.firsts)
    return sides


def boundary_at(engine: Engine, points: Array, steps: Array, target: int, part: int) -> Array:
    """For points on a solid's part: 1 if a step leads out of the solid, -1 if into it, else 0.

    Where parts are flush, the surface is the first one's.
    """
    bodies = engine.layout.bodies
    signs = np.zeros(len(points), np.int64)
    size = max(16 * _POINTS_AT_ONCE // bodies.leaf_count[target], 1)
    for rows in (slice(first, first + size) for first in range(0, len(points), size)):
        targets = np.full(len(signs[rows]), target, np.int64)
        pairs, exact = pairs_for(bodies, targets), np.zeros(len(targets))
        behind, ahead = sides = np.zeros((2, len(pairs.place)), bool)
        for inside, moved in zip(sides, points[rows] + [-steps[rows], steps[rows]], strict=True):
            near = nearby(bodies, pairs, moved, exact)
            where = pairs.point[near]
            inside[near] = sides_of(engine, moved[where], pairs.place[near], exact[where]).inside
        is_own = (behind != ahead).reshape(len(targets), -1).argmax(axis=1) == part
        before, after = (combined(bodies, targets, pairs, inside) for inside in sides)
        signs[rows] = (before.astype(np.int64) - after) * is_own
    return signs


def sides_of(engine: Engine, points: Array, places: Array, blur: Array) -> Sides:
    """For each point and its leaf. `blur` is how uncertain each point is itself."""
    sides = Sides(np.zeros(len(points), bool), np.zeros(len(points)))
    engine = engine.within_targets()
    layout = engine.layout
    used, on_mesh = layout.used[places], layout.arrays.places[places, ROOT] >= 0
    for kind, find in ((on_mesh, _mesh_sides), (~on_mesh, _quadric_sides)):
        chosen = np.flatnonzero(kind & used)
        for first in range(0, len(chosen), _POINTS_AT_ONCE):
            rows = chosen[first : first + _POINTS_AT_ONCE]
            sides.inside[rows], sides.blur[rows] = find(
                engine, points[rows], places[rows], blur[rows]
            )
    return sides


def _mesh_sides(engine: Engine, points: Array, places: Array, blur: Array) -> Sides:
    """Winding numbers, counted along a ray from each point out to where they are zero."""
    sides = Sides(np.zeros(len(points), bool), np.zeros(len(points)))
    run_up = RUN_UP * (largest(points.T) + engine.layout.reach[places]) + 1e3 * blur
    todo = np.arange(len(points), dtype=np.int64)
    for heading in HEADINGS:
        query = plain_query(
            points[todo] - run_up[todo, None] * heading, heading[None], engine.layout
        )
        found = engine.search_all(query._replace(only=places[todo], guard=-blur[todo]), ALL)
        beyond = found.t - run_up[todo][found.ray]
        winding = np.bincount(found.ray, found.entries() * (beyond > 0), len(todo))
        on_it, slack = abs(beyond) <= found.slack, np.full(len(todo), np.inf)
        np.minimum.at(slack, found.ray[on_it], found.slack[on_it])
        sides.inside[todo], sides.blur[todo] = winding != 0, np.where(slack < np.inf, slack, 0)
        unsure = found.has(ON_EDGE) & ~found.has(GHOST) & (beyond > 0)
        todo = todo[np.unique(found.ray[unsure])]
        if not len(todo):
            break
    return sides


def _quadric_sides(engine: Engine, points: Array, places: Array, blur: Array) -> Sides:
    heights, blur = quadric_heights(engine.layout.arrays, points, places, blur)
    height = heights.max(axis=0)
    return Sides(height <= 0, np.where(abs(height) <= blur, blur, 0))


def quadric_heights(
    arrays: Arrays, points: Array, places: Array, blur: Array
) -> tuple[Array, Array]:
    """How far points are outside each surface that bounds their quadrics, in the world: (9, N).

    Then (N,): how uncertain the points and those surfaces are.
    """
    place = gather(arrays.places, places)
    q = gather(arrays.quadrics, ~place[ROOT].astype(np.int64))
    x = np.array(local_ray(place, points.T, points.T)[0])
    inverse = place[INVERSE : INVERSE + 9].reshape(3, 3, -1)

    def steepness(gradient: Array) -> Array:
        in_world = (inverse * gradient[:, None]).sum(axis=0)
        return np.sqrt(dot(in_world, in_world)) + 1e-300

    form = FORMS[GENERAL if (place[FORM] == GENERAL).any() else UPRIGHT]
    slope = quadric_hits.gradient(InForm(q, form), x)
    value = quadric_hits.value_at(q, x, slope)
    noise = quadric_hits.value_error(q, x, slope, 0 * x, ROUNDING)
    surface = np.copysign(np.maximum(abs(value) - noise, 0), value)
    surface /= 2 * steepness(np.array(slope))
    per_axis = np.sqrt((inverse * inverse).sum(axis=1))
    low, high = np.array(vector_at(q, LOW)), np.array(vector_at(q, HIGH))
    radius = np.hypot(x[0], x[1])
    outward = steepness(np.array([x[0], x[1], 0 * radius]) / (radius + 1e-300))
    hole = np.where(q[HOLE] > 0, (q[HOLE] - radius) / outward, -np.inf)
    walls = [(radius - q[APERTURE]) / outward, hole]
    heights = np.vstack([surface, (low - x) / per_axis, (x - high) / per_axis, walls])
    rounding = 2 * ROUNDING * (largest(points.T) + place[REACH]) + 1e-300
    return heights, placing_blur(place, x, blur) + rounding
