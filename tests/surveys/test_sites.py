"""What a planner needs of sun and sky. Each site is also turned about the vertical, in float32."""

import numpy as np
import pandas as pd
import pytest
from pvlib.solarposition import spa_python

from raypoly_addon import Mesh, World, surveys
from support.shapes import CUBE_FACES, affine, moved
from support.surveys import block, ground, wall

BERLIN = 52.5, 13.4


@pytest.fixture(params=[0, 37], ids=["as given", "turned"])
def turn(request):
    return request.param


@pytest.fixture
def site(turn, kernels):
    cosine, sine = np.cos(np.radians(turn)), np.sin(np.radians(turn))
    pose = affine(np.array([(cosine, -sine, 0), (sine, cosine, 0), (0, 0, 1)]), (turn, -turn, 0))

    def world_of(*meshes):
        placed = []
        for mesh in meshes:
            faces = np.split(mesh.geometry.corners, mesh.geometry.starts[1:])
            points = moved(pose, mesh.vertices).astype(np.float32)
            placed.append(Mesh(points, faces, name=mesh.name, surface=mesh.surface))
        return World(placed)

    world_of.local = lambda points: moved(np.linalg.inv(pose), points)
    return world_of


NO_FLOOR = [face for number, face in enumerate(CUBE_FACES) if number != 4]
HOUSES = {
    "standing": lambda: block((-4.3, -3.3, 0), (4.3, 3.3, 6), "House"),
    "sunk": lambda: block((-4.3, -3.3, -2.1), (4.3, 3.3, 6), "House"),
    "without a floor": lambda: block((-4.3, -3.3, 0), (4.3, 3.3, 6), "House", NO_FLOOR),
}


@pytest.mark.parametrize("house", HOUSES)
@pytest.mark.parametrize("quantity", ["sun", "sky", "coverage"])
def test_covered_surface_counts_toward_no_figure(house, quantity, site, turn):
    world = site(ground(30), HOUSES[house]())
    survey = {
        "sun": lambda: surveys.sun_hours(world, [0, 1], *BERLIN, 80, 80, 1, north=turn, rays=24),
        "sky": lambda: surveys.sky_view(world, [0, 1], 1, rays=24, above_horizon=True),
        "coverage": lambda: surveys.coverage(world, [0, 1], [(turn, -turn - 20, 9)], 1),
    }[quantity]()
    x, y, z = site.local(survey.position).T
    is_under_house = (abs(x) < 4.2999) & (abs(y) < 3.2999) & (z < 1e-4)
    is_exposed = ~is_under_house & (z > -1e-4)
    assert np.array_equal(survey.is_covered, ~is_exposed) and not survey.warnings
    assert np.array_equal(survey.has_value, is_exposed) and is_exposed[survey.worst]

    areas, values = survey.area[is_exposed], survey.value[is_exposed]
    figures = survey.figures(threshold=0.6)
    assert figures.area == pytest.approx(60**2 + 2 * 6 * (8.6 + 6.6), rel=0.01)
    assert figures.mean == pytest.approx(np.average(values, weights=areas)) == survey.mean
    assert figures.marked_area == pytest.approx(areas[values < 0.6].sum()) != 0


def test_what_is_only_dark_is_not_covered(site, turn):
    # Under a canopy, and in a room whose one window looks north.
    canopy = Mesh(ground(25).vertices + (0, 0, 2), [(0, 1, 2, 3)], name="Canopy")
    room = block((-3, -3, 0), (3, 3, 1.9), "Room", [CUBE_FACES[i] for i in (0, 1, 2, 5)])
    for others in ([wall(0, 1), canopy], [room]):
        world = site(ground(2), *others)
        midday = {"hours": (10, 14), "utc_offset": 1, "north": turn, "rays": 8}
        survey = surveys.sun_hours(world, range(len(others)), *BERLIN, 172, 172, 1, **midday)
        assert not survey.is_covered.any() and (survey.value == 0).mean() > 0.8


