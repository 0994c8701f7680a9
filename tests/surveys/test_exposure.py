"""Sky view, sun hours and coverage."""

import datetime
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from pvlib.solarposition import spa_python

from raypoly_addon import Mesh, World, surveys
from raypoly_addon.surveys import Viewpoint
from support.shapes import CUBE_FACES, affine, rotation
from support.surveys import block, box_corners, ground, wall

PLACES = [(51.5, -0.1), (-33.9, 151.2), (1.3, 103.8), (78.2, 15.6), (-77.8, 166.7), (21.3, -157.9)]


def test_a_wall_on_the_ground_sees_half_the_sky(engine, rng):
    matrix = affine(rotation(rng), (5, 2, 1))
    world = World([target.placed(matrix) for target in (wall(0, 1), ground())])
    assert surveys.sky_view(world, "Wall", 0.4, engine=engine).value == pytest.approx(0.5, abs=0.01)


def test_a_street_canyon(engine):
    height, sides = 3, [wall(x, -x, 3, 1e4, "Side") for x in (-1, 1)]
    world = World([ground(1, "Street"), wall(-1 + 1e-9, 1, height), ground(), *sides])
    street = surveys.sky_view(world, "Street", 0.4, engine=engine)
    gaps = 1 + street.position[:, :1] * [1, -1]
    assert street.value == pytest.approx((gaps / np.hypot(gaps, height)).mean(axis=1), abs=0.01)
    side = surveys.sky_view(world, "Wall", 0.5, engine=engine)
    above = height - side.position[:, 2]
    assert side.value == pytest.approx((1 - above / np.hypot(above, 2)) / 2, abs=0.01)


@pytest.mark.parametrize("kind", ["apart", "flipped", "joined"])
def test_what_stands_on_the_ground_has_no_sky_beneath_it(kind, engine):
    floor, house = ground(5).vertices, box_corners(0, 1)
    targets = {
        "apart": [block(0, 1), ground()],
        "flipped": [block(0, 1), Mesh(floor, [(3, 2, 1, 0)])],
        "joined": [Mesh([*house, *floor], [*CUBE_FACES, (8, 9, 10, 11)])],
    }
    survey = surveys.sky_view(World(targets[kind]), 0, 0.5, rays=16, engine=engine)
    assert survey.is_covered[survey.face == 4].all() and set(survey.value[survey.face == 5]) == {1}


def test_both_sides_of_a_doubled_face_see_the_sky(engine):
    sheet = Mesh(ground(1).vertices, [(0, 1, 2, 3), (3, 2, 1, 0)])
    assert set(surveys.sky_view(World([sheet]), 0, 1, rays=16, engine=engine).value) == {1}


def test_memory_does_not_grow_with_the_rays(kernels):
    world, peaks = World([block(0, 1), ground()]), []
    for rays in (2_000, 20_000):
        tracemalloc.start()
        survey = surveys.sky_view(world, "Part", 0.3, rays=rays, engine="compiled")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert survey.ray_count > 1e6 and peaks[1] < 1.2 * peaks[0]


def pvlib_suns(times, latitude, longitude):
    found = spa_python(times, latitude, longitude)
    up, round_ = np.radians(found[["elevation", "azimuth"]].to_numpy().T)
    return np.column_stack([np.cos(up) * np.sin(round_), np.cos(up) * np.cos(round_), np.sin(up)])


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("year", [1950, 2026, 2080])
def test_the_sun_is_where_pvlib_has_it(place, year):
    times = pd.date_range(f"{year}-01-01", f"{year}-12-31", freq="433min")
    gaps = surveys.sun_directions(times.to_numpy(), *place) - pvlib_suns(times, *place)
    assert np.degrees(np.linalg.norm(gaps, axis=1).max()) < 0.015


@pytest.mark.parametrize("latitude, june, december", [(80, 24, 0), (-80, 0, 24), (90, 24, 0)])
def test_polar_day_and_night(latitude, june, december, engine):
    for day, hours in (("2026-06-21", june), (355, december)):
        survey = surveys.sun_hours(World([ground(1)]), 0, latitude, 15, day, day, 1, engine=engine)
        assert survey.value == pytest.approx(hours)


@pytest.mark.parametrize("place", PLACES[:2])
@pytest.mark.parametrize("days", [1, 120])
def test_walls_and_a_shaded_yard_get_the_hours_that_pvlib_gives(place, days, engine):
    first, north = datetime.date(2026, 2, 10), 30
    start = pd.Timestamp(first) - pd.Timedelta(hours=place[1] / 15)
    suns = pvlib_suns(pd.date_range(start, periods=days * 360, freq="4min"), *place)
    turn = (suns[:, 0] + 1j * suns[:, 1]) * np.exp(1j * np.radians(north))
    x, z = turn.real, suns[:, 2]
    world = World([ground(0.1, "Yard"), wall(1, -1, 2, 1e6), block(-1e9 - 1, -1e9)])
    last = first + datetime.timedelta(days - 1)
    for name, lit in (("Yard", z > 2 * x), ("Wall", x < 0)):
        survey = surveys.sun_hours(
            world, name, *place, first, last, 1e7, north=north, engine=engine
        )
        assert survey.value[0] == pytest.approx((lit & (z > 0)).sum() / 15, abs=0.1 * days)


def test_days_without_a_year_run_over_new_year():
    world = World([ground(1)])
    assert surveys.sun_hours(world, 0, -85, 0, "12-30", "01-02", 5).value == pytest.approx(96)
    for days, words in ((("2026-03-02", "2026-03-01"), "before"), (("02-30", 9), "first day")):
        with pytest.raises(ValueError, match=words):
            surveys.sun_hours(world, 0, 0, 0, *days)
    with pytest.raises(ValueError, match="latitude must be from -90 to 90"):
        surveys.sun_hours(world, 0, 120, 0, 1, 1)


def test_coverage_counts_those_that_see_within_their_fields(engine):
    world = World(
        [
            ground(4),
            block((-1, -1, 1), (1, 1, 1.5)),
            ground(9).placed(affine(None, (0, 0, 3)), "Roof"),
        ]
    )
    views = [
        (0, 0, 3),
        (0, 0, -3),
        Viewpoint((3, 3, 1), angle=60),
        Viewpoint((-3, 3, 1), frame=(-0.5, -0.1, 0.2, 0.6)),
        Viewpoint((3, -3, 4), frame=(-0.5, -0.5, 0.5, 0.5), clip=(1.5, 9), is_parallel=True),
        Viewpoint((0, 0, 1), is_parallel=True),
    ]
    survey = surveys.coverage(world, "Ground", views, 0.11, engine=engine)
    x, y, _ = survey.position.T
    seen = [np.fmax(abs(x), abs(y)) > 2, np.hypot(x - 3, y - 3) < np.tan(np.pi / 6)]
    seen.append((x > -3.5) & (x < -2.8) & (y > 2.9) & (y < 3.6))
    seen.append(np.fmax(abs(x - 3), abs(y + 3)) < 0.5)
    assert np.array_equal(survey.value, np.sum(seen, axis=0)) and all(map(np.any, seen))
    plain = surveys.coverage(world, "Ground", np.array([(0, 0, 3)] * 2), 0.11, engine=engine)
    assert np.array_equal(plain.value, 2 * seen[0])
    for bad in ([], [(1, 2)], [(0, np.nan, 0)]):
        with pytest.raises(ValueError, match="viewpoint"):
            surveys.coverage(world, "Ground", bad)
