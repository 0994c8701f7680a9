"""What `raypoly measure` prints."""

from ..support.wording import coordinates, counted
from ..surveys.places import Place
from ..surveys.survey import Survey

_MOST_EDGES = 10  # that are listed


def summary_of(survey: Survey, below: float | None, min_area: float) -> str:
    """The figures of the whole, then those of each object, and then what is under `below`."""
    threshold = below or 0.0
    objects = survey.by_object(threshold, min_area)
    what = next(iter(objects)) if len(objects) == 1 else counted(len(objects), "object")
    samples = f"{counted(len(survey), 'sample')}, {survey.spacing:g} apart"
    lines = [f"{survey.quantity.title} of {what}: {samples}, {counted(survey.ray_count, 'ray')}"]

    if place := survey.worst_place(threshold, min_area):
        lines.append(f"least {place.value:.6g} at {_where(survey, place)}")
    if survey.has_value.any():
        median, most = survey.quantiles(0.5, 1)
        lines.append(f"median {median:.6g}, mean {survey.mean:.6g}, most {most:.6g}")
    lines.append(_areas(survey))

    if below is not None:
        marked = survey.figures(below, min_area).marked_area
        count = int(survey.marks(below, min_area).is_marked.sum())
        share = marked / (survey.measured_area or 1)
        lines.append(f"below {below:g}: area {marked:.6g}, {share:.1%}, {counted(count, 'sample')}")
        if survey.walls:
            lines += _regions(survey, below, min_area)

    if len(objects) > 1:
        for name, each in objects.items():
            values = f"least {each.least:.6g}, mean {each.mean:.6g}, most {each.most:.6g}"
            line = f"object {name}: {values if each.area else 'no value'}, area {each.area:.6g}"
            if below is not None and each.area:
                line += f", {each.marked_area / each.area:.1%} below"
            lines.append(line)
    if survey.quantity.conditions:
        lines.append("; ".join(survey.quantity.conditions).replace("°", ""))
    return "\n".join(lines) + "\n"


def _where(survey: Survey, place: Place) -> str:
    face = survey.face[place.row]
    name = survey.world.names[survey.target[place.row]]
    where = f"{coordinates(place.position, digits=6)} on {name}"
    return f"{where}, face {face}" if face >= 0 else where


def _areas(survey: Survey) -> str:
    text = f"area {survey.area.sum():.6g}"
    without = survey.area[~survey.has_value & ~survey.is_covered].sum()
    if without > 0:
        text += f", of which {without:.6g} has no value"
    if survey.is_covered.any():
        text += f", of which {survey.area[survey.is_covered].sum():.6g} is covered and left out"
    return text


def _regions(survey: Survey, below: float, min_area: float) -> list[str]:
    """Every wall and neck, and the first few edges."""
    regions = survey.regions(below, min_area)
    listed = regions[: len(survey.thin_regions(below, min_area)) + _MOST_EDGES]
    lines = [
        f"{region.kind} {region.least:.6g}, area {region.area:.4g}, "
        f"at {_where(survey, survey.place_of(region))}"
        for region in listed
    ]
    if rest := len(regions) - len(listed):
        lines.append(f"and {counted(rest, 'more edge')}")
    return lines
