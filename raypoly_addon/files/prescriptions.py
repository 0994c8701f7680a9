"""Lens files, as targets and beams."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..casting.world import World
from ..geometry.patterns import Pattern
from ..optics.assembly import Assembly
from ..optics.beams import Beam, beams_of, name_of_field
from ..optics.parts import Part
from ..optics.sequences import System, Traced, trace_in_order
from ..support.arrays import Flags, Indices
from ..targets.target import Target
from .length_units import Unit
from .zmx import read_listing

RAYS_A_BEAM = 150
_RIM_RAYS = 16
_NEAR_RIM = 0.999  # of a beam's width, where rays look for what only clips its edge
_MOST_MISFIT = 0.015  # a spot grows as about the cube of its beam's width
_FIELDS_CHECKED = 12
_LEAST_ARRIVING = 0.2  # of the rays that the file lets through, in its best field
_BOUNCES_IN_A_WEDGE = 4  # at the walls of others that it overlaps


@dataclass(eq=False)
class Prescription:
    """In the file's units, with surface 1 at the origin and light coming along +z."""

    targets: list[Target]  # the image is last, unless it is virtual
    parts: list[Part]  # what each target is made from
    beams: list[Beam]  # one for each field
    wavelengths: list[float]
    unit: Unit
    bounces: int  # enough to reach the image
    warnings: list[str]
    virtual_image: Part | None = None  # which the light only seems to come from


def read_zmx(path: str | Path, catalogues: Iterable[str | Path] = ()) -> Prescription:
    """The lens in a sequential Zemax file. What cannot be traced exactly raises a ValueError.

    Glasses come from these .agf files, from any beside the lens file, or from those built in.
    """
    path = Path(path)
    paths = [Path(catalogues)] if isinstance(catalogues, str | Path) else [*map(Path, catalogues)]
    try:
        for catalogue in paths:
            if not catalogue.is_file():
                raise ValueError(f"there is no catalogue {str(catalogue)!r}")
        with np.errstate(all="ignore"):
            lens = _built(*read_listing(path, paths))
    except ValueError as error:
        raise ValueError(f"{path.name}: {error}") from None
    except OverflowError:
        raise ValueError(f"{path.name}: its numbers are too large to work with") from None
    lens.warnings = [f"{path.name}: {warning}" for warning in lens.warnings]
    return lens


def _built(system: System, unit: Unit, warnings: list[str]) -> Prescription:
    beams = beams_of(system)
    for number in range(1, len(system.fields) + 1):
        if all(beam.name != name_of_field(number) for beam in beams):
            warnings.append(f"field {number} cannot be aimed at its pupil, and is left out")
    worst = max(beams, key=lambda beam: beam.misfit)
    if worst.misfit > _MOST_MISFIT:
        shape = "an ellipse" if worst.diameter else "a round cone"
        warnings.append(
            f"the beam of {worst.name.lower()} is {shape}, which fits its pupil only within "
            f"{worst.misfit:.0%}, so its spot may be off by more"
        )

    # Make each part as large as the light needs that gets past the sizes which the file fixes.
    traced = _trace_all_light(_with_sizes_as_apertures(system), beams)
    _require_light(system, traced)
    assembly = Assembly(system, traced)
    parts = assembly.parts()
    virtual_image = parts.pop() if assembly.light.is_image_virtual else None
    if virtual_image:
        warnings.append("its image is virtual, so the light leaves and lands nowhere")

    wedge_count = sum(part.kind == "WEDGE" for part in parts)
    lens = Prescription(
        targets=[_target_of(part) for part in parts],
        parts=parts,
        beams=beams,
        wavelengths=system.wavelengths,
        unit=unit,
        bounces=len(system.surfaces) + 2 + _BOUNCES_IN_A_WEDGE * wedge_count,
        warnings=warnings,
        virtual_image=virtual_image,
    )
    lens.warnings += _compare(system, lens)
    return lens


def _target_of(part: Part) -> Target:
    try:
        return part.target()
    except ValueError as error:
        raise ValueError(f"'{part.name}': {error}") from None


def _with_sizes_as_apertures(system: System) -> System:
    surfaces = list(system.surfaces)
    for i in system.faces:
        inner, outer = surfaces[i].clear
        if surfaces[i].is_sized and not any(surfaces[i].centre):
            surfaces[i] = surfaces[i]._replace(clear=(inner, min(outer, surfaces[i].semi_diameter)))
    return system._replace(surfaces=surfaces)


def _rays_of(beams: list[Beam], rim: int) -> Pattern:
    origins, directions = zip(*(beam.rays(RAYS_A_BEAM, rim) for beam in beams), strict=True)
    return np.concatenate(origins), np.concatenate(directions)


