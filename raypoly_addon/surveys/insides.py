"""Which side of each sample its own solid is on."""

import numpy as np

from ..geometry.arithmetic import Array
from ..tracing.jobs import spread_sample
from .faults import fault_at, name_of
from .site import Site

_SAMPLES_CHECKED = 256


def depths(site: Site, origins: Array, directions: Array, targets: Array) -> Array:
    """How far each ray stays inside its target, which must be solid: 0 if it starts outside."""
    others = np.bincount(targets, minlength=len(site.others)) == 0
    spans = site.world.spans(origins, directions, engine=site.engine, ignore=others)
    spans = spans[(spans.enter == 0) & (spans.target == targets[spans.ray])]
    site.ray_count += len(origins)
    lengths = np.zeros(len(origins))
    lengths[spans.ray] = spans.leave
    return lengths


def depths_each_way(site: Site, rows: Array) -> tuple[Array, Array]:
    """Behind the samples, and in front of them."""
    some, lift = site.samples.rows(rows), site.lift[rows]
    behind, ahead = (
        depths(site, some.position + lift[:, None] * way, way, some.target)
        for way in (-some.normal, some.normal)
    )
    return behind + lift * (behind > 0), ahead + lift * (ahead > 0)


def report_inside_out(site: Site, rows: Array, outcome: str) -> None:
    targets = site.samples.target[rows]
    for target in np.unique(targets).tolist():
        some = site.samples.rows(rows[targets == target])
        text = f"{name_of(site.world, target)} is inside out"
        site.faults.append(fault_at(text, some.position, int(some.face[0]), outcome))


def check_facing(site: Site) -> None:
    """By a few of the samples on closed meshes."""
    samples = site.samples
    rows = spread_sample(len(samples.face), _SAMPLES_CHECKED)
    rows = rows[
        (samples.face[rows] >= 0) & site.world.layout.bodies.are_solid(samples.target[rows])
    ]
    if len(rows):
        behind, ahead = depths_each_way(site, rows)
        outcome = "values are for the side that its normals point to, within it"
        report_inside_out(site, rows[(ahead > 0) & (behind == 0)], outcome)
