"""Fitting boxes into float32 frames, and having trees built over them."""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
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
    BuiltTrees,
    aligned_rows,
    children_of,
)

_SAMPLES = (
    np.arange(15, dtype=np.int64) + 0.5
) / 15  # their median is in the bulk, wherever strays are
_LEAST_BULK = 1e-25  # pads stay within the range of float32
_FEW_TARGETS = 2  # trying each of so few is quicker than walking a tree


class Trees(NamedTuple):
    topology: BuiltTrees
    frames: Array  # (T, FRAME_WIDTH)
    boxes: Array  # (T, 6)


class TopTree(NamedTuple):
    nodes: Array  # its leaves are places; empty if all of them are loose
    frame: Array
    reach: float
    loose: Array  # the places beside the tree, which every ray tries
    height: int


def build_trees(
    boxes: Array, counts: Array, builder: Builder, progress: Progress = UNWATCHED
) -> Trees:
    """Over (6, N) boxes, tree after tree. Each tree has at least one."""
    starts = np.cumsum(counts, dtype=np.int64) - counts
    low = np.minimum.reduceat(boxes[:3], starts, axis=1)
    high = np.maximum.reduceat(boxes[3:], starts, axis=1)
    samples = boxes[:, starts[:, None] + (counts[:, None] * _SAMPLES).astype(np.int64)]
    centres = np.tile(_median(samples[:3] + samples[3:]) / 2, (2, 1))
    whole = np.vstack([low, high])
    scales = 1.0 / np.maximum(abs(whole - centres).max(axis=0), 1e-100)
    bulks = np.maximum(_median(abs(samples - centres[..., None]).max(axis=0)) * scales, _LEAST_BULK)

    def for_each_box(values: Array) -> Array:
        return values if len(counts) == 1 else values.repeat(counts)

    fitted = np.empty(boxes.shape, np.float32)
    scale = for_each_box(scales)
    for side, centre, row in zip(boxes, centres, fitted, strict=True):
        np.multiply(side - for_each_box(centre), scale, out=row, casting="same_kind")
    pads = (abs(fitted).max(axis=0) + for_each_box(bulks.astype(np.float32))) * STORED_PAD
    fitted[:3] -= pads
    fitted[3:] += pads
    leaf_sizes = _median((samples[3:] - samples[:3]).max(axis=0)) * scales
    frames = np.column_stack([*centres[:3], scales, bulks, leaf_sizes])
    return Trees(builder(fitted, counts, progress), frames, whole.T)


def _median(values: Array) -> Array:
    return np.sort(values)[..., len(_SAMPLES) // 2]


def top_tree(boxes: Array, used: Array, builder_for: BuilderChoice) -> TopTree:
    """Over the places that are used. `boxes` is (6, N), and may be endless."""
    in_tree = used & np.isfinite(boxes).all(axis=0)
    members = np.flatnonzero(in_tree)
    if len(members) <= _FEW_TARGETS:
        nodes = np.empty((0, NODE_WIDTH), np.float32)
        return TopTree(nodes, np.ones(FRAME_WIDTH), 0.0, np.flatnonzero(used), 0)
    counts = np.array([len(members)], np.int64)
    builder = builder_for(len(members))
    topology, frames, whole = build_trees(boxes.take(members, axis=1), counts, builder)
    nodes = aligned_rows(len(topology.nodes), NODE_WIDTH, np.float32)
    nodes[:] = topology.nodes
    children = children_of(nodes)
    instances = (
        members[topology.order].take(children >> KIND_BITS, mode="clip") << KIND_BITS | INSTANCE
    )
    children[:] = np.where(children & LEAF, instances, children | TOP_NODE)
    loose = np.flatnonzero(used & ~in_tree)
    return TopTree(nodes, frames[0], float(abs(whole).max()), loose, int(topology.heights[0]))
