"""A sequential Zemax file as a listed lens."""

import math
import re
from pathlib import Path
from typing import NamedTuple

from ..optics.sequences import Field, Surface, System
from ..targets.glasses import Glass
from .length_units import Unit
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
_NO_GLASS_DATA = (1.5, 40.0), (0.0, 0.0)  # what Zemax writes beside a catalogue's name
_MAKERS = {"SCHOTT", "CDGM", "HIKARI", "HOYA", "LZOS", "NHG", "OHARA", "PILKINGTON", "SUMITA"}
_SHARED_NAME = re.compile(r"[A-Z]+\d+")  # such as F2, which several makers have
_AS_GOOD_AS_INFINITE = 1e10
_MOST_FIELDS = 50
_MOST_WAVELENGTHS = 24


class Listing(NamedTuple):
    system: System
    unit: Unit
    warnings: list[str]


def read_listing(path: Path) -> Listing:
    head, records = read_records(path)
    if [word.upper() for word in head.words("MODE")[:1]] not in ([], ["SEQ"]):
        raise ValueError("it is not a sequential system")
    if len(records) < 3:
        fault = "it is cut short" if "VERS" in head or records else "it is not a Zemax lens file"
        raise ValueError(f"{fault}: it needs an object, a surface and an image")
    symbol = [*head.words("UNIT"), "MM"][0].upper()
    if symbol not in _UNITS:
        raise ValueError(f"its unit, {symbol[:20]!r}, is not MM, CM, IN or METER")
    for number, record in enumerate(records):
        _require_exact(number, record)
    warnings = _cautions(head, records)
    surfaces = []
    z = 0.0
    listed = [name.upper().partition("_")[0] for name in head.words("GCAT")]
    maker = next((name for name in listed if name in _MAKERS), "SCHOTT")
    for number, record in enumerate(records[1:], 1):
        if not math.isfinite(z):
            raise ValueError(f"surface {number - 1}: only the object can be infinitely far")
        surfaces.append(_surface(number, z, record, maker, warnings))
        z += record.number("DISZ")
    _require_whole(records, surfaces, warnings)
    distance = records[0].number("DISZ")
    if distance < 0 or records[0].number("CURV") or records[0].words("GLAS"):
        raise ValueError("surface 0: the object must be flat, in air, and before surface 1")
    if distance == 0 and surfaces[0].medium:
        raise ValueError("surface 1: the object lies on its glass, so give it a small distance")
    kind, is_telecentric, field_count, wavelength_count = head.numbers("FTYP", 1, 4)
    if kind not in range(len(_FIELD_KINDS)):
        raise ValueError("its fields are of a kind that is not supported")
    system = System(
        surfaces,
        distance if distance < _AS_GOOD_AS_INFINITE else math.inf,
        next((i for i, record in enumerate(records[1:]) if "STOP" in record), 0),
        *_aperture(head),
        _FIELD_KINDS[int(kind)],
        _fields(head, int(field_count)),
        *_wavelengths(head, int(wavelength_count), warnings),
        bool(is_telecentric),
        bool(head.numbers("RAIM", 0, 2)[1]),
    )
    return Listing(system, _UNITS[symbol], warnings)


def _require_exact(number: int, record: Records) -> None:
    kind = [*record.words("TYPE"), "STANDARD"][0].upper()
    fault = ""
    if kind in ("EVENASPH", "ODDASPHE"):
        fault = "has aspheric terms" * any(value for _, value in record.rows("PARM", 2, 2))
    elif kind != "STANDARD":
        fault = f"is {_KINDS.get(kind, f'of the type {kind[:20]}')}"
    elif any(any(row[3:]) for row in record.rows("SCBD", 0, 8)):
        fault = "is tilted or decentred"
    if not fault and (any(record.numbers("OBDC", 0, 2)) or _SHAPED_APERTURES & record.lines.keys()):
        fault = "has an aperture that is not a circle about the axis"
    if fault:
        raise ValueError(f"surface {number} {fault}, which cannot be traced exactly")


def _require_whole(records: list[Records], surfaces: list[Surface], warnings: list[str]) -> None:
    """Nothing marks the end of a file, but an image leads nowhere."""
    image = surfaces[-1]
    before = [None, *(surface.medium for surface in surfaces)][-2]
    if image.is_mirror or image.medium not in (None, before):
        raise ValueError(f"it is cut short: surface {image.number}, its last, is no image")
    if "CLAP" in records[-1] or "OBSC" in records[-1]:
        warnings.append(f"surface {image.number}: the aperture of the image is left out")
    if (
        "DISZ" not in records[-1]
        or records[-1].number("DISZ")
        or (before is not None and image.medium is None)
    ):
        warnings.append(f"surface {image.number} is taken as the image: the file may be cut short")
    for record, surface in zip(records[1:-1], surfaces, strict=False):
        if "DISZ" not in record:
            warnings.append(f"surface {surface.number} has no thickness, so it is taken as 0")


