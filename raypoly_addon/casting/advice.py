"""What to try when a cast finds nothing."""

import numpy as np

from .jobs import Result


def advice_for(result: Result) -> str:
    """Or "" if a ray hit something."""
    if result.blocked_count:
        return ""
    options = result.options
    sources = result.sources.each
    if not result.world.table:
        return "There are no targets: add or unhide one, or look at Options > Targets and Ignore"
    if outward := [source.name for source in sources if source.domain and not source.inward]:
        return (
            f"The rays of '{outward[0]}' go outward and meet nothing: "
            "turn on Inward to cast through it"
        )
    if all(len(passed) == len(result.world.table) for passed in result.passed):
        return "The source is the only target, and its rays pass through it: add a target"
    tries = ["raise Options > Max Distance"] * bool(options.max_distance < np.inf)
    tries += ["turn off Skip Back Faces"] * options.skip_back_faces
    if any(source.picture for source in sources):
        tries.append("bring a target into view and within the clip range")
    elif any(source.owner for source in sources):
        tries.append(
            "turn the source to a target: rays go along its +Z, or a camera's or light's -Z"
        )
    else:
        tries.append("check that the rays are in the scene's units and point at a target")
    return f"No ray hit anything: {', or '.join(tries)}"
