"""A sequential Zemax file as a listed lens.

A surface's chief keywords are CURV (curvature), CONI (conic constant), DISZ (distance to the next),
GLAS (the medium after it), DIAM (semi-diameter), CLAP and FLAP (aperture), OBSC (obscuration)
and PARM (the numbers of its type).
"""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ..geometry.asphere_hits import MOST_TERMS
from ..optics.sequences import Field, Surface, System
from .length_units import Unit
from .zmx_glasses import GlassChooser, catalogues_in
from .zmx_poses import kind_of, parameters_of, poses_of
from .zmx_records import OF_THE_SYSTEM, Records, read_records

_UNITS = {
    "MM": Unit("mm", 1e-3), "CM": Unit("cm", 1e-2), "IN": Unit("in", 0.0254),
    "INCH": Unit("in", 0.0254), "METER": Unit("m", 1.0), "M": Unit("m", 1.0),
}  # fmt: skip
_KINDS = {
    "DGRATING": "a grating", "PARAXIAL": "an ideal thin lens",
    "TOROIDAL": "a toroid", "NONSEQCO": "a non-sequential group",
}  # fmt: skip
_TRACED_KINDS = {"STANDARD", "EVENASPH", "ODDASPHE", "COORDBRK", "TILTSURF"}
# Keywords that are read, and then those that change no ray: notes, drawing, analysis and solves.
_KNOWN = OF_THE_SYSTEM | set(
    """SURF STOP TYPE CURV CONI DISZ GLAS DIAM PARM CLAP FLAP OBSC OBDC SCBD COAT
    NAME NOTE AUTH COMM LANG PFIL LUID BLNK HIDE MIRR SLAB MEMA OEMA SDMA FIMP POPS XDAT TCED
    ROPD PICB POLS GLRS GSTD NSCD COFN PUSH HYPR IWDP FWGN FWGT FWGD WWGT WWGN DBDT
    PZUP MAZH CHZH PPAR VDSZ VPAR VCON""".split()  # noqa: SIM905
)
_GAUSSIAN = 1  # a kind of apodization
_BY_REAL_RAYS = 2  # a kind of ray aiming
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
    surfaces, stop = _surfaces(records, GlassChooser(head.words("GCAT"), paths, warnings))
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
        stop=stop,
        aperture_kind=aperture_kind,
        aperture=aperture,
        field_kind=_FIELD_KINDS[int(kind)],
        fields=fields,
        wavelengths=wavelengths,
        primary=primary,
        is_telecentric=bool(is_telecentric),
        aims_rays=bool(ray_aiming),
        sizes_stop_by_real_ray=ray_aiming == _BY_REAL_RAYS,
        falloff=_falloff(head),
    )
    return Listing(system, _UNITS[symbol], warnings)


def _surfaces(records: list[Records], glasses: GlassChooser) -> tuple[list[Surface], int]:
    """Every surface after the object but the coordinate breaks, and the index of the stop."""
    listed = records[1:]
    stop_number = next((number for number, each in enumerate(listed, 1) if "STOP" in each), 1)
    surfaces: list[Surface] = []
    medium = None
    z = 0.0
    for number, (record, pose) in enumerate(zip(listed, poses_of(listed), strict=True), 1):
        if kind_of(record) != "COORDBRK":
            surface = _surface(number, z, record, glasses)
            medium = medium if surface.is_mirror else surface.medium
            surfaces.append(surface._replace(pose=pose, medium=medium))
        elif number == len(listed):
            raise ValueError(f"it is cut short: surface {number}, its last, is no image")
        elif number == stop_number:
            surfaces.append(Surface(number, z, medium=medium, pose=pose))
        z += record.number("DISZ")
    return surfaces, [surface.number for surface in surfaces].index(stop_number)


def _object_distance(record: Records, first: Surface) -> float:
    distance = record.number("DISZ")
    is_bent = record.number("CURV") or any(parameters_of(record, MOST_TERMS)) or "SCBD" in record
    if distance < 0 or is_bent or record.words("GLAS"):
        raise ValueError(
            "surface 0: the object must be flat, upright, in air, and before surface 1"
        )
    if distance == 0 and first.medium:
        raise ValueError("surface 1: the object lies on its glass, so give it a small distance")
    return distance if distance < _AS_GOOD_AS_INFINITE else math.inf


