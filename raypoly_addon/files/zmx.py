"""A sequential Zemax file as a listed lens.

A surface's chief keywords are CURV (curvature), CONI (conic constant), DISZ (distance to the next),
GLAS (the medium after it), DIAM (semi-diameter), CLAP and FLAP (aperture) and OBSC (obscuration).
"""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ..optics.sequences import Field, Surface, System
from .length_units import Unit
from .zmx_glasses import GlassChooser, catalogues_in
from .zmx_records import Records, read_records

_UNITS = {
    "MM": Unit("mm", 1e-3), "CM": Unit("cm", 1e-2), "IN": Unit("in", 0.0254),
    "INCH": Unit("in", 0.0254), "METER": Unit("m", 1.0), "M": Unit("m", 1.0),
}  # fmt: skip
_KINDS = {
    "COORDBRK": "a coordinate break", "DGRATING": "a grating", "PARAXIAL": "an ideal thin lens",
    "TOROIDAL": "a toroid", "NONSEQCO": "a non-sequential group",
}  # fmt: skip
_SHAPED_APERTURES = {"SQAP", "SQOB", "ELAP", "ELOB", "SPID", "UDAD", "UDAO"}
_FIELD_KINDS = "angle", "object", "paraxial_image", "real_image"
_AS_GOOD_AS_INFINITE = 1e10
_MOST_FIELDS = 50
_MOST_WAVELENGTHS = 24


class Listing(NamedTuple):
    system: System
    unit: Unit
    warnings: list[str]


def read_listing(path: Path, catalogues: Sequence[Path] = ()) -> Listing:
    """The file's system. A ValueError says what in it is damaged, or cannot be traced exactly."""
    head, records = read_records(path)
    if head.word("MODE", "SEQ").upper() != "SEQ":
        raise ValueError("it is not a sequential system")
    if len(records) < 3:
        fault = "it is cut short" if "VERS" in head or records else "it is not a Zemax lens file"
        raise ValueError(f"{fault}: it needs an object, a surface and an image")
    symbol = head.word("UNIT", "MM").upper()
    if symbol not in _UNITS:
        raise ValueError(f"its unit, {symbol[:20]!r}, is not MM, CM, IN or METER")
    for number, record in enumerate(records):
        _require_exact(number, record)

    # Read the surfaces.
    warnings = _cautions(head, records)
    paths = [*catalogues, *catalogues_in(path.parent)]
    surfaces = _surfaces(records, GlassChooser(head.words("GCAT"), paths, warnings))
    _require_whole(records, surfaces, warnings)
    object_distance = _object_distance(records[0], surfaces[0])

    # Read the light that they are designed for.
    kind, is_telecentric, field_count, wavelength_count = head.numbers("FTYP", least=1, most=4)
    if kind not in range(len(_FIELD_KINDS)):
        raise ValueError("its fields are of a kind that is not supported")
    aperture_kind, aperture = _aperture(head)
    fields = _fields(head, int(field_count))
    wavelengths, primary = _wavelengths(head, int(wavelength_count), warnings)
    _, ray_aiming = head.numbers("RAIM", least=0, most=2)
    system = System(
        surfaces=surfaces,
        object_distance=object_distance,
        stop=next((i for i, record in enumerate(records[1:]) if "STOP" in record), 0),
        aperture_kind=aperture_kind,
        aperture=aperture,
        field_kind=_FIELD_KINDS[int(kind)],
        fields=fields,
        wavelengths=wavelengths,
        primary=primary,
        is_telecentric=bool(is_telecentric),
        aims_rays=bool(ray_aiming),
    )
    return Listing(system, _UNITS[symbol], warnings)


def _surfaces(records: list[Records], glasses: GlassChooser) -> list[Surface]:
    """Every surface after the object, with the first at z = 0."""
    surfaces = []
    z = 0.0
    for number, record in enumerate(records[1:], 1):
        if not math.isfinite(z):
            raise ValueError(f"surface {number - 1}: only the object can be infinitely far")
        surfaces.append(_surface(number, z, record, glasses))
        z += record.number("DISZ")
    return surfaces


def _object_distance(record: Records, first: Surface) -> float:
    distance = record.number("DISZ")
    if distance < 0 or record.number("CURV") or record.words("GLAS"):
        raise ValueError("surface 0: the object must be flat, in air, and before surface 1")
    if distance == 0 and first.medium:
        raise ValueError("surface 1: the object lies on its glass, so give it a small distance")
    return distance if distance < _AS_GOOD_AS_INFINITE else math.inf


def _require_exact(number: int, record: Records) -> None:
    if fault := _why_inexact(record):
        raise ValueError(f"surface {number} {fault}, which cannot be traced exactly")


def _why_inexact(record: Records) -> str:
    """Empty for a conic about the axis, with round apertures."""
    kind = record.word("TYPE", "STANDARD").upper()
    if kind in ("EVENASPH", "ODDASPHE"):
        if any(value for _, value in record.rows("PARM", least=2, most=2)):
            return "has aspheric terms"
    elif kind != "STANDARD":
        return f"is {_KINDS.get(kind, f'of the type {kind[:20]}')}"
    elif any(any(row[3:]) for row in record.rows("SCBD", least=0, most=8)):
        return "is tilted or decentred"
    is_decentred = any(record.numbers("OBDC", least=0, most=2))
    if is_decentred or _SHAPED_APERTURES & record.lines.keys():
        return "has an aperture that is not a circle about the axis"
    return ""


