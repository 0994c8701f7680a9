"""Numbers as text, in the scene's units."""

import math
from collections.abc import Iterable

import bpy

from ...support.wording import number, vector

_METRES = {
    "KILOMETERS": (1e3, "km"), "METERS": (1.0, "m"), "CENTIMETERS": (1e-2, "cm"),
    "MILLIMETERS": (1e-3, "mm"), "MICROMETERS": (1e-6, "µm"), "MILES": (1609.344, "mi"),
    "FEET": (0.3048, "ft"), "INCHES": (0.0254, "in"), "THOU": (2.54e-5, "thou"),
}  # fmt: skip
_SMALL_UNITS = ((1e-3, "mm"), (1e-6, "µm"), (1e-9, "nm"), (1e-12, "pm"))


def length(scene: bpy.types.Scene, value: float, digits: int = 5) -> str:
    """A length in Blender units, as text in the scene's unit."""
    units = scene.unit_settings
    if units.system == "NONE":
        return number(value, digits)
    metres = value * units.scale_length
    if units.length_unit not in _METRES:
        return str(bpy.utils.units.to_string(units.system, "LENGTH", metres, precision=digits))
    size, symbol = _METRES[units.length_unit]
    return f"{number(metres / size, digits)} {symbol}"


def fitting_length(scene: bpy.types.Scene, value: float, digits: int = 3) -> str:
    """As `length`, but a metric length under a metre gets the prefix that suits it."""
    metres = value * scene.unit_settings.scale_length
    if scene.unit_settings.system != "METRIC" or not 0 < metres < 1:
        return length(scene, value, digits)
    fitting = ((size, symbol) for size, symbol in _SMALL_UNITS if metres >= 0.9999 * size)
    size, symbol = next(fitting, _SMALL_UNITS[-1])
    return f"{number(metres / size, digits)} {symbol}"


def metres_in_a_unit(scene: bpy.types.Scene) -> float:
    units = scene.unit_settings
    return 1.0 if units.system == "NONE" else float(f"{units.scale_length:.7g}")


def unit_mismatch(scene: bpy.types.Scene, metres: float) -> str:
    """A clause that gives the scene's unit, or "" if it has none or it is this many metres."""
    units = scene.unit_settings
    if units.system == "NONE" or math.isclose(units.scale_length, metres, rel_tol=1e-6):
        return ""
    return f"the scene's unit is {number(units.scale_length)} m"


def position(scene: bpy.types.Scene, point: Iterable[float]) -> str:
    units = scene.unit_settings
    if units.system == "NONE":
        return vector(point, 5)
    size, symbol = _length_unit(units)
    scaled = (part * units.scale_length / size for part in point)
    return f"{vector(scaled, digits=5, rounding=1e-7)} {symbol}"


def area(scene: bpy.types.Scene, value: float) -> str:
    units = scene.unit_settings
    if units.system == "NONE":
        return number(value, 4)
    size, symbol = _length_unit(units)
    shown = value * (units.scale_length / size) ** 2
    text = f"{shown:,.0f}" if 1e3 < shown < 1e9 else number(shown, 4)
    return f"{text} {symbol}²"


def measure(scene: bpy.types.Scene, unit: str, value: float, digits: int = 4) -> str:
    """A survey's value as text. `unit` is that of its quantity, such as "length" or "hours"."""
    if math.isnan(value):
        return "no value"
    if unit == "length":
        return length(scene, value, digits)
    text = number(value, digits if value >= 100 else min(digits, 3))
    return f"{text} h" if unit == "hours" else text


def _length_unit(units: bpy.types.UnitSettings) -> tuple[float, str]:
    """The length in metres of the unit that the scene shows, and its symbol."""
    return _METRES.get(units.length_unit, _METRES["METERS" if units.system == "METRIC" else "FEET"])
