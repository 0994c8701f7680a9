"""The samples, the docs and the layout."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import bpy
import pytest
import zstandard

import raypoly_addon
from support import RELEASES, ROOT, SAMPLES

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
samples = pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)


def code_blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.S)


@pytest.mark.parametrize(
    "path", [*SAMPLES, *(r / "everything.blend" for r in RELEASES)], ids=lambda path: path.stem
)
def test_a_blend_is_compressed_from_4_2_and_holds_no_local_path(path):
    with zstandard.ZstdDecompressor().stream_reader(
        path.read_bytes(), read_across_frames=True
    ) as stream:
        data = stream.read()
    assert data.startswith(b"BLENDER-v402")
    assert not re.findall(
        rb"/(?:home|root|Users|tmp)\b[ -~]*|[A-Z]:\\\w+|[ -~]*sample_blends", data
    )


@samples
def test_a_sample_opens_ready_to_cast(path, scene):
    bpy.ops.wm.open_mainfile(filepath=str(path))
    bpy.ops.raypoly.cast()
    result = bpy.context.scene.raypoly.result
    assert len(result.hits) > 100 and not result.world.warnings


def test_the_demo_prints_hits_on_polygons_and_quadrics():
    command = [sys.executable, "-m", "tools.demo"]
    printed = subprocess.check_output(command, cwd=ROOT, text=True)
    assert re.search(r"Concave Star +polygon 0", printed) and re.search(r"Sphere +quadric", printed)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if code_blocks(p, "python")], ids=lambda p: p.name
)
def test_python_examples_print_what_their_comments_say(page, scene, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for code in code_blocks(page, "python"):
        if "bl_ext" not in code:  # the executable's tests run those
            exec(code, names)
            printed = capsys.readouterr().out.splitlines()
            assert set(re.findall(r"print\(.*\)  # (.*)", code)) <= set(printed)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / name if name else page
        assert path.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w ]", "", h.lower()).replace(" ", "-") for h in headings]


def test_only_the_blender_folder_needs_blender():
    package = ROOT / "raypoly_addon"
    files = [path.relative_to(ROOT).with_suffix("") for path in package.rglob("*.py")]
    modules = [".".join(p.parts) for p in files if "blender" not in p.parts and p.name[:2] != "__"]
    blocked = "import sys; sys.modules.update(dict.fromkeys(['bpy', 'mathutils', 'gpu']))"
    done = subprocess.run(
        [sys.executable, "-c", f"{blocked}; import {', '.join(modules)}"], cwd=ROOT
    )
    assert done.returncode == 0 and len(modules) > 40


def test_the_version_numbers_agree():
    manifest, project = (
        tomllib.loads(Path(ROOT, name).read_text())
        for name in ("blender_manifest.toml", "pyproject.toml")
    )
    assert manifest["version"] == project["project"]["version"] == raypoly_addon.__version__


def test_ci_runs_each_command_of_the_readme_as_it_is_written():
    commands = "".join(code_blocks(ROOT / "README.md", "sh")).splitlines()
    lines = [line.strip() for line in (ROOT / ".ci" / "run").read_text().splitlines()]
    assert "python3 tools/dev.py test" in commands and set(commands) <= set(lines)
