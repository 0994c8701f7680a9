"""Closing a surface that was made in sheets, whose borders follow one curve with other vertices."""

from typing import NamedTuple

import numpy as np

from ...geometry.vectors import dots
from ...support.arrays import Floats, Indices

Face = list[int]
_POINTS_AT_ONCE = 256
_FURTHEST = 0.5  # from an edge, in lengths of it


class _Border(NamedTuple):
    """An edge that no other face runs back over."""

    start: int
    end: int
    face: int


def weld(points: Floats, size: float, steps: float) -> tuple[Indices, Indices]:
    """Group the points (N, 3) that round alike, on a grid with so many steps in the length `size`.

    Returns the first point of each group, and the group of each point.
    """
    # The offset keeps round coordinates away from where the rounding changes.
    keys = np.round(points / size * steps + 0.123).astype(np.int64)
    _, first, group = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    return first, group.ravel()


def stitched(vertices: Floats, faces: list[Face], sheets: Indices) -> tuple[list[Face], list[int]]:
    """Faces with no border, and for each the number of a face that it came from or lies beside."""
    # Join the vertices that coincide, and give both sides of each seam the same ones.
    first, group = weld(vertices, size=float(np.ptp(vertices, axis=0).max()), steps=1e6)
    welded = first[group].tolist()
    faces = [_without_repeats([welded[v] for v in face]) for face in faces]
    faces = _with_neighbours_vertices(vertices, faces, sheets)

    # Drop the faces that closed up, and fill the holes that remain.
    origins = [i for i, face in enumerate(faces) if len(face) >= 3]
    closed = [faces[i] for i in origins]
    for loop, beside in _loops(_borders(faces)):
        closed.append(loop)
        origins.append(beside)
    return closed, origins


def _without_repeats(face: Face) -> Face:
    kept = [v for v, previous in zip(face, face[-1:] + face[:-1], strict=True) if v != previous]
    return kept if len(kept) >= 3 else []


def _borders(faces: list[Face]) -> list[_Border]:
    waiting: dict[tuple[int, int], list[int]] = {}
    for number, face in enumerate(faces):
        for a, b in zip(face, face[1:] + face[:1], strict=True):
            if waiting.get((b, a)):
                waiting[b, a].pop()
            else:
                waiting.setdefault((a, b), []).append(number)
    return [_Border(a, b, number) for (a, b), numbers in waiting.items() for number in numbers]


def _with_neighbours_vertices(vertices: Floats, faces: list[Face], sheets: Indices) -> list[Face]:
    """Put each border vertex into the nearest border edge of another sheet."""
    borders = _borders(faces)
    if not borders:
        return faces
    starts, ends, owners = np.array(borders, np.int64).T
    steps = vertices[ends] - vertices[starts]
    sheet = sheets[owners]
    squared_lengths = dots(steps, steps)

    # For each edge, list the vertices that it is nearest to, with their shares of its length.
    additions: dict[int, list[tuple[float, int]]] = {}
    for first in range(0, len(starts), _POINTS_AT_ONCE):
        rows = np.arange(first, min(first + _POINTS_AT_ONCE, len(starts)), dtype=np.int64)
        offsets = vertices[starts[rows], None] - vertices[starts]
        shares = np.einsum("pej,ej->pe", offsets, steps) / squared_lengths
        squared_gaps = ((offsets - shares.clip(0, 1)[..., None] * steps) ** 2).sum(axis=2)
        is_too_far = squared_gaps > _FURTHEST**2 * squared_lengths
        squared_gaps[(sheet[rows, None] == sheet) | is_too_far] = np.inf
        for row, edge in enumerate(squared_gaps.argmin(axis=1).tolist()):
            gap = squared_gaps[row, edge]
            share = shares[row, edge]
            is_at_an_end = gap == 0 and not 0 < share < 1
            if gap < np.inf and not is_at_an_end:
                additions.setdefault(edge, []).append((share, int(starts[rows[row]])))

    # Insert them in their order along the edge.
    faces = [list(face) for face in faces]
    for edge, added in additions.items():
        face = faces[owners[edge]]
        in_order = dict.fromkeys(vertex for _, vertex in sorted(added))
        after_start = face.index(starts[edge]) + 1
        face[after_start:after_start] = [vertex for vertex in in_order if vertex not in face]
    return faces


def _loops(borders: list[_Border]) -> list[tuple[Face, int]]:
    """A face for each hole, such as where three sheets meet, with the number of one beside it."""
    back: dict[int, list[tuple[int, int]]] = {}
    for start, end, face in borders:
        back.setdefault(end, []).append((start, face))

    # Walk backward along the borders, and cut off a loop whenever the path meets itself.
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