def _require_whole(records: list[Records], surfaces: list[Surface], warnings: list[str]) -> None:
    """Nothing marks the end of a file, but an image leads nowhere."""
    image = surfaces[-1]
    before = surfaces[-2].medium
    if image.is_mirror or image.medium not in (None, before):
        raise ValueError(f"it is cut short: surface {image.number}, its last, is no image")
    if "CLAP" in records[-1] or "OBSC" in records[-1]:
        warnings.append(f"surface {image.number}: the aperture of the image is left out")
    leaves_glass = before is not None and image.medium is None
    if "DISZ" not in records[-1] or records[-1].number("DISZ") or leaves_glass:
        warnings.append(f"surface {image.number} is taken as the image: the file may be cut short")
    for record, surface in zip(records[1:-1], surfaces, strict=False):
        if "DISZ" not in record:
            warnings.append(f"surface {surface.number} has no thickness, so it is taken as 0")


def _surface(number: int, z: float, record: Records, glasses: GlassChooser) -> Surface:
    # A floating aperture (FLAP) is as large as the surface.
    size = record.number("DIAM")
    clear_from = 0.0
    clear_to = size if "FLAP" in record and size else math.inf
    if "CLAP" in record:
        clear_from, clear_to = record.numbers("CLAP", least=2, most=2)
    obscured_from, obscured_to = record.numbers("OBSC", least=2, most=2)
    if not (size >= 0 and 0 <= clear_from < clear_to and 0 <= obscured_from <= obscured_to):
        raise ValueError(f"surface {number}: its size or aperture is negative or inside out")

    is_mirror = record.word("GLAS", "").upper() == "MIRROR"
    try:
        medium = None if is_mirror else glasses.medium(number, record)
    except ValueError as error:
        if str(error).startswith("surface"):
            raise
        raise ValueError(f"surface {number}: {error}") from None
    return Surface(
        number=number,
        z=z,
        curvature=record.number("CURV"),
        conic=record.number("CONI"),
        medium=medium,
        is_mirror=is_mirror,
        semi_diameter=size,
        clear=(clear_from, clear_to),
        obscured=(obscured_from, obscured_to),
    )


def _aperture(head: Records) -> tuple[str, float]:
    kinds = {
        "ENPD": ("diameter", "diameter"),
        "FNUM": ("f_number", "working_f_number"),
        "OBNA": ("sine", "degrees"),
    }
    for keyword in kinds.keys() & head.lines.keys():
        value, variant = head.numbers(keyword, least=1, most=2)
        usual, other = kinds[keyword]
        return (other if variant == 1 else usual), value
    return "stop", 0.0


def _fields(head: Records, count: int) -> list[Field]:
    """The distinct ones among the first `count`, or among all if that is 0."""

    def column(keyword: str) -> list[float]:
        return head.numbers(keyword, least=0, most=_MOST_FIELDS)

    xs = column("XFLN" if "XFLN" in head else "XFLD")
    ys = column("YFLN" if "YFLN" in head else "YFLD")
    shifts = zip(column("VDXN"), column("VDYN"), strict=True)
    shrinks = zip(column("VCXN"), column("VCYN"), strict=True)
    fields = list(map(Field, xs, ys, shifts, shrinks))
    if count > 0:
        fields = fields[:count]
    if any(max(field.pupil_shrink) >= 1 for field in fields):
        raise ValueError("a field is wholly vignetted")
    return list(dict.fromkeys(fields))


def _wavelengths(head: Records, count: int, warnings: list[str]) -> tuple[list[float], float]:
    """The distinct wavelengths and the primary one, in nanometres. The file's are in µm."""
    rows = head.rows("WAVM", least=2, most=2) + head.rows("WAVE", least=2, most=2)
    microns = [value for _, value in rows]
    if not microns:
        microns = [
            value for value in head.numbers("WAVL", least=1, most=_MOST_WAVELENGTHS) if value
        ]
    if count:
        microns = microns[: min(count, _MOST_WAVELENGTHS)]
    listed = [round(1000 * value, 9) for value in microns]
    if not listed:
        warnings.append("it lists no wavelength, so 550 nm is used")
        return [550.0], 550.0
    if min(listed) < 20:
        raise ValueError(f"it has a wavelength of {min(listed):g} nm")
    primary = min(max(int(head.number("PWAV")), 1), len(listed))
    return list(dict.fromkeys(listed)), listed[primary - 1]


def _cautions(head: Records, records: list[Records]) -> list[str]:
    """A warning for each thing in the file that is left out."""
    warnings = []
    coated = [str(number) for number, record in enumerate(records) if record.words("COAT")]
    air = head.numbers("ENVD", least=2, most=2) if "ENVD" in head else [20, 1]
    (configurations,) = head.numbers("MNUM", least=0, most=1)
    if coated:
        warnings.append(f"coatings are left out, on surface {', '.join(coated)}")
    if configurations > 1:
        warnings.append("only its current configuration is read")
    if air != [20, 1]:
        warnings.append("its temperature and pressure are left out")
    if any(head.numbers("VANN", least=0, most=_MOST_FIELDS)):
        warnings.append("the turn of its vignetted pupils is left out")
    return warnings
