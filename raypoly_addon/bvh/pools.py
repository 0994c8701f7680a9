"""Getting the BVHs of a world's meshes into one store, building only those that are new."""

import weakref
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..support.arrays import Array, Floats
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
        """Note that so many more of the store's tiles are in use, or fewer if negative."""
        self._tiles_in_use += tiles
        store = self.store()
        is_worth_keeping = store and self._tiles_in_use >= _LEAST_USE * store.tiles.size
        self._kept = store if is_worth_keeping and self._tiles_in_use else None


class _Home:
    """Where a mesh's BVH is. It ends with the mesh, or when that moves to another store."""

    def __init__(self, lease: _Lease, number: int, tiles: int) -> None:
        self.lease = lease
        self.number = number
        lease.count(tiles)
        weakref.finalize(self, lease.count, -tiles).atexit = False


class Pool(NamedTuple):
    """A store's tables as they were when a world was made, and that world's meshes in them."""

    store: Store
    nodes: Floats
    tiles: Floats
    outlines: Floats
    records: Array  # a `RECORD` for each of the world's meshes

    @property
    def classic(self) -> ClassicTests:
        return self.store.classic(self.tiles, self.outlines)


_homes: weakref.WeakKeyDictionary[MeshGeometry, _Home] = weakref.WeakKeyDictionary()
_lock = Lock()


def pool_of(
    meshes: Sequence[MeshGeometry], builder_for: BuilderChoice, progress: Progress = UNWATCHED
) -> Pool:
    """A pool with the BVH of each mesh, built if need be. No mesh may be listed twice."""
    # Choose the builder outside the lock. Choosing may wait for the compiled engine, whose loading
    # builds a mesh.
    with _lock:
        _, new = _sorted_by_store(meshes)
    tiles_to_build = sum(map(most_tiles, new))
    builder = builder_for(tiles_to_build) if new else morton.build_topology

    with _lock:
        # Look again, since another thread may have built or moved some meanwhile.
        housed, new = _sorted_by_store(meshes)
        tiles_in = {
            store: int(store.records["tiles"][list(numbers.values())].sum())
            for store, numbers in housed.items()
        }
        store = _choose_store(tiles_in, tiles_to_build)
        numbers = housed.pop(store, {})
        lease = _homes[next(iter(numbers))].lease if numbers else _Lease(store)
        store.reserve(tiles_to_build + sum(tiles_in[other] for other in housed))

        def move_in(arrivals: Sequence[MeshGeometry], added: range) -> None:
            tile_counts = store.records["tiles"][added.start : added.stop].tolist()
            for mesh, number, tiles in zip(arrivals, added, tile_counts, strict=True):
                numbers[mesh] = number
                _homes[mesh] = _Home(lease, number, tiles)

        # Copy the meshes that are in other stores, and build the new ones.
        for other, guests in housed.items():
            move_in(list(guests), store.copy_from(other, list(guests.values())))
        for batch, share in _batches(new, progress):
            move_in(batch, store.build(batch, builder, share))
        return Pool(
            store=store,
            nodes=store.nodes.rows,
            tiles=store.tiles.rows,
            outlines=store.outlines.rows,
            records=store.records[[numbers[mesh] for mesh in meshes]],
        )


def _choose_store(tiles_in: dict[Store, int], tiles_to_build: int) -> Store:
    """The store that has most of a world's tiles, or a new one.

    It is new if the world would use little of that store, or would add so much to it that the
    worlds before it would.
    """
    store = max(tiles_in, key=lambda known: tiles_in[known], default=None)
    if store is None or tiles_in[store] < _LEAST_USE * max(store.tiles.size, tiles_to_build):
        return Store()
    return store


def _sorted_by_store(
    meshes: Sequence[MeshGeometry],
) -> tuple[dict[Store, dict[MeshGeometry, int]], list[MeshGeometry]]:
    """The meshes in each store, with their numbers there; and those that have no BVH."""
    housed: dict[Store, dict[MeshGeometry, int]] = {}
    new = []
    for mesh in meshes:
        home = _homes.get(mesh)
        store = home.lease.store() if home else None
        if home and store:
            housed.setdefault(store, {})[mesh] = home.number
        else:
            new.append(mesh)
    return housed, new


def _batches(
    meshes: list[MeshGeometry], progress: Progress
) -> Iterator[tuple[list[MeshGeometry], Progress]]:
    """Yield the meshes that `Store.build` can take together, with their share of the progress."""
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
            done += size
            size = 0
