"""The working of one ray against a solid: each part's spans, and what they come to."""

from collections.abc import Iterator
from typing import NamedTuple

from ..casting.world import World
from ..support.arrays import Floats
from ..targets.solid import Solid
from ..targets.target import Target

_MOST_STEPS = 40


class Step(NamedTuple):
    """Where the ray is inside one node of the CSG tree."""

    depth: int  # 0 for the solid itself
    name: str
    operation: str  # how it is combined with the parts before it; "" for the first
    spans: list[tuple[float, float]]  # the distances at which the ray enters and leaves


class SolidWorking(NamedTuple):
    steps: list[Step]  # each solid follows its parts
    left_out: int  # how many nodes there was no room for


class _Node(NamedTuple):
    target: Target  # placed in the world
    depth: int
    operation: str


def explain_solid(solid: Target, origin: Floats, direction: Floats) -> SolidWorking:
    """The spans of one ray in each node of a solid's tree. Of a large tree, only the first few."""
    # The solid itself comes last, and is always shown.
    *parts, root = _nodes_under(_Node(solid, depth=0, operation=""))
    shown = [*parts[: _MOST_STEPS - 1], root]

    # Make each node a target. In a union of one, a leaf has the inside that it has as a part.
    world = World([Solid("union", [node.target]) for node in shown], engine="numpy")
    spans = world.spans(origin, direction, engine="numpy")

    steps = []
    for index, node in enumerate(shown):
        own = spans[spans.target == index]
        ends = list(zip(own.enter.tolist(), own.leave.tolist(), strict=True))
        steps.append(
            Step(depth=node.depth, name=node.target.name, operation=node.operation, spans=ends)
        )
    return SolidWorking(steps, left_out=len(parts) + 1 - len(shown))


def _nodes_under(node: _Node) -> Iterator[_Node]:
    """The nodes of its parts, depth first, and then the node itself."""
    target = node.target
    if isinstance(target, Solid):
        for number, part in enumerate(target.parts):
            operation = target.operation if number > 0 else ""
            yield from _nodes_under(_Node(part.within(target), node.depth + 1, operation))
    yield node