def _surface(number: int, z: float, record: Records, maker: str, warnings: list[str]) -> Surface:
    size = record.number("DIAM")
    is_mirror = [*record.words("GLAS"), ""][0].upper() == "MIRROR"
    clear = [0.0, size if "FLAP" in record and size else math.inf]
    if "CLAP" in record:
        clear = record.numbers("CLAP", 2, 2)
    inner, outer = record.numbers("OBSC", 2, 2)
    if not (size >= 0 and 0 <= clear[0] < clear[1] and 0 <= inner <= outer):
        raise ValueError(f"surface {number}: its size or aperture is negative or inside out")
    try:
        medium = None if is_mirror else _medium(number, record, maker, warnings)
    except ValueError as error:
        raise ValueError(
            str(error) if str(error).startswith("surface") else f"surface {number}: {error}"
        ) from None
    shape = record.number("CURV"), record.number("CONI")
    return Surface(number, z, *shape, medium, is_mirror, size, (clear[0], clear[1]), (inner, outer))


def _medium(number: int, record: Records, maker: str, warnings: list[str]) -> Glass | float | None:
    """`maker` is the first of the file's catalogues."""
    name = [*record.words("GLAS"), "AIR"][0]
    if name.upper() == "AIR":
        return None
    solve, _, index, abbe, anomaly, *_, index_offset, abbe_offset = record.numbers("GLAS", 0, 10, 1)
    if solve == 4 and (index_offset or abbe_offset):
        raise ValueError("a glass with an offset is not supported")
    if name.upper() != "___BLANK" and solve != 1:
        has_data = (index, abbe) not in _NO_GLASS_DATA
        try:
            glass = Glass.named(name)
        except ValueError as error:
            if not has_data:
                advice = "The file has no index for it: make it a model glass there"
                raise ValueError(
                    f"{str(error).partition(': give')[0].rstrip('?')}. {advice}"
                ) from None
        else:
            # The index beside a name is often that of a glass which the surface once had.
            is_sure = maker == "SCHOTT" or not _SHARED_NAME.fullmatch(glass.name)
            if not (is_sure or has_data):
                warnings.append(f"surface {number}: {name} is taken as SCHOTT's, not {maker}'s")
            if is_sure or not has_data or abs(glass.usual_index - index) < 1e-4:
                return glass
        warnings.append(
            f"surface {number}: {name[:30]} is not in the table of glasses, "
            f"so the file's index {index:g} and Abbe number {abbe:g} stand for it"
        )
    return index if abbe == 0 and index >= 1 else Glass.abbe(index, abbe, anomaly)


def _aperture(head: Records) -> tuple[str, float]:
    kinds = {
        "ENPD": ("diameter", "diameter"),
        "FNUM": ("f_number", "working_f_number"),
        "OBNA": ("sine", "degrees"),
    }
    for keyword in kinds.keys() & head.lines.keys():
        value, variant = head.numbers(keyword, 1, 2)
        return kinds[keyword][variant == 1], value
    return "stop", 0.0


def _fields(head: Records, count: int) -> list[Field]:
    keywords = [f"{axis}FLN" if f"{axis}FLN" in head else f"{axis}FLD" for axis in "XY"]
    columns = [
        head.numbers(k, 0, _MOST_FIELDS) for k in (*keywords, "VDXN", "VDYN", "VCXN", "VCYN")
    ]
    rows = list(zip(*columns, strict=True))[: max(count, 0) or None]
    if any(max(row[4:]) >= 1 for row in rows):
        raise ValueError("a field is wholly vignetted")
    return [Field(x, y, (dx, dy), (cx, cy)) for x, y, dx, dy, cx, cy in dict.fromkeys(rows)]


def _wavelengths(head: Records, count: int, warnings: list[str]) -> tuple[list[float], float]:
    listed = [row[1] for keyword in ("WAVM", "WAVE") for row in head.rows(keyword, 2, 2)]
    listed = listed or [value for value in head.numbers("WAVL", 1, _MOST_WAVELENGTHS) if value]
    listed = [round(1000 * value, 9) for value in listed[: min(count, _MOST_WAVELENGTHS) or None]]
    if not listed:
        warnings.append("it lists no wavelength, so 550 nm is used")
        return [550.0], 550.0
    if min(listed) < 20:
        raise ValueError(f"it has a wavelength of {min(listed):g} nm")
    primary = min(max(int(head.number("PWAV")), 1), len(listed))
    return list(dict.fromkeys(listed)), listed[primary - 1]


def _cautions(head: Records, records: list[Records]) -> list[str]:
    coated = [str(number) for number, record in enumerate(records) if record.words("COAT")]
    air = head.numbers("ENVD", 2, 2) if "ENVD" in head else [20, 1]
    return [
        *[f"coatings are left out, on surface {', '.join(coated)}"] * bool(coated),
        *["only its current configuration is read"] * (head.numbers("MNUM", 0, 1)[0] > 1),
        *["its temperature and pressure are left out"] * (air != [20, 1]),
        *["the turn of its vignetted pupils is left out"]
        * any(head.numbers("VANN", 0, _MOST_FIELDS)),
    ]
