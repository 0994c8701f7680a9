"""Rigid motions, as (4, 4) matrices."""

import math

import numpy as np

from ..support.arrays import Floats


def shifted(x: float = 0.0, y: float = 0.0, z: float = 0.0) -> Floats:
    matrix = np.eye(4)
    matrix[:3, 3] = x, y, z
    return matrix


def turned(axis: int, radians: float) -> Floats:
    """About x, y or z, by the right-hand rule."""
    first = (axis + 1) % 3
    second = (axis + 2) % 3
    matrix = np.eye(4)
    matrix[first, first] = matrix[second, second] = math.cos(radians)
    matrix[second, first] = math.sin(radians)
    matrix[first, second] = -math.sin(radians)
    return matrix


def to_local(pose: Floats, points: Floats) -> Floats:
    """Points (..., 3) of the world, in the pose's own axes."""
    return (points - pose[:3, 3]) @ pose[:3, :3]


def euler_angles(pose: Floats) -> tuple[float, float, float]:
    """The turns about the fixed x, y and z axes, in that order, that give a pose's rotation."""
    about_z = math.atan2(pose[1, 0], pose[0, 0])
    rest = turned(2, -about_z) @ pose
    return math.atan2(-rest[1, 2], rest[1, 1]), math.atan2(-rest[2, 0], rest[0, 0]), about_z
