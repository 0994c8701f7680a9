"""Lens files, as targets and beams."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..casting.world import World
from ..optics.assembly import Assembly, Part
from ..optics.beams import Beam, beams_of
from ..optics.sequences import System, Traced, trace_in_order
from ..support.arrays import Array
from ..targets.target import Target
from .length_units import Unit
from .zmx import read_listing

RAYS_A_BEAM = 150
_RIM_RAYS = 16
_FIELDS_CHECKED = 6
_LEAST_ARRIVING = 0.2  # of the rays that the file lets through


@dataclass(eq=False)
class Prescription:
    """In the file's units, with surface 1 at the origin and light along +z. The image is last."""

    targets: list[Target]
    parts: list[Part]  # what each target is made from
    beams: list[Beam]  # one for each field
    wavelengths: list[float]
    unit: Unit
    bounces: int  # enough to reach the image
    warnings: list[str]


def read_zmx(path: str | Path) -> Prescription:
    """A sequential Zemax file. What cannot be traced exactly raises a ValueError."""
    path = Path(path)
    try:
        system, unit, warnings = read_listing(path)
        beams = beams_of(system)
        rays = [
            np.concatenate(part)
            for part in zip(*(b.rays(RAYS_A_BEAM, _RIM_RAYS) for b in beams), strict=True)
        ]
        traced = [trace_in_order(system, rays[0], rays[1], colour) for colour in system.wavelengths]
        whole = Traced(*(np.concatenate(part, axis=1) for part in zip(*traced, strict=True)))
        _require_light(system, whole)
        parts = Assembly(system, whole).parts()
        targets = [part.target() for part in parts]
        bounces = len(system.surfaces) + 2
        warnings += _compare(system, World(targets), beams, bounces)
    except ValueError as error:
        raise ValueError(f"{path.name}: {error}") from None
    warnings = [f"{path.name}: {warning}" for warning in warnings]
    return Prescription(targets, parts, beams, system.wavelengths, unit, bounces, warnings)


def _arrives(traced: Traced) -> Array:
    return traced.passes & np.isfinite(traced.points[..., 0])


def _require_light(system: System, traced: Traced) -> None:
    for surface, arriving in zip(system.surfaces, _arrives(traced), strict=True):
        if not arriving.any():
            raise ValueError(f"no ray of its fields gets to surface {surface.number}")


def _compare(system: System, world: World, beams: list[Beam], bounces: int) -> list[str]:
    """Light here meets whatever is in its way, so each beam is also traced as the file lists it."""
    chosen = [
        beams[i]
        for i in np.unique(np.linspace(0, len(beams) - 1, _FIELDS_CHECKED).astype(np.int64))
    ]
    origins, directions = map(
        np.concatenate, zip(*(beam.rays(RAYS_A_BEAM) for beam in chosen), strict=True)
    )
    listed = trace_in_order(system, origins, directions, system.primary)
    hits = world.trace(origins, directions, bounces, wavelength=system.primary)
    ends = hits[hits.last]
    wanted = _arrives(listed)[-1]
    size = max(float(np.nanmax(abs(listed.points), initial=0)), float(abs(origins).max()))
    agrees = np.zeros(len(origins), bool)
    last = np.full(len(origins), len(world.names) - 1, np.int64)
    gaps = np.linalg.norm(ends.position - listed.points[-1, ends.ray], axis=1)
    agrees[ends.ray] = (ends.target == last[ends.ray]) & (gaps < 1e-9 * size)
    is_stray = (
        np.bincount(ends.ray, (ends.target == last[ends.ray]) & (ends.bounce > 0), len(last)) > 0
    )
    last[ends.ray] = ends.target
    warnings = []
    losses = dict[str, float]()
    for beam, rows in zip(
        chosen, np.arange(len(origins), dtype=np.int64).reshape(len(chosen), -1), strict=True
    ):
        lost = rows[wanted[rows] & ~agrees[rows]]
        field = beam.name.lower()
        if not wanted[rows].any():
            warnings.append(f"its apertures let no ray of {field} through")
        if len(lost):
            culprit = world.names[np.bincount(last[lost]).argmax()]
            share = len(lost) / wanted[rows].sum()
            if share > 1 - _LEAST_ARRIVING:
                raise ValueError(
                    f"'{culprit}' stands in the way of {share:.0%} of the rays of {field}"
                )
            losses[culprit] = max(losses.get(culprit, 0), share)
        if strays := int((is_stray & ~(agrees & wanted))[rows].sum()):
            warnings.append(
                f"{strays / RAYS_A_BEAM:.0%} of the rays of {field} reach the image by other ways"
            )
    return warnings + [
        f"'{name}' stands in the way of up to {share:.0%} of a field's rays"
        for name, share in losses.items()
    ]