def test_a_free_wall_sees_half_the_sky_above_the_horizon(site):
    world = site(wall(0, 1, height=10, length=10), ground(25))
    assert surveys.sky_view(world, "Wall", 3, above_horizon=True).value == pytest.approx(
        0.5, abs=0.01
    )
    assert not world.warnings
    survey = surveys.sky_view(world, "Wall", 3)
    assert survey.mean > 0.58 and "escaped downward" in survey.warnings[0]


@pytest.mark.parametrize("hours, utc_offset", [((9, 15), 1), ((6.5, 10), 2), ((9, 15), -3.5)])
@pytest.mark.parametrize("days", [1, 40])
def test_clock_hours_a_day_are_those_that_pvlib_gives(hours, utc_offset, days, site, turn):
    clock = pd.date_range("2026-02-10 00:01", periods=days * 720, freq="2min")
    clock = clock[(clock.hour + clock.minute / 60 >= hours[0]) & (clock.hour < hours[1])]
    sun = spa_python(clock - pd.Timedelta(hours=utc_offset), *BERLIN)
    east_minutes = 2 * ((sun["elevation"] > 0) & (sun["azimuth"] < 180)).sum()

    first, last = clock[0].date(), clock[-1].date()
    options = {"north": turn, "hours": hours, "utc_offset": utc_offset}
    for per_day in (False, True):
        survey = surveys.sun_hours(
            site(wall(0, 1)), 0, *BERLIN, first, last, 9, per_day=per_day, **options
        )
        in_all = survey.value[0] * (days if per_day else 1)
        assert in_all == pytest.approx(east_minutes / 60, abs=0.04 * days) and not survey.warnings


def test_a_clock_with_no_offset_is_named_and_bad_hours_are_refused():
    world = World([ground(1)])
    survey = surveys.sun_hours(world, 0, *BERLIN, 172, 173, 9, hours=(9, 15.5), per_day=True)
    assert survey.value == pytest.approx(6.5) and "taken as UTC+1" in survey.warnings[0]
    assert survey.quantity.conditions == [
        "52.5° N, 13.4° E",
        "2026-06-21 to 2026-06-22",
        "Mean for a day",
        "9:00 to 15:30, at UTC+1",
    ]
    for options in ({"hours": (15, 9)}, {"hours": 9}, {"hours": (0, np.nan)}, {"utc_offset": 60}):
        with pytest.raises(ValueError, match="hours"):
            surveys.sun_hours(world, 0, *BERLIN, 1, 1, **options)


def test_glass_can_let_the_sun_and_the_sky_through(site):
    glasshouse = block((-3, -3, -1), (3, 3, 3), "Glass", surface="glass")
    world, open_air = site(ground(1), glasshouse), site(ground(1))
    for measure in (
        lambda *where, **options: surveys.sun_hours(*where, *BERLIN, 80, 80, 1, rays=16, **options),
        lambda *where, **options: surveys.sky_view(*where, 1, rays=16, **options),
    ):
        assert not (measure(world, 0).value > 0).any()
        assert np.array_equal(
            measure(world, 0, through_glass=True).value, measure(open_air, 0).value
        )


def test_each_object_has_its_own_figures(site, turn):
    world = site(wall(0, 1, name="East"), wall(5, -1, 0.5, name="West"), ground(9))
    survey = surveys.sun_hours(world, range(3), *BERLIN, 80, 80, 0.4, north=turn, rays=64)
    objects = survey.by_object(threshold=5.5)
    assert list(objects) == ["West", "East", "Ground"]
    for target, name in enumerate(world.names):
        own = (survey.target == target) & survey.has_value
        values, areas = survey.value[own], survey.area[own]
        mean = np.average(values, weights=areas)
        expected = values.min(), mean, values.max(), areas.sum(), areas[values < 5.5].sum()
        assert objects[name] == pytest.approx(expected)
