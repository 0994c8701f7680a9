"""What comes back to a scanner, which knows only the direction of each pulse and its time.

A pulse goes off mirrors and through glass until a matt surface sends it back the same way. The
point is reported straight along the pulse's first direction, as far as its optical path is long.
Behind a mirror, that makes a ghost.
"""

import math
from typing import NamedTuple

import numpy as np

from ..engines.hits import Ending, Hits
from ..geometry.arithmetic import columns
from ..geometry.refraction import REFLECTED, bent, passing_light
from ..geometry.vectors import dots, moved, put_vectors
from ..support.arrays import Flags, Floats, Indices, Integers
from ..support.limits import HitBudgetError
from ..targets.mesh.mesh import Mesh
from ..targets.target import Target
from ..transport.scattering import shading_normals
from ..transport.surface_data import surface_at
from .timed_casts import TimedCaster, TimedRays

HEAD_ON = 3.0  # degrees from its normal, within which glass sends its own reflection back
_CLEARANCE = 1e-11  # of its coordinates: a pulse starts again so far on, past any rounding


class _Pulses(NamedTuple):
    """Light on its way out, with a row for each pulse or branch of one."""

    ray: Indices  # that was fired
    optical_path: Floats  # so far
    power: Floats  # the share that is left
    ior: Floats  # the index of what it is in
    has_glinted: Flags
    is_guided: Flags  # it was reflected inside glass, as along a pane that it entered at the edge
    unfolding: Floats  # (N, 3, 3): mirrors a vector here to where the scanner takes it to be

    @classmethod
    def fired(cls, ray: Indices) -> "_Pulses":
        count = len(ray)
        unfolding = np.broadcast_to(np.eye(3), (count, 3, 3))
        never = np.zeros(count, bool)
        return cls(ray, np.zeros(count), np.ones(count), np.ones(count), never, never, unfolding)

    def rows(self, chosen: Indices | Flags) -> "_Pulses":
        return _Pulses._make(column[chosen] for column in self)


