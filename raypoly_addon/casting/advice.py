"""What to try when a cast finds nothing."""

import numpy as np

from .results import Result


def advice_for(result: Result) -> str:
    """A sentence on why no ray hit anything and what to change, or "" if one did."""
    if result.blocked_count:
        return ""
    if not result.world.table:
        return "There are no targets: add or unhide one, or look at Options > Targets and Ignore"

    for source in result.sources.each:
        goes_outward = source.domain and not source.inward
        if goes_outward:
            return (
                f"The rays of '{source.name}' go outward and meet nothing: "
                "turn on Inward to cast through it"
            )

    if all(len(passed) == len(result.world.table) for passed in result.passed):
        return "The source is the only target, and its rays pass through it: add a target"
    return f"No ray hit anything: {', or '.join(_things_to_try(result))}"


def _things_to_try(result: Result) -> list[str]:
    """For a cast with no one plain cause: the options that lose hits, and then the aim."""
    tries = []
    if result.options.max_distance < np.inf:
        tries.append("raise Options > Max Distance")
    if result.options.skip_back_faces:
        tries.append("turn off Skip Back Faces")

    sources = result.sources.each
    if any(source.picture for source in sources):
        tries.append("bring a target into view and within the clip range")
    elif any(source.owner for source in sources):
        tries.append(
            "turn the source to a target: rays go along its +Z, or a camera's or light's -Z"
        )
    else:
        tries.append("check that the rays are in the scene's units and point at a target")
    return tries
