"""Fitting boxes into float32 frames, and having BVHs built over them."""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Flags, Floats, Indices, Integers, run_offsets
from ..support.progress import UNWATCHED, Progress
from .nodes import (
    FRAME_WIDTH,
    INSTANCE,
    KIND_BITS,
    LEAF,
    NODE_WIDTH,
    STORED_PAD,
    TOP_NODE,
    Builder,
    BuilderChoice,
    BuiltBVHs,
    aligned_rows,
    children_of,
)

# How far through a BVH's boxes it is sampled. The median is in the bulk, wherever strays are.
_SAMPLES = (np.arange(15, dtype=np.int64) + 0.5) / 15
_LEAST_BULK = 1e-25  # pads stay within the range of float32
_FEW_INSTANCES = 2  # trying each of so few is quicker than walking a BVH


class FramedBVHs(NamedTuple):
    """Several BVHs, with a row of `frames` and of `boxes` for each."""

    topology: BuiltBVHs
    frames: Floats  # (B, FRAME_WIDTH)
    boxes: Floats  # (B, 6): round all of each, before it was fitted to its frame


class TopBVH(NamedTuple):
    """The BVH over a world's instances."""

    nodes: Floats  # its leaves are instances; empty if all of them are loose
    frame: Floats
    reach: float  # the largest coordinate of any of its boxes
    loose: Indices  # the instances beside it, which every ray tries
    height: int


def build_bvhs(
    boxes: Floats, counts: Integers, builder: Builder, progress: Progress = UNWATCHED
) -> FramedBVHs:
    """BVHs over (6, N) boxes. Each has the next `counts` of them, and at least one."""
    starts = run_offsets(counts)
    low = np.minimum.reduceat(boxes[:3], starts, axis=1)
    high = np.maximum.reduceat(boxes[3:], starts, axis=1)
    whole = np.vstack([low, high])

    # Centre each frame on the bulk of its boxes, and scale it so that all fit within [-1, 1].
    sampled = starts[:, None] + (counts[:, None] * _SAMPLES).astype(np.int64)
    samples = boxes[:, sampled]
    centres = np.tile(_median(samples[:3] + samples[3:]) / 2, (2, 1))  # (6, B), as boxes are
    scales = 1.0 / np.maximum(abs(whole - centres).max(axis=0), 1e-100)
    sample_radii = abs(samples - centres[..., None]).max(axis=0)
    bulks = np.maximum(_median(sample_radii) * scales, _LEAST_BULK)
    leaf_sizes = _median((samples[3:] - samples[:3]).max(axis=0)) * scales
    frames = np.column_stack([*centres[:3], scales, bulks, leaf_sizes])

    def for_each_box(values: Floats) -> Floats:
        return values if len(counts) == 1 else values.repeat(counts)

    # Move the boxes into their frames, as float32.
    fitted = np.empty(boxes.shape, np.float32)
    scale = for_each_box(scales)
    for side, centre, fitted_side in zip(boxes, centres, fitted, strict=True):
        np.multiply(side - for_each_box(centre), scale, out=fitted_side, casting="same_kind")

    # Pad each by more than the rounding of its test.
    pads = (abs(fitted).max(axis=0) + for_each_box(bulks.astype(np.float32))) * STORED_PAD
    fitted[:3] -= pads
    fitted[3:] += pads
    return FramedBVHs(builder(fitted, counts, progress), frames, whole.T)


def _median(samples: Floats) -> Floats:
    return np.sort(samples)[..., len(_SAMPLES) // 2]


def build_top_bvh(boxes: Floats, used: Flags, builder_for: BuilderChoice) -> TopBVH:
    """The BVH over the instances that are `used`. One whose (6, N) box is endless stays loose."""
    is_member = used & np.isfinite(boxes).all(axis=0)
    members = np.flatnonzero(is_member)
    if len(members) <= _FEW_INSTANCES:
        return TopBVH(
            nodes=np.empty((0, NODE_WIDTH), np.float32),
            frame=np.ones(FRAME_WIDTH),
            reach=0.0,
            loose=np.flatnonzero(used),
            height=0,
        )

    # Build it as if it were a mesh's.
    counts = np.array([len(members)], np.int64)
    builder = builder_for(len(members))
    built = build_bvhs(boxes.take(members, axis=1), counts, builder)
    nodes = aligned_rows(len(built.topology.nodes), NODE_WIDTH, np.float32)
    nodes[:] = built.topology.nodes

    # Turn its tiles into instances, and its nodes into top nodes.
    children = children_of(nodes)
    instances = members[built.topology.order].take(children >> KIND_BITS, mode="clip")
    as_leaves = (instances << KIND_BITS) | INSTANCE
    children[:] = np.where(children & LEAF, as_leaves, children | TOP_NODE)
    return TopBVH(
        nodes=nodes,
        frame=built.frames[0],
        reach=float(abs(built.boxes).max()),
        loose=np.flatnonzero(used & ~is_member),
        height=int(built.topology.heights[0]),
    )
