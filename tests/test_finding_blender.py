"""Which Blender `tools/dev.py install` chooses when it is given none."""

from pathlib import Path

import install
import pytest


@pytest.mark.parametrize(
    "newest, other",
    [
        (
            "Program Files/Blender Foundation/Blender 5.3/blender.exe",
            "Program Files (x86)/Steam/steamapps/common/Blender/blender.exe",
        ),
        (
            "Program Files/Blender Foundation/Blender 4.10/blender.exe",
            "Program Files (x86)/Blender Foundation/Blender 4.2/blender.exe",
        ),
        ("user99/blender-5.0.1-linux-x64/blender", "user99/blender64/blender"),
        (
            "user99/Applications/Blender 5.2.app/Contents/MacOS/Blender",
            "user99/Applications/Blender 20240101.app/Contents/MacOS/Blender",
        ),
    ],
)
def test_the_highest_version_wins_whatever_other_digits_a_path_has(
    newest, other, tmp_path, monkeypatch
):
    for place in (newest, other):
        (tmp_path / place).parent.mkdir(parents=True)
        (tmp_path / place).touch(0o755)
    monkeypatch.setenv("ProgramFiles", str(tmp_path / "Program Files"))
    monkeypatch.setenv("ProgramFiles(x86)", str(tmp_path / "Program Files (x86)"))
    monkeypatch.setattr(Path, "home", lambda: tmp_path / "user99")
    ours = [Path(path) for path in install._usual_places() if str(tmp_path) in path]
    assert ours == [tmp_path / newest, tmp_path / other]
