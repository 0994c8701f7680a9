"""Getting the trees of a world's meshes into one store, building only those that are new."""

import weakref
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..support.arrays import Array
from ..support.locks import Lock
from ..support.progress import UNWATCHED, Progress
from ..targets.mesh.mesh import MeshGeometry
from ..targets.mesh.tiling import most_tiles
from . import morton
from .classic_tests import ClassicTests
from .nodes import BuilderChoice
from .store import Store

_FACES_AT_ONCE = 1 << 17  # small meshes are built together
_LEAST_USE = 0.4  # a store with less of its tiles in use is left, and can be freed


class _Lease:
    """Keeps a store for the next world, for as long as enough of its meshes are alive.

    After that it lasts only as long as the worlds that use it.
    """

    def __init__(self, store: Store) -> None:
        self.store = weakref.ref(store)
        self._kept: Store | None = None
        self._tiles_in_use = 0

    def count(self, tiles: int) -> None:
        """So many more are in use, or fewer."""
        self._tiles_in_use += tiles
        store = self.store()
        is_worth_keeping = store and self._tiles_in_use >= _LEAST_USE * store.tiles.size
        self._kept = store if is_worth_keeping and self._tiles_in_use else None


class _Home:
    """Where a mesh's tree is. It ends with the mesh, or when that moves to another store."""

    def __init__(self, lease: _Lease, number: int, tiles: int) -> None:
        self.lease = lease
        self.number = number
        lease.count(tiles)
        weakref.finalize(self, lease.count, -tiles).atexit = False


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
        housed, new = _sorted_by_store(meshes)
    to_build = sum(map(most_tiles, new))
    builder = builder_for(to_build) if new else morton.build_topology
    with _lock:
        housed, new = _sorted_by_store(meshes)
        sizes = {
            store: int(store.records["tiles"][list(numbers.values())].sum())
            for store, numbers in housed.items()
        }

        # Stay in the store that has most, unless this world would use little of it, or add so
        # much that the worlds before it would.
        store = max(sizes, key=lambda known: sizes[known], default=None)
        if store is None or sizes[store] < _LEAST_USE * max(store.tiles.size, to_build):
            store = Store()
        numbers = housed.pop(store, {})
        lease = _homes[next(iter(numbers))].lease if numbers else _Lease(store)
        store.reserve(to_build + sum(sizes[other] for other in housed))

        def move_in(arrivals: Sequence[MeshGeometry], instances: range) -> None:
            tile_counts = store.records["tiles"][instances.start : instances.stop].tolist()
            for mesh, number, tiles in zip(arrivals, instances, tile_counts, strict=True):
                numbers[mesh] = number
                _homes[mesh] = _Home(lease, number, tiles)

        for other, guests in housed.items():
            move_in(list(guests), store.copy_from(other, list(guests.values())))
        for batch, share in _batches(new, progress):
            move_in(batch, store.build(batch, builder, share))
        records = store.records[[numbers[mesh] for mesh in meshes]]
        return Pool(store, store.nodes.rows, store.tiles.rows, store.outlines.rows, records)


def _sorted_by_store(
    meshes: Sequence[MeshGeometry],
) -> tuple[dict[Store, dict[MeshGeometry, int]], list[MeshGeometry]]:
    """The meshes in each store, with their numbers there; and those that have no tree."""
    housed: dict[Store, dict[MeshGeometry, int]] = {}
    new = []
    for mesh in meshes:
        if (home := _homes.get(mesh)) and (store := home.lease.store()):
            housed.setdefault(store, {})[mesh] = home.number
        else:
            new.append(mesh)
    return housed, new


def _batches(
    meshes: list[MeshGeometry], progress: Progress
) -> Iterator[tuple[list[MeshGeometry], Progress]]:
    total = sum(len(mesh.counts) for mesh in meshes) or 1
    done = 0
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
            batch = []
            done = done + size
            size = 0
