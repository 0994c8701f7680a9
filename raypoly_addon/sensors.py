"""Real scanners, under the name that the manual gives them."""

from .files.calibrations import read_calibration
from .lidar.scanners import PRESETS, Scanner

__all__ = ["PRESETS", "Scanner", "read_calibration"]
