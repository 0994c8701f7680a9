"""Outputs that another program has open, which Windows then refuses to replace."""

import os
from pathlib import Path

import pytest

from raypoly_addon import Quadric, World
from raypoly_addon.cli import main
from raypoly_addon.files.hit_files import Choices, writing
from support.command import distances


@pytest.fixture
def hold(monkeypatch):
    """Has renaming over a file fail from now on, as it does on Windows."""
    held, replace = set(), os.replace

    def refusing(source, destination):
        if {Path(source).name, Path(destination).name} & held:
            raise PermissionError(13, "Access is denied")
        replace(source, destination)

    def hold(path):
        path.write_text("old")
        held.add(path.name)

    monkeypatch.setattr(os, "replace", refusing)
    return hold


@pytest.mark.parametrize(
    "arguments, name, held",
    [
        (["cast"], "hits.csv", "hits.csv"),
        (["cast", "--frames", "1-3"], "hits.csv", "hits_0003.csv"),
        (["cast"], "view.exr", "view_normal.exr"),
        (["measure", "--thickness"], "walls.csv", "walls.csv"),
    ],
)
def test_it_is_found_before_the_scene_is_even_opened(arguments, name, held, hold, tmp_path, capfd):
    hold(tmp_path / held)
    assert main([*arguments, "--out", str(tmp_path / name), "missing.blend"]) == 2
    assert f"{held}: it is open in another program" in capfd.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_one_that_is_opened_during_the_work_loses_nothing(hold, tmp_path):
    path = tmp_path / "hits.csv"
    hits = World([Quadric.from_equation("z = 2")]).cast((0, 0, 0), (0, 0, 1))
    (tmp_path / "hits (2).csv").write_text("older")
    with (
        pytest.raises(ValueError, match=r"open in another program.*Wrote hits \(3\).csv"),
        writing(path, Choices()) as writer,
    ):
        writer.add(hits)
        hold(path)
    assert distances((tmp_path / "hits (3).csv").read_text()) == [2]
    assert path.read_text() == "old" and len(list(tmp_path.iterdir())) == 3
