import shutil

import pytest
from real_blender.profile import Profile, find_blender
from real_blender.window import PROGRAMS, Window
from zips import build_zip

from support import ROOT, require


@pytest.fixture(scope="session")
def blender():
    return require(find_blender(), "a Blender executable, in $BLENDER or on PATH")


@pytest.fixture(scope="session")
def archive(tmp_path_factory):
    return build_zip(tmp_path_factory.mktemp("dist"))


@pytest.fixture(scope="session")
def profile(blender, archive, tmp_path_factory):
    """A clean profile with the zip installed."""
    installed = Profile(blender, tmp_path_factory.mktemp("profile"))
    installed.install(archive)
    return installed


@pytest.fixture
def window_size():
    return 1400, 900


@pytest.fixture
def new_window(profile, window_size):
    """Blender's start-up scene, a cube, as a new user finds it."""
    require(all(map(shutil.which, PROGRAMS)), " and ".join(PROGRAMS))
    with Window(profile, window_size) as opened:
        opened.run(f"sys.path.append({str(ROOT / 'tests')!r})")
        opened.run("def state(): return addon.blender.runtime.state.state_of(bpy.context.scene)")
        # Smoothing takes most of a software renderer's time.
        opened.run("bpy.context.preferences.system.viewport_aa = 'OFF'")
        opened.run("bpy.context.preferences.system.use_overlay_smooth_wire = False")
        yield opened
        assert "Traceback" not in opened.log, opened.log


@pytest.fixture
def window(new_window):
    """With the RayPoly tab showing, and only hits drawn, in magenta."""
    new_window.run(
        """
        space.overlay.show_cursor = space.overlay.show_floor = False
        bpy.ops.object.select_all(action="DESELECT")
        scene.raypoly.hit_color, scene.raypoly.point_size = (1, 0, 1, 1), 10
        scene.raypoly.show_normals = scene.raypoly.show_rays = scene.raypoly.show_misses = False
        """
    )
    new_window.show_tab()
    return new_window
