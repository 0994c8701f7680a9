"""One value for each face, from its samples."""

import numpy as np

from ..support.arrays import Array
from .survey import Survey


def face_values(survey: Survey, rows: Array, faces: Array, count: int) -> Array:
    """For lengths the least, so that a thin spot is not lost; else the mean by area. NaN for none.

    `faces` says which face each of `rows` counts toward.
    """
    known = survey.has_value[rows]
    values = survey.value[rows][known]
    areas = survey.area[rows][known]
    faces = faces[known]
    result = np.full(count, np.nan)
    if survey.quantity.unit == "length":
        np.fmin.at(result, faces, values)
        return result
    totals = np.bincount(faces, areas, count)
    return np.divide(np.bincount(faces, values * areas, count), totals, result, where=totals > 0)