class EchoTracer:
    """Follows one slice of a scanner's rays."""

    def __init__(self, caster: TimedCaster, rays: TimedRays, with_surface: bool) -> None:
        self.caster = caster
        self.stage = caster.stage
        self.options = caster.options
        self.rays = rays
        self.with_surface = with_surface
        self.ending = Ending.of_misses(rays.far, len(rays.origins))

    def returns(self) -> Hits:
        """The points that the scanner reports, by ray and then by range, with their intensities."""
        hits = self.caster.cast(self.rays)
        are_specular = self._are_specular(hits)
        if not are_specular.any():
            hits.ending = self.ending
            return self._direct(hits)

        # Follow the pulses that go on, a surface at a time.
        returns = [self._direct(hits[~are_specular])]
        hits = hits[are_specular]
        pulses = _Pulses.fired(hits.ray)._replace(optical_path=hits.distance)
        segments = self.rays.rows(hits.ray)
        for bounce in range(1, self.options.bounces + 1):
            glints, pulses, segments = self._scattered(pulses, segments, hits, bounce - 1)
            hits = self.caster.cast(segments)
            segments = segments.rows(hits.ray)
            pulses = pulses.rows(hits.ray)
            pulses.optical_path[:] += pulses.ior * hits.distance

            is_matt = ~self._are_specular(hits)
            matt = hits[is_matt].with_extras(power=pulses.power[is_matt])
            self.ending[pulses.ray[is_matt]] = Ending.ABSORBED
            returns += [glints, self._echoes(pulses.rows(is_matt), matt, bounce)]

            going = np.flatnonzero(~is_matt)
            hits = hits[going]
            pulses = pulses.rows(going)
            segments = segments.rows(going)
            if not len(going):
                break

        # No limit would be enough for a guided pulse, so that one is simply lost.
        self.ending[pulses.ray[~pulses.is_guided]] = Ending.BOUNCE_LIMIT

        whole = Hits.joined(returns, ending=self.ending, ray_count=len(self.ending))
        return whole[np.lexsort((whole.distance, whole.ray))]

    def _are_specular(self, hits: Hits) -> Flags:
        """Whether each hit is on a mirror or glass that pulses go on from."""
        stage = self.stage
        is_plain = stage.surfaces.absorbs.all() and not stage.materials.uniform("glass_index").any()
        if is_plain or self.options.query == "ALL" or not self.options.bounces:
            return np.zeros(len(hits), bool)
        is_glass = stage.materials.at("glass_index", stage.table, hits) > 0
        return np.asarray(is_glass | ~stage.surfaces.absorbs[hits.target])

    def _direct(self, hits: Hits) -> Hits:
        """The returns of first hits."""
        if self.options.query != "ALL":
            self.ending[hits.ray] = Ending.ABSORBED
        hits = self._described(hits, hits.ray)
        if self.stage.moving:
            rows = np.flatnonzero(self.stage.mover_of.take(hits.target) >= 0)
            self._put_on_rays(hits, rows)
        return hits

    def _echoes(self, pulses: _Pulses, hits: Hits, bounce: int) -> Hits:
        """The returns of pulses that arrive at these hits, which have their `power`."""
        hits = self._described(hits, pulses.ray)
        hits.extras["intensity"] *= pulses.power  # which is lost again on the way back
        hits.ray = pulses.ray
        hits.distance = pulses.optical_path
        hits.bounce[:] = bounce
        hits.normal = np.einsum("nij,nj->ni", pulses.unfolding, hits.normal)
        if self.with_surface:
            smooth = hits.extras["smooth_normal"]
            hits.extras["smooth_normal"] = np.einsum("nij,nj->ni", pulses.unfolding, smooth)
        self._put_on_rays(hits, np.arange(len(hits), dtype=np.int64))
        return hits

    def _described(self, hits: Hits, ray: Indices) -> Hits:
        """The hits with what their surfaces are like, and with their normals in the world."""
        table = self.stage.table
        materials = self.stage.materials
        hits.extras["intensity"] = materials.intensities(table, hits)
        hits.extras["semantic_class"] = materials.classes(table, hits.target)
        if self.with_surface:
            hits.extras |= surface_at(table, table.kinds, hits)._asdict()
            hits.extras["smooth_normal"] = self._turned(hits.extras["smooth_normal"], hits, ray)
        hits.normal = self._turned(hits.normal, hits, ray)
        return hits

    def _turned(self, vectors: Floats, hits: Hits, ray: Indices) -> Floats:
        if not self.stage.moving:
            return vectors
        return self.caster.turned(vectors, hits.target, self.rays.shares.take(ray))

    def _put_on_rays(self, hits: Hits, rows: Indices) -> None:
        """Give these rows the direction that was fired, and the position at their range."""
        ray = hits.ray[rows]
        directions = self.rays.directions.take(ray, axis=0)
        origins = self.rays.origins.take(ray, axis=0)
        put_vectors(hits.direction, rows, directions)
        put_vectors(hits.position, rows, moved(origins, directions, hits.distance[rows]))

    def _scattered(
        self, pulses: _Pulses, segments: TimedRays, hits: Hits, bounce: int
    ) -> tuple[Hits, _Pulses, TimedRays]:
        """What mirrors and glass make of pulses: glints, the pulses that go on, and their rays."""
        surfaces = self.stage.surfaces
        target = hits.target
        is_mirror = surfaces.mirrors[target]
        outward = self._outward_signs(target)
        is_sheet = ~is_mirror & (outward == 0)

        # Find the bend into the glass or out of it. A sheet is entered, and left at once.
        from_material = self.stage.materials.at("glass_index", self.stage.table, hits)
        index = np.where(surfaces.absorbs[target], from_material, surfaces.index[target])
        enters = ~is_mirror & (is_sheet | (hits.front == (outward > 0)))
        bend = np.where(is_mirror, REFLECTED, pulses.ior / np.where(enters, index, 1.0))

        # Turn each pulse, and find the share of it that goes on.
        hits.bend[:] = bend
        normals = self._turned(shading_normals(surfaces, hits), hits, pulses.ray)
        cosine = dots(segments.directions, normals)
        share, index_ratio = passing_light(
            abs(cosine), bend, surfaces.reflectance[target], surfaces.transmittance[target]
        )
        share = np.where(is_sheet, share * share, share)
        directions = columns(bent(segments.directions.T, normals.T, np.where(is_sheet, 1.0, bend)))
        is_reflected = cosine * dots(directions, normals) < 0

        # The first glass that a pulse meets head on sends the rest back.
        glints = enters & ~pulses.has_glinted & (abs(cosine) >= math.cos(math.radians(HEAD_ON)))
        glints &= share < 1
        glinting = pulses.rows(glints)
        on_glass = self._echoes(glinting, hits[glints].with_extras(power=glinting.power), bounce)
        on_glass.extras["intensity"] = (1 - share[glints]) * glinting.power**2

        mirrorings = np.eye(3) - 2 * np.einsum("n,ni,nj->nij", is_reflected, normals, normals)
        leaving = pulses._replace(
            power=pulses.power * share,
            ior=pulses.ior * np.where(is_sheet, 1.0, index_ratio),
            has_glinted=pulses.has_glinted | glints,
            is_guided=pulses.is_guided | (is_reflected & ~is_mirror),
            unfolding=pulses.unfolding @ mirrorings,
        )
        origins = moved(segments.origins, segments.directions, hits.distance)

        # At a splitter, a branch goes straight on as well.
        splits = np.flatnonzero(surfaces.splits[target])
        passing = pulses.rows(splits)
        passing.power[:] *= surfaces.transmittance[target[splits]]
        leaving = _Pulses._make(map(np.concatenate, zip(leaving, passing, strict=True)))
        origins = np.concatenate([origins, origins[splits]])
        directions = np.concatenate([directions, segments.directions[splits]])
        return on_glass, *self._restarted(leaving, origins, directions)

    def _restarted(
        self, pulses: _Pulses, origins: Floats, directions: Floats
    ) -> tuple[_Pulses, TimedRays]:
        """The pulses that have any light left, with their next rays."""
        least_power = self.options.min_power if self.stage.surfaces.splits.any() else 0.0
        bright = np.flatnonzero(pulses.power > least_power)
        if len(bright) > self.caster.most_hits:
            raise HitBudgetError
        fired = self.rays.rows(pulses.ray)
        segments = fired._replace(
            origins=origins,
            directions=directions,
            near=_CLEARANCE * (abs(origins).max(axis=1) + pulses.optical_path),
            far=np.maximum(fired.far - pulses.optical_path, 0) / pulses.ior,
        )
        return pulses.rows(bright), segments.rows(bright)

    def _outward_signs(self, targets: Indices) -> Integers:
        if self.options.skip_back_faces:  # so a pulse would never leave closed glass
            return np.zeros(len(targets), np.int8)
        table = self.stage.table
        kinds, which = np.unique(table.kind[targets], return_inverse=True)
        return np.array([_outward_sign(table.kinds[kind]) for kind in kinds], np.int8)[which]


def _outward_sign(kind: Target) -> int:
    """For closed glass, 1 if its normals point out of it and -1 if not. For all else it is 0."""
    if not (kind.surface == "glass" and kind.is_solid):
        return 0
    return -1 if isinstance(kind, Mesh) and kind.geometry.signed_volume < 0 else 1
