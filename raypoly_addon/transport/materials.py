"""What materials give at hits: intensity, holes where alpha lets a ray through, and classes."""

from functools import cached_property
from typing import Literal

import numpy as np

from ..engines.hits import Hits
from ..engines.query import Query
from ..geometry.patterns import random_shares
from ..geometry.vectors import dots
from ..support.arrays import Flags, Floats, Indices, Integers
from ..targets.materials import PLAIN
from ..targets.table import TargetTable
from ..targets.target import Target
from ..targets.textures import uv_maps_of, value_at
from .surface_data import Kinds, material_numbers, rows_by_kind, texture_uvs

_Quality = Literal["albedo", "alpha", "glass_index"]  # a field of `Material`
_STIRRING = np.uint64(0xD1342543DE82EF95)  # any large odd number


class Materials:
    """The materials of a table's `kinds`, wherever the table places them."""

    def __init__(self, kinds: Kinds) -> None:
        self.kinds = kinds
        self._uniform: dict[_Quality, Floats] = {}

    def uniform(self, quality: _Quality) -> Floats:
        """For each kind, the value that it has all over, or NaN if that varies or is not known."""
        if quality not in self._uniform:
            values = [_uniform_value(kind, quality) for kind in self.kinds]
            self._uniform[quality] = np.array(values, float)
        return self._uniform[quality]

    def at(self, quality: _Quality, table: TargetTable, hits: Hits) -> Floats:
        """(H,): the value at each hit."""
        # Most targets have one value all over.
        values = self.uniform(quality).take(table.kind).take(hits.target)

        # On the others it is that of the face's material.
        varying = np.flatnonzero(np.isnan(values))
        if not len(varying):
            return values
        for kind, rows in rows_by_kind(table, self.kinds, hits.target[varying]):
            rows = varying[rows]
            numbers = material_numbers(kind, hits.face[rows])
            for number in np.unique(numbers).tolist():
                own = rows[numbers == number]
                texture = getattr(kind.materials[number], quality)
                uvs = texture_uvs(kind, uv_maps_of(texture), table, hits, own)
                values[own] = value_at(texture, uvs)
        return values

    def intensities(self, table: TargetTable, hits: Hits) -> Floats:
        """(H,): what a matt surface sends back toward the ray, from 0 to 1."""
        # Apply Lambert's cosine law, to the power that arrives.
        intensity = self.at("albedo", table, hits)
        intensity *= abs(dots(hits.normal, hits.direction))
        intensity.clip(0, 1, out=intensity)
        return intensity * hits.power if "power" in hits.extras else intensity

    def classes(self, table: TargetTable, targets: Indices) -> Integers:
        """The semantic class of each of these targets."""
        if not self._class_of_kind.any():
            return np.zeros(len(targets), np.int32)
        return self._class_of_kind.take(table.kind).take(targets)

    @cached_property
    def _class_of_kind(self) -> Integers:
        return np.array([kind.semantic_class if kind else 0 for kind in self.kinds], np.int32)

    @cached_property
    def has_holes(self) -> bool:
        return not (self.uniform("alpha") >= 1).all()

    @cached_property
    def alpha_warnings(self) -> list[str]:
        absorbers = [kind for kind in self.kinds if kind and kind.surface == "absorb"]
        doubts = (material.doubt for kind in absorbers for material in kind.materials)
        return list(dict.fromkeys(filter(None, doubts)))

    def are_holes(self, table: TargetTable, query: Query, hits: Hits) -> Flags:
        """(H,): whether each hit's ray passes through. Alpha is the chance that it does not."""
        alpha = self.at("alpha", table, hits)
        is_hole = alpha <= 0
        partial = np.flatnonzero((alpha > 0) & (alpha < 1))
        if len(partial):
            is_hole[partial] = _lots(query, hits[partial]) >= alpha[partial]
        return is_hole


def _uniform_value(kind: Target | None, quality: _Quality) -> float:
    if kind is None:
        return np.nan
    # What was made a mirror or glass is that all over, whatever its material.
    is_overruled = quality != "albedo" and kind.surface != "absorb"
    materials = (PLAIN,) if is_overruled or not kind.materials else kind.materials
    if kind.shading is None or kind.shading.materials is None:
        materials = materials[:1]
    value, *others = {getattr(material, quality) for material in materials}
    return value if isinstance(value, float) and not others else np.nan


def _lots(query: Query, hits: Hits) -> Floats:
    """A number in [0, 1) for each hit. Only its ray and its face decide it, so casts repeat."""
    origins, directions = query.rows(hits.ray).unit_rays()
    counter = np.zeros(len(hits), np.uint64)
    for column in (*origins.T, *directions.T, hits.target, hits.face, hits.front):
        counter = (counter ^ column.astype(np.float64).view(np.uint64)) * _STIRRING
        counter ^= counter >> np.uint64(32)
    return random_shares(counter, seed=0)
