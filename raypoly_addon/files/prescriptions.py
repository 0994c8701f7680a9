"""Lens files, as targets and beams."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..casting.world import World
from ..geometry.patterns import Pattern
from ..optics.assembly import Assembly, Part
from ..optics.beams import Beam, beams_of
from ..optics.sequences import System, Traced, trace_in_order
from ..support.arrays import Flags, Indices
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


def read_zmx(path: str | Path, catalogues: Iterable[str | Path] = ()) -> Prescription:
    """The lens in a sequential Zemax file. What cannot be traced exactly raises a ValueError.

    Glasses come from these .agf files, from any beside the lens file, or from those built in.
    """
    path = Path(path)
    paths = (
        [Path(catalogues)] if isinstance(catalogues, str | Path) else list(map(Path, catalogues))
    )
    try:
        for catalogue in paths:
            if not catalogue.is_file():
                raise ValueError(f"there is no catalogue {str(catalogue)!r}")
        system, unit, warnings = read_listing(path, paths)
        beams = beams_of(system)
        traced = _trace_all_light(system, beams)
        _require_light(system, traced)
        parts = Assembly(system, traced).parts()
        targets = [part.target() for part in parts]
        bounces = len(system.surfaces) + 2
        warnings += _compare(system, World(targets), beams, bounces)
    except ValueError as error:
        raise ValueError(f"{path.name}: {error}") from None
    warnings = [f"{path.name}: {warning}" for warning in warnings]
    return Prescription(
        targets=targets,
        parts=parts,
        beams=beams,
        wavelengths=system.wavelengths,
        unit=unit,
        bounces=bounces,
        warnings=warnings,
    )


def _rays_of(beams: list[Beam], rim: int) -> Pattern:
    origins, directions = zip(*(beam.rays(RAYS_A_BEAM, rim) for beam in beams), strict=True)
    return np.concatenate(origins), np.concatenate(directions)


def _trace_all_light(system: System, beams: list[Beam]) -> Traced:
    """Every beam out to its very edge, in every wavelength."""
    origins, directions = _rays_of(beams, rim=_RIM_RAYS)
    each = [trace_in_order(system, origins, directions, colour) for colour in system.wavelengths]
    return Traced(
        points=np.concatenate([traced.points for traced in each], axis=1),
        passes=np.concatenate([traced.passes for traced in each], axis=1),
    )


def _arrives(traced: Traced) -> Flags:
    """(surfaces, N): whether each ray gets to each surface."""
    return traced.passes & np.isfinite(traced.points[..., 0])


def _require_light(system: System, traced: Traced) -> None:
    for surface, arriving in zip(system.surfaces, _arrives(traced), strict=True):
        if not arriving.any():
            raise ValueError(f"no ray of its fields gets to surface {surface.number}")


class _Fates(NamedTuple):
    """What becomes of each ray in the world, against what the file's order makes of it."""

    is_wanted: Flags  # in the file's order it reaches the image
    is_lost: Flags  # it is wanted, but does not land at that point
    is_stray: Flags  # it bounces to the image by some other way
    last_target: Indices  # the image, if it hits nothing


def _fates(system: System, world: World, beams: list[Beam], bounces: int) -> _Fates:
    origins, directions = _rays_of(beams, rim=0)
    count = len(origins)
    listed = trace_in_order(system, origins, directions, system.primary)
    is_wanted = _arrives(listed)[-1]
    hits = world.trace(origins, directions, bounces, wavelength=system.primary)
    ends = hits[hits.last]

    # The two agree if a ray ends on the image at the same point, but for rounding.
    image = len(world.names) - 1
    is_on_image = ends.target == image
    size = max(float(np.nanmax(abs(listed.points), initial=0)), float(abs(origins).max()))
    gaps = np.linalg.norm(ends.position - listed.points[-1, ends.ray], axis=1)
    agrees = np.zeros(count, bool)
    agrees[ends.ray] = is_on_image & (gaps < 1e-9 * size)

    bounces_to_image = np.zeros(count, bool)
    bounces_to_image[ends.ray[is_on_image & (ends.bounce > 0)]] = True
    last_target = np.full(count, image, np.int64)
    last_target[ends.ray] = ends.target
    return _Fates(
        is_wanted=is_wanted,
        is_lost=is_wanted & ~agrees,
        is_stray=bounces_to_image & ~(agrees & is_wanted),
        last_target=last_target,
    )


def _compare(system: System, world: World, beams: list[Beam], bounces: int) -> list[str]:
    """Warnings of where light, which meets whatever is in its way, leaves the file's order."""
    numbers = np.unique(np.linspace(0, len(beams) - 1, _FIELDS_CHECKED).astype(np.int64))
    chosen = [beams[number] for number in numbers]
    fates = _fates(system, world, chosen, bounces)

    warnings = []
    losses: dict[str, float] = {}  # the largest share of a field that each target stops
    for number, beam in enumerate(chosen):
        rows = slice(number * RAYS_A_BEAM, (number + 1) * RAYS_A_BEAM)
        field = beam.name.lower()
        wanted_count = int(fates.is_wanted[rows].sum())
        if not wanted_count:
            warnings.append(f"its apertures let no ray of {field} through")

        # Blame the target on which most of the lost rays end.
        lost_on = fates.last_target[rows][fates.is_lost[rows]]
        if len(lost_on):
            culprit = world.names[np.bincount(lost_on).argmax()]
            share = len(lost_on) / wanted_count
            if share > 1 - _LEAST_ARRIVING:
                raise ValueError(
                    f"'{culprit}' stands in the way of {share:.0%} of the rays of {field}"
                )
            losses[culprit] = max(losses.get(culprit, 0), share)

        if strays := int(fates.is_stray[rows].sum()):
            warnings.append(
                f"{strays / RAYS_A_BEAM:.0%} of the rays of {field} reach the image by other ways"
            )

    for name, share in losses.items():
        warnings.append(f"'{name}' stands in the way of up to {share:.0%} of a field's rays")
    return warnings
