"""A ray that meets an edge or a corner does what the rays beside it do.

Exactly at the corner of two mirrors, nothing says which of them reflects first. So a probe ray is
sent a hair to one side, where it meets each surface by itself. The ray is turned by the same
surfaces in the same order, but at its own point, so it loses no accuracy.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..bvh.instances import NEAR_CONTACTS, NEAR_ROUNDINGS
from ..bvh.scene import SceneBVH
from ..csg.intersector import Intersector
from ..engines.hits import Hits
from ..engines.query import Query
from ..geometry.arithmetic import GRAZING, ROUNDING, largest
from ..geometry.vectors import dots, oblique_tangents
from ..support.arrays import Flags, Floats, Indices
from .interactions import Interaction, interact, spawn_rays
from .scattering import scattered

# A probe ray fails if it comes near an edge itself. The next tries another side, further out.
_TRIES = 12
_GROWTH = 1.5
_GOLDEN_ANGLE = np.pi * (3 - 5**0.5)
# Where a short segment leaves little room, there are more tries, with only the smallest sidesteps.
_CRAMPED_TRIES = 36
_CRAMPED_SIZES = 3
_MOST_TURNS = 64  # enough for a wedge of 3 degrees

# A sidestep is how far from the corner a probe ray is aimed.
_FIRST_SIDESTEP = 8.0  # in widths of what counts as near an edge
_CORNER_RADIUS = 4  # in sidesteps: a surface whose plane passes this near is part of the corner
_SHORT_SEGMENT = 20.0  # in sidesteps
_CLEARANCE = 1e3  # in sidesteps: a surface that is nearer could hide one that is part of the corner

_PARALLEL_COSINE = 1 - 1e-6
# How much the normal of one surface may differ between a ray's hit and its probe ray's.
_CURVED_NORMAL_CHANGE = 1e-3
_FLAT_NORMAL_CHANGE = 1e-12


@dataclass
class Turns:
    """What some rays do at their corners. All but `hits` have a row for each ray."""

    hits: Hits  # a row for each turn; `hits.ray` counts these rays
    is_known: Flags  # whether a probe ray got through the corner
    origins: Floats  # (N, 3): where the ray starts again
    is_on_corner: Flags  # whether that is its own point, which is on all the surfaces there

    @classmethod
    def unknown(cls, corners: Hits) -> "Turns":
        """For the rays of these hits, before any probe ray has been sent."""
        return cls(
            hits=Hits.blank(0),
            is_known=np.zeros(len(corners), bool),
            origins=corners.position.copy(),
            is_on_corner=np.ones(len(corners), bool),
        )


def turns_at(
    intersector: Intersector, query: Query, interaction: Interaction, wavelengths: Floats
) -> Turns:
    """The turns that rays make at their corners, by ray and then in the order that they are made.

    `query` and `wavelengths` have a ray for each row of `interaction`.
    """
    corners = interaction.hits
    ray_origins, _ = query.unit_rays()
    segment_length = corners.distance - query.near
    midpoints = ray_origins + ((corners.distance + query.near) / 2)[:, None] * corners.direction
    u, v = oblique_tangents(corners.direction)
    first_sidestep = _first_sidesteps(intersector.engine.bvh, ray_origins, interaction)
    is_cramped = segment_length < _SHORT_SEGMENT * first_sidestep * _GROWTH**_CRAMPED_SIZES

    turns = Turns.unknown(corners)
    parts = [turns.hits]
    pending = np.arange(query.ray_count, dtype=np.int64)
    for attempt in range(_TRIES + _CRAMPED_TRIES):
        # Choose a point beside each corner. Successive ones lie on a spiral round the ray.
        growths = attempt if attempt < _TRIES else attempt % _CRAMPED_SIZES
        sidestep = first_sidestep[pending] * _GROWTH**growths
        angle = _GOLDEN_ANGLE * attempt
        aside = sidestep[:, None] * (np.cos(angle) * u[pending] + np.sin(angle) * v[pending])

        # Aim at it from the middle of the segment, which is on the ray's side of every surface.
        # On a short segment that would be quite another direction, so there the probe ray runs
        # beside the ray, and shows that it is on the right side by the surface that it meets first.
        is_short = segment_length[pending] < _SHORT_SEGMENT * sidestep
        origins = midpoints[pending] + np.where(is_short[:, None], aside, 0.0)
        directions = corners.position[pending] + aside - origins
        probes = query.rows(pending).unlimited()._replace(origins=origins, directions=directions)

        # The early tries always ask for a probe ray that begins as the ray itself did.
        probed = _follow_probes(
            intersector,
            probes,
            wavelengths=wavelengths[pending],
            corners=corners[pending],
            sidestep=sidestep,
            needs_same_start=is_short | (attempt < _TRIES // 2),
        )

        # Keep the answers of the probe rays that got through.
        got_through = probed.is_known
        solved = pending[got_through]
        turns.is_known[solved] = True
        turns.origins[solved] = probed.origins[got_through]
        turns.is_on_corner[solved] = probed.is_on_corner[got_through]
        solved_hits = probed.hits[got_through[probed.hits.ray]]
        solved_hits.ray = pending[solved_hits.ray]
        parts.append(solved_hits)

        has_tries_left = is_cramped[pending] | (attempt + 1 < _TRIES)
        pending = pending[~got_through & has_tries_left]
        if not len(pending):
            break

    hits = Hits.joined(parts)
    turns.hits = hits[np.argsort(hits.ray, kind="stable")]
    return turns


def _first_sidesteps(bvh: SceneBVH, ray_origins: Floats, interaction: Interaction) -> Floats:
    """For each corner, a distance that is well outside the band that counts as near an edge."""
    hits = interaction.hits
    cosine = np.maximum(abs(dots(hits.normal, hits.direction)), GRAZING)
    rounding = ROUNDING * (largest(ray_origins.T) + hits.distance + bvh.target_reach[hits.target])
    rounding_band = NEAR_ROUNDINGS * (rounding + bvh.target_warp[hits.target])
    contact_band = NEAR_CONTACTS * interaction.t_error * cosine
    return _FIRST_SIDESTEP * (rounding_band + contact_band)


def _follow_probes(
    intersector: Intersector,
    probes: Query,
    wavelengths: Floats,
    corners: Hits,
    sidestep: Floats,
    needs_same_start: Flags,
) -> Turns:
    """Follow one probe ray through each corner, and turn the real ray as the probe ray turns.

    With `needs_same_start`, a probe ray fails unless the first surface that it meets is parallel
    to the one that the real ray hit.
    """
    surfaces = intersector.surfaces
    turns = Turns.unknown(corners)
    parts = [turns.hits]

    # These have a row for each corner.
    real_directions = corners.direction.copy()
    has_turned = np.zeros(len(corners), bool)
    last_probe_points = corners.position.copy()

    going = np.arange(len(corners), dtype=np.int64)  # the corner of each ray of `probes`
    for _ in range(_MOST_TURNS):
        interaction = interact(intersector, probes, wavelengths[going])
        hits = interaction.hits
        corner = going[hits.ray]

        # A probe ray that has turned is through when it meets nothing more that is in the corner.
        offsets = hits.position - corners.position[corner]
        is_in_corner = abs(dots(offsets, hits.normal)) <= _CORNER_RADIUS * sidestep[corner]
        turns.is_known[going] = has_turned[going]
        turns.is_known[corner[is_in_corner]] = False

        # Another surface close by may hide more of the corner, which a ray that started on the
        # corner would skip. There the real ray starts from its probe ray's last point.
        is_close = np.linalg.norm(offsets, axis=1) < _CLEARANCE * sidestep[corner]
        hemmed_in = corner[~is_in_corner & is_close]
        turns.origins[hemmed_in] = last_probe_points[hemmed_in]
        turns.is_on_corner[hemmed_in] = False

        # Drop the probe rays that cannot speak for their real rays: those that are near an edge
        # themselves, or come at the surface from its other side, or begin at the wrong surface.
        probe_cosine = dots(hits.direction, hits.normal)
        real_cosine = dots(real_directions[corner], hits.normal)
        is_same_side = probe_cosine * real_cosine > 0
        is_parallel = abs(dots(hits.normal, corners.normal[corner])) > _PARALLEL_COSINE
        began_well = has_turned[corner] | is_parallel | ~needs_same_start[corner]
        is_sound = ~interaction.is_near_edge & is_same_side & began_well
        interaction = interaction.rows(is_in_corner & is_sound)
        hits = interaction.hits
        corner = going[hits.ray]

        # Turn each real ray by the surface that its probe ray met.
        real_hits = _as_real_hits(hits, corners[corner], real_directions[corner], corner)
        parts.append(real_hits[~interaction.is_false_hit])
        has_turned[corner] |= ~interaction.is_false_hit
        real_directions[corner] = scattered(surfaces, real_hits)
        last_probe_points[corner] = hits.position

        # An absorber ends the path. The other probe rays go on.
        is_absorbed = surfaces.absorbs[hits.target]
        turns.is_known[corner[is_absorbed]] = True
        going = corner[~is_absorbed]
        if not len(going):
            break
        probes = spawn_rays(surfaces, probes, interaction.rows(~is_absorbed))
    else:
        # These are still in their corners after the most turns.
        turns.is_known[going] = False

    turns.hits = Hits.joined(parts)
    return turns


def _as_real_hits(probed: Hits, corners: Hits, directions: Floats, rays: Indices) -> Hits:
    """The probe rays' hits, moved to the corners and given the real rays' numbers and directions.

    On the surface that a real ray hit itself, its own normal and face are the exact ones.
    """
    is_curved = corners.face < 0
    allowed_change = np.where(is_curved, _CURVED_NORMAL_CHANGE, _FLAT_NORMAL_CHANGE)
    is_own_surface = (probed.target == corners.target) & (probed.part == corners.part)
    is_own_surface &= abs(probed.normal - corners.normal).max(axis=1) < allowed_change
    return replace(
        probed,
        ray=rays,
        position=corners.position,
        direction=directions,
        normal=np.where(is_own_surface[:, None], corners.normal, probed.normal),
        face=np.where(is_own_surface, corners.face, probed.face),
        on_edge=corners.on_edge,
    )
