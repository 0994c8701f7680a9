"""What the modules of `transport` are called with, made from plain targets and rays."""

import numpy as np
import pytest

from raypoly_addon import Mesh, World
from raypoly_addon.csg.intersector import Intersector
from raypoly_addon.engines.engine import Engine
from raypoly_addon.engines.query import plain_query
from raypoly_addon.targets.glasses import D_LINE

from .shapes import SQUARE
from .solids import box

DOWN = (0, 0, -1)
SLANTED = (0.6, 0, -0.8)  # its sine to the z axis is 0.6

# Formulas work out both sides of every choice, and the unused one may divide by 0. A `World` hides
# those warnings, so tests that go round it must do the same.
WITHOUT_FLOAT_WARNINGS = pytest.mark.filterwarnings("ignore:.* encountered in :RuntimeWarning")


def intersector_of(*targets):
    world = World(targets, engine="numpy")
    return Intersector(Engine(world.bvh, "auto", "numpy"), world.surfaces)


def rays_at(intersector, origins, directions):
    """A query, and a wavelength for each of its rays."""
    origins = np.array(origins, float, ndmin=2)
    directions = np.array(directions, float, ndmin=2)
    query = plain_query(origins, directions, intersector.engine.bvh)
    return query, np.full(len(origins), D_LINE)


def slab(top, bottom, **options):
    return box((-20, -20, bottom), (20, 20, top), **options)


def sheet(height, **options):
    """A wide, level square that faces up."""
    return Mesh(np.multiply(SQUARE, 10) + (0, 0, height), [range(4)], **options)