def _require_exact(number: int, record: Records) -> None:
    if fault := _why_inexact(record):
        raise ValueError(f"surface {number} {fault}, which cannot be traced exactly")


def _why_inexact(record: Records) -> str:
    """Empty for a conic or an even asphere, with round apertures."""
    kind = kind_of(record)
    if kind not in _TRACED_KINDS:
        return f"is {_KINDS.get(kind, f'of the type {kind[:20]}')}"
    if kind == "ODDASPHE" and any(parameters_of(record, MOST_TERMS)[::2]):
        return "has odd aspheric terms"
    beyond = (row for row in record.rows("PARM", least=2, most=2) if row[0] > MOST_TERMS)
    if kind in ("EVENASPH", "ODDASPHE") and any(value for _, value in beyond):
        return f"has more than {MOST_TERMS} aspheric terms"
    if _SHAPED_APERTURES & record.lines.keys():
        return "has an aperture that is not a circle"
    return ""


def _terms(record: Records) -> tuple[float, ...]:
    """Those of r^2, r^4 and so on."""
    kind = kind_of(record)
    terms = parameters_of(record, MOST_TERMS) if kind in ("EVENASPH", "ODDASPHE") else []
    terms = terms[1::2] if kind == "ODDASPHE" else terms
    return tuple(terms) if any(terms) else ()


def _require_whole(records: list[Records], surfaces: list[Surface], warnings: list[str]) -> None:
    """Nothing marks the end of a file, but an image leads nowhere."""
    image = surfaces[-1]
    before = surfaces[-2].medium if len(surfaces) > 1 else None
    if image.is_mirror or image.medium not in (None, before):
        raise ValueError(f"it is cut short: surface {image.number}, its last, is no image")
    if "CLAP" in records[-1] or "OBSC" in records[-1]:
        warnings.append(f"surface {image.number}: the aperture of the image is left out")
    leaves_glass = before is not None and image.medium is None
    if "DISZ" not in records[-1] or records[-1].number("DISZ") or leaves_glass:
        warnings.append(f"surface {image.number} is taken as the image: the file may be cut short")
    for number, record in enumerate(records[1:-1], 1):
        if "DISZ" not in record:
            warnings.append(f"surface {number} has no thickness, so it is taken as 0")


def _surface(number: int, z: float, record: Records, glasses: GlassChooser) -> Surface:
    # A floating aperture (FLAP) is as large as the surface.
    size, solve = record.numbers("DIAM", least=1, most=2)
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
    x, y = record.numbers("OBDC", least=0, most=2)
    return Surface(
        number=number,
        z=z,
        curvature=0.0 if kind_of(record) == "TILTSURF" else record.number("CURV"),
        conic=record.number("CONI"),
        medium=medium,
        is_mirror=is_mirror,
        semi_diameter=size,
        clear=(clear_from, clear_to),
        obscured=(obscured_from, obscured_to),
        centre=(x, y) if "CLAP" in record or "OBSC" in record else (0.0, 0.0),
        terms=_terms(record),
        is_sized=bool(solve and size),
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


def _falloff(head: Records) -> float:
    """Of a Gaussian beam. Zemax's other kinds are even, for an object that is far."""
    factor, kind = head.numbers("GFAC", least=0, most=2)
    if kind == _GAUSSIAN and not 0 <= factor <= 1000:
        raise ValueError(f"its apodization factor is {factor:g}, and not from 0 to 1,000")
    return factor if kind == _GAUSSIAN else 0.0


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

    # The tables of merit, tolerances and configurations follow the image, and are not looked at.
    for number, record in enumerate([head, *records[:-1]], -1):
        if unknown := [word[:12] for word in record.lines if word not in _KNOWN and word.isalpha()]:
            where = f"surface {number}: " if number >= 0 else ""
            warnings.append(f"{where}{', '.join(unknown[:8])} is not known, and is left out")
    return warnings
