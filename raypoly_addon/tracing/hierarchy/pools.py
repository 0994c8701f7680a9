"""Getting the trees of a world's meshes into one store, building only those that are new."""

import weakref
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...geometry.arithmetic import Array
from ...geometry.mesh import MeshGeometry
from ...geometry.tiling import most_tiles
from ...locks import Lock
from ...progress import UNWATCHED, Progress
from . import morton
from .classic import ClassicTests
from .nodes import BuilderChoice
from .store import Store

_FACES_AT_ONCE = 1 << 17  # small meshes are built together
_LEAST_USE = 0.4  # a store with less of its tiles in use is left, so that it can be freed


class _Home(NamedTuple):
    store: Store
    number: int


class Pool(NamedTuple):
    store: Store
    nodes: Array
    tiles: Array
    outlines: Array
    records: Array  # one for each mesh

    @property
    def classic(self) -> ClassicTests:
        return self.store.classic(self.tiles, self.outlines)


_homes: weakref.WeakKeyDictionary[MeshGeometry, _Home] = weakref.WeakKeyDictionary()
_lock = Lock()


def pool_of(
    meshes: Sequence[MeshGeometry], builder_for: BuilderChoice, progress: Progress = UNWATCHED
) -> Pool:
    """No mesh may be listed twice."""
    # Choosing may wait for the compiled engine, whose loading builds a mesh, so it comes first.
    with _lock:
        unbuilt = [mesh for mesh in meshes if mesh not in _homes]
    to_build = sum(map(most_tiles, unbuilt))
    builder = builder_for(to_build) if unbuilt else morton.build_forest
    with _lock:
        new: list[MeshGeometry] = []
        housed: dict[Store, dict[MeshGeometry, int]] = {}
        for mesh in meshes:
            if home := _homes.get(mesh):
                housed.setdefault(home.store, {})[mesh] = home.number
            else:
                new.append(mesh)
        sizes = {
            store: int(store.records["tiles"][list(numbers.values())].sum())
            for store, numbers in housed.items()
        }
        store = max(sizes, key=lambda known: sizes[known], default=None)
        if store is None or sizes[store] < _LEAST_USE * store.tiles.size:
            store = Store()
        numbers = housed.pop(store, {})
        store.reserve(to_build + sum(sizes[other] for other in housed))

        def move_in(arrivals: Sequence[MeshGeometry], places: range) -> None:
            for mesh, number in zip(arrivals, places, strict=True):
                numbers[mesh], _homes[mesh] = number, _Home(store, number)

        for other, guests in housed.items():
            move_in(list(guests), store.copy_from(other, list(guests.values())))
        for batch, share in _batches(new, progress):
            move_in(batch, store.build(batch, builder, share))
        records = store.records[[numbers[mesh] for mesh in meshes]]
        return Pool(store, store.nodes.rows, store.tiles.rows, store.outlines.rows, records)


def _batches(
    meshes: list[MeshGeometry], progress: Progress
) -> Iterator[tuple[list[MeshGeometry], Progress]]:
    total, done = sum(len(mesh.counts) for mesh in meshes) or 1, 0
    meshes = sorted(meshes, key=lambda mesh: mesh.triangles is None)
    batch: list[MeshGeometry] = []
    size = 0
    for mesh, following in zip(meshes, [*meshes[1:], None], strict=False):
        batch.append(mesh)
        size += len(mesh.counts) + 2  # so that a batch has fewer than 2^16 meshes
        if (
            following is None
            or size + len(following.counts) > _FACES_AT_ONCE
            or (following.triangles is None) != (mesh.triangles is None)
        ):
            yield batch, progress.part(done / total, (done + size) / total)
            batch, done, size = [], done + size, 0
