"""A ray that meets an edge or a corner does what the rays beside it do.

A scout is sent a hair to one side, where each surface is met by itself. The ray is turned by the
same surfaces in the same order, but at its own point, so it loses no accuracy.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..bvh.instances import NEAR_CONTACTS, NEAR_ROUNDINGS
from ..csg.intersector import Intersector
from ..engines.hits import Hits
from ..engines.query import Query
from ..geometry.arithmetic import GRAZING, ROUNDING, largest
from ..geometry.vectors import dots, oblique_tangents
from ..support.arrays import Array
from .interactions import Interaction, interact, spawn_rays
from .scattering import scattered

_TRIES = 12
_CLOSE_TRIES = 36  # more, where another surface leaves scouts little room
_MOST_TURNS = 64  # enough for a wedge of 3 degrees
_SIDESTEP = 8.0  # in widths of what counts as near an edge
_SHORT_LEG = 20.0  # in sidesteps
_GOLDEN_ANGLE = np.pi * (3 - 5**0.5)
_CLEAR = 1e3  # in sidesteps: a surface that is nearer could hide one that belongs to the corner


@dataclass
class Turns:
    """What some rays do at their corners. `hits.ray` counts those rays."""

    hits: Hits
    is_known: Array  # for each ray; if not, no scout got through
    origins: Array  # where each starts again
    is_on_corner: Array  # whether that is its own point, on all the surfaces there


def turns_at(
    intersector: Intersector, query: Query, interaction: Interaction, wavelengths: Array
) -> Turns:
    """`query` and `wavelengths` have a ray for each row of `meeting`."""
    real = interaction.hits
    count = query.ray_count
    starts = query.unit_rays()[0]
    bvh = intersector.engine.bvh
    cosine = np.maximum(abs(dots(real.normal, real.direction)), GRAZING)
    rounding = ROUNDING * (largest(starts.T) + real.distance + bvh.target_reach[real.target])
    near = NEAR_ROUNDINGS * (rounding + bvh.target_warp[real.target])
    sidestep = _SIDESTEP * (near + NEAR_CONTACTS * interaction.spread * cosine)
    middles = starts + ((real.distance + query.near) / 2)[:, None] * real.direction
    u, v = oblique_tangents(real.direction)

    turns = Turns(Hits.blank(0), np.zeros(count, bool), real.position.copy(), np.ones(count, bool))
    parts = [turns.hits]
    todo = np.arange(count, dtype=np.int64)
    for attempt in range(_TRIES + _CLOSE_TRIES):
        growth = 1.5 ** (attempt if attempt < _TRIES else attempt % 3)
        angle = _GOLDEN_ANGLE * attempt
        step = sidestep[todo] * growth
        aside = step[:, None] * (np.cos(angle) * u[todo] + np.sin(angle) * v[todo])
        # From a point on the ray, a scout is on its side of everything. On a short leg it would
        # then head elsewhere, so it runs beside the ray and must meet the ray's own surface first.
        is_short = (real.distance - query.near)[todo] < _SHORT_LEG * step
        origins = middles[todo] + aside * is_short[:, None]
        directions = real.position[todo] + aside - origins
        scouts = query.rows(todo).unlimited()._replace(origins=origins, directions=directions)
        must_agree = is_short | (attempt < _TRIES // 2)
        scouted = _follow(intersector, scouts, wavelengths[todo], real[todo], step, must_agree)
        done = todo[scouted.is_known]
        turns.is_known[done] = True
        turns.origins[done] = scouted.origins[scouted.is_known]
        turns.is_on_corner[done] = scouted.is_on_corner[scouted.is_known]
        parts.append(scouted.hits[scouted.is_known[scouted.hits.ray]])
        parts[-1].ray = todo[parts[-1].ray]
        is_cramped = (real.distance - query.near)[todo] < _SHORT_LEG * sidestep[todo] * 1.5**3
        if not len(todo := todo[~scouted.is_known & (is_cramped | (attempt + 1 < _TRIES))]):
            break
    hits = Hits.joined(parts)
    turns.hits = hits[np.argsort(hits.ray, kind="stable")]
    return turns


def _follow(
    intersector: Intersector,
    scouts: Query,
    wavelengths: Array,
    real: Hits,
    step: Array,
    must_agree: Array,
) -> Turns:
    count = scouts.ray_count
    turns = Turns(Hits.blank(0), np.zeros(count, bool), real.position.copy(), np.ones(count, bool))
    parts = [turns.hits]
    ray = np.arange(count, dtype=np.int64)
    directions = real.direction.copy()
    has_turned = np.zeros(count, bool)
    last_points = real.position.copy()
    for _ in range(_MOST_TURNS):
        turns.is_known[ray] = has_turned[ray]  # a scout that meets nothing more is through
        interaction = interact(intersector, scouts, wavelengths[ray])
        hits = interaction.hits
        who = ray[interaction.hits.ray]
        offsets = hits.position - real.position[who]
        belongs = abs(dots(offsets, hits.normal)) <= 4 * step[who]
        # It is also through when what it meets next is no part of the corner.
        hemmed_in = who[~belongs & (np.linalg.norm(offsets, axis=1) < _CLEAR * step[who])]
        turns.origins[hemmed_in] = last_points[hemmed_in]
        turns.is_on_corner[hemmed_in] = False
        turns.is_known[who[belongs]] = False

        slopes = [dots(d, hits.normal) for d in (hits.direction, directions[who])]
        is_clear = ~interaction.is_creased & (slopes[0] * slopes[1] > 0)
        is_same = abs(dots(hits.normal, real.normal[who])) > 1 - 1e-6
        is_clear &= has_turned[who] | is_same | ~must_agree[who]
        interaction = interaction.rows(belongs & is_clear)
        hits = interaction.hits
        who = ray[interaction.hits.ray]
        own = _at_the_corner(hits, real[who], directions[who], who)
        parts.append(own[~interaction.is_buried])
        has_turned[who] |= ~interaction.is_buried
        directions[who] = scattered(intersector.surfaces, own)
        last_points[who] = hits.position
        absorbed = intersector.surfaces.absorbs[hits.target]
        turns.is_known[who[absorbed]] = True
        interaction = interaction.rows(~absorbed)
        ray = who[~absorbed]
        if not len(ray):
            break
        scouts = spawn_rays(intersector.surfaces, scouts, interaction)
    else:
        turns.is_known[ray] = False
    turns.hits = Hits.joined(parts)
    return turns


def _at_the_corner(scouted: Hits, real: Hits, directions: Array, rays: Array) -> Hits:
    """The scouts' hits as the rays' own. On a ray's own surface, its own values are exact."""
    is_own = (scouted.target == real.target) & (scouted.part == real.part)
    is_own &= abs(scouted.normal - real.normal).max(axis=1) < np.where(real.face < 0, 1e-3, 1e-12)
    return replace(
        scouted,
        ray=rays,
        position=real.position,
        direction=directions,
        normal=np.where(is_own[:, None], real.normal, scouted.normal),
        face=np.where(is_own, real.face, scouted.face),
        on_edge=real.on_edge,
    )
