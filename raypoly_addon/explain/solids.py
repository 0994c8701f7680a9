"""The working of one ray against a solid: each part's spans, and what they come to."""

from collections.abc import Iterator
from typing import NamedTuple

from ..casting.world import World
from ..support.arrays import Array
from ..targets.solid import Solid
from ..targets.target import Target

_MOST_STEPS = 40


class Step(NamedTuple):
    depth: int  # 0 for the solid itself
    name: str
    operation: str  # how it is combined with the parts before it; "" for the first
    spans: list[tuple[float, float]]


class SolidWorking(NamedTuple):
    steps: list[Step]  # each solid follows its parts
    left_out: int


def explain_solid(solid: Solid, origin: Array, direction: Array) -> SolidWorking:
    nodes = list(_nodes(solid, 0, ""))
    shown = nodes[:-1][: _MOST_STEPS - 1] + nodes[-1:]
    world = World([Solid("union", [node]) for node, _, _ in shown], engine="numpy")
    spans = world.spans(origin, direction, engine="numpy")
    steps = []
    for index, (node, depth, operation) in enumerate(shown):
        own = spans[spans.target == index]
        stretches = list(zip(own.enter.tolist(), own.leave.tolist(), strict=True))
        steps.append(Step(depth, node.name, operation, stretches))
    return SolidWorking(steps, len(nodes) - len(shown))


def _nodes(node: Target, depth: int, operation: str) -> Iterator[tuple[Target, int, str]]:
    if isinstance(node, Solid):
        for number, part in enumerate(node.parts):
            yield from _nodes(part.within(node), depth + 1, node.operation if number else "")
    yield node, depth, operation
