"""Closing a surface that was made in sheets, whose borders follow one curve with other vertices."""

import numpy as np

from ...geometry.vectors import dots
from ...support.arrays import Array

Face = list[int]
_POINTS_AT_ONCE = 256
_FURTHEST = 0.5  # from an edge, in lengths of it


def stitched(vertices: Array, faces: list[Face], sheets: Array) -> tuple[list[Face], list[int]]:
    """Faces with no border, and for each the number of a face that it came from or lies beside."""
    size = np.ptp(vertices, axis=0).max()
    keys = np.round(vertices / size * 1e6 + 0.123).astype(np.int64)
    _, first, which = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    welded = first[which.ravel()].tolist()
    faces = [_without_repeats([welded[v] for v in face]) for face in faces]
    faces = _with_neighbours_vertices(vertices, faces, sheets)
    origins = [i for i, face in enumerate(faces) if len(face) >= 3]
    fills = _loops(_borders(faces))
    return [*(faces[i] for i in origins), *(loop for loop, _ in fills)], origins + [
        i for _, i in fills
    ]


def _without_repeats(face: Face) -> Face:
    kept = [v for v, previous in zip(face, face[-1:] + face[:-1], strict=True) if v != previous]
    return kept if len(kept) >= 3 else []


def _borders(faces: list[Face]) -> list[tuple[int, int, int]]:
    """The start, end and face of each edge that no other face runs back over."""
    waiting: dict[tuple[int, int], list[int]] = {}
    for number, face in enumerate(faces):
        for a, b in zip(face, face[1:] + face[:1], strict=True):
            if waiting.get((b, a)):
                waiting[b, a].pop()
            else:
                waiting.setdefault((a, b), []).append(number)
    return [(a, b, number) for (a, b), numbers in waiting.items() for number in numbers]


def _with_neighbours_vertices(vertices: Array, faces: list[Face], sheets: Array) -> list[Face]:
    """Put each border vertex into the nearest border edge of another sheet."""
    if not (borders := _borders(faces)):
        return faces
    starts, ends, owners = np.array(borders, np.int64).T
    steps = vertices[ends] - vertices[starts]
    sheet = sheets[owners]
    lengths = dots(steps, steps)
    additions: dict[int, list[tuple[float, int]]] = {}
    for first in range(0, len(starts), _POINTS_AT_ONCE):
        rows = np.arange(first, min(first + _POINTS_AT_ONCE, len(starts)), dtype=np.int64)
        offsets = vertices[starts[rows], None] - vertices[starts]
        shares = np.einsum("pej,ej->pe", offsets, steps) / lengths
        gaps = ((offsets - shares.clip(0, 1)[..., None] * steps) ** 2).sum(axis=2)
        gaps[(sheet[rows, None] == sheet) | (gaps > _FURTHEST**2 * lengths)] = np.inf
        for row, edge in enumerate(gaps.argmin(axis=1).tolist()):
            vertex = int(starts[rows[row]])
            if 0 < gaps[row, edge] + (0 < shares[row, edge] < 1) < np.inf:
                additions.setdefault(edge, []).append((shares[row, edge], vertex))
    faces = [list(face) for face in faces]
    for edge, added in additions.items():
        face = faces[owners[edge]]
        fresh = [v for v in dict.fromkeys(v for _, v in sorted(added)) if v not in face]
        place = face.index(starts[edge]) + 1
        face[place:place] = fresh
    return faces


def _loops(borders: list[tuple[int, int, int]]) -> list[tuple[Face, int]]:
    """Faces for the holes that are left, such as where three sheets meet."""
    back: dict[int, list[tuple[int, int]]] = {}
    for start, end, face in borders:
        back.setdefault(end, []).append((start, face))
    loops = []
    for beginning in back:
        path = [beginning]
        while back[path[-1]]:
            vertex, face = back[path[-1]].pop()
            if vertex in path:
                loops.append((path[path.index(vertex) :], face))
                del path[path.index(vertex) + 1 :]
            else:
                path.append(vertex)
    return loops