def _trace_all_light(system: System, beams: list[Beam]) -> Traced:
    """Every beam out to its very edge, in every wavelength."""
    rays = _rays_of([beam._replace(falloff=0.0) for beam in beams], rim=_RIM_RAYS)
    return Traced.joined([trace_in_order(system, *rays, colour) for colour in system.wavelengths])


def _require_light(system: System, traced: Traced) -> None:
    for surface, arriving in zip(system.surfaces, traced.arrives, strict=True):
        if not arriving.any():
            raise ValueError(f"no ray of its fields gets to surface {surface.number}")


class _Fates(NamedTuple):
    """What becomes of each ray in the world, against what the file's order makes of it."""

    is_wanted: Flags  # in the file's order it reaches the image
    is_lost: Flags  # it is wanted, but does not land at that point
    is_stray: Flags  # it bounces to the image by some other way
    culprit: Indices  # the target on which it first leaves its listed path


def _fates(system: System, lens: Prescription, beams: list[Beam]) -> _Fates:
    narrower = [
        beam._replace(diameter=_NEAR_RIM * beam.diameter, angle=_NEAR_RIM * beam.angle)
        for beam in beams
    ]
    origins, directions = _rays_of(narrower, rim=_RIM_RAYS)
    count = len(origins)
    listed = trace_in_order(system, origins, directions, system.primary)
    is_wanted = listed.arrives[-1]
    hits = World(lens.targets).trace(origins, directions, lens.bounces, wavelength=system.primary)
    ends = hits[hits.last]

    # The two agree if a ray ends at the same point, but for rounding. That is on the image, or on
    # the last face if the image is virtual.
    goal = system.faces[-1] if lens.virtual_image else -1
    size = float(np.nanmax(abs(listed.points[:, is_wanted]), initial=abs(origins).max()))
    gaps = np.linalg.norm(ends.position - listed.points[goal, ends.ray], axis=1)
    agrees = np.zeros(count, bool)
    agrees[ends.ray] = gaps < 1e-9 * size

    bounces_to_image = np.zeros(count, bool)
    if not lens.virtual_image:
        bounces_to_image[ends.ray[(ends.target == len(lens.targets) - 1) & (ends.bounce > 0)]] = (
            True
        )

    # Blame the first hit that is on no listed face, or else the last hit.
    culprit = np.full(count, len(lens.targets) - 1, np.int64)
    culprit[ends.ray] = ends.target
    astray = hits[(is_wanted & ~agrees)[hits.ray]]
    offsets = listed.points[system.faces][:, astray.ray] - astray.position
    astray = astray[~(np.linalg.norm(offsets, axis=2) < 1e-9 * size).any(axis=0)]
    rays, firsts = np.unique(astray.ray, return_index=True)
    culprit[rays] = astray.target[firsts]
    return _Fates(
        is_wanted=is_wanted,
        is_lost=is_wanted & ~agrees,
        is_stray=bounces_to_image & ~(agrees & is_wanted),
        culprit=culprit,
    )


def _compare(system: System, lens: Prescription) -> list[str]:
    """Warnings of where light, which meets whatever is in its way, leaves the file's order."""
    numbers = np.unique(np.linspace(0, len(lens.beams) - 1, _FIELDS_CHECKED).astype(np.int64))
    chosen = [lens.beams[number] for number in numbers]
    fates = _fates(system, lens, chosen)

    warnings = []
    losses = np.zeros(len(lens.targets))  # the largest share of a field that each target stops
    most_arriving = 0.0
    for number, beam in enumerate(chosen):
        first = number * (RAYS_A_BEAM + _RIM_RAYS)
        rows = slice(first, first + RAYS_A_BEAM)
        field = beam.name.lower()
        if wanted_count := int(fates.is_wanted[rows].sum()):
            lost_on = fates.culprit[rows][fates.is_lost[rows]]
            losses = np.maximum(losses, np.bincount(lost_on, minlength=len(losses)) / wanted_count)
            most_arriving = max(most_arriving, 1 - len(lost_on) / wanted_count)
        else:
            warnings.append(f"its apertures let no ray of {field} through")
        if strays := int(fates.is_stray[rows].sum()):
            warnings.append(
                f"{strays / RAYS_A_BEAM:.0%} of the rays of {field} reach the image by other ways"
            )

    # What stops only rays at a beam's rim takes under a hundredth of it.
    losses[fates.culprit[fates.is_lost]] = losses[fates.culprit[fates.is_lost]].clip(0.01)
    culprits = [i for i in np.argsort(-losses, kind="stable").tolist() if losses[i]]
    if not culprits:
        return warnings
    worst, *others = (f"'{lens.targets[i].name}'" for i in culprits)
    blame = f"{worst} stands in the way of up to {losses[culprits[0]]:.0%} of a field's rays"
    if most_arriving < _LEAST_ARRIVING:
        raise ValueError(blame)
    return [*warnings, f"{blame}, and {', '.join(others)} of fewer" if others else blame]
