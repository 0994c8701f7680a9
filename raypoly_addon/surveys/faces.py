"""One value for each face, from its samples."""

import numpy as np

from ..support.arrays import Floats, Indices
from .survey import Survey


def face_values(survey: Survey, rows: Indices, faces: Indices, count: int) -> Floats:
    """A value for each of `count` faces, or NaN. `faces` says which each of `rows` counts toward.

    A length is the least of its samples', so that a thin spot is not lost. Any other value is their
    mean by area.
    """
    has_value = survey.has_value[rows]
    values = survey.value[rows][has_value]
    areas = survey.area[rows][has_value]
    faces = faces[has_value]

    result = np.full(count, np.nan)
    if survey.quantity.unit == "length":
        np.fmin.at(result, faces, values)
        return result
    face_areas = np.bincount(faces, weights=areas, minlength=count)
    weighted_sums = np.bincount(faces, weights=values * areas, minlength=count)
    return np.divide(weighted_sums, face_areas, out=result, where=face_areas > 0)
