"""Real scanners, under the name that the manual gives them."""

from .lidar.scanners import PRESETS, Scanner

__all__ = ["PRESETS", "Scanner"]
