"""The sidebar of a real window, by clicks and keys."""

# Pixels from the sidebar's left and the window's top.
TAB = 279, 253
JOBS = {"CAST": (42, 130), "MEASURE": (101, 130), "OPTICS": (160, 130), "SCAN": (219, 130)}
SOURCE = SCANNER = 55, 158
QUADRIC = OPTIC = 135, 158  # in Cast, and in Optics
LESSON = 215, 158
MIDDLE = 500, 300


def press(window, place, entry=None):
    """A button of the sidebar, and then that entry of its menu."""
    x, y = window.run("sidebar.x") + place[0], window.size[1] - place[1]
    window.click(x, y)
    if entry is not None:
        count = window.run("len(scene.objects)")
        window.click(x, y - 24 - 20 * entry)
        assert window.run("len(scene.objects)") > count


def open_tab(window, job=None):
    window.move(*MIDDLE)
    window.type("n")
    window.wait_for("(sidebar := next(r for r in area.regions if r.type == 'UI')).width > 250")
    window.wait_for("sidebar.x + sidebar.width <= area.x + area.width")
    press(window, TAB)
    assert window.run("sidebar.active_panel_category") == "RayPoly"
    if job:
        choose_job(window, job)


def choose_job(window, job):
    press(window, JOBS[job])
    assert window.run("scene.raypoly.job") == job


def type_in_view(window, keys):
    window.move(*MIDDLE)
    window.type(keys)
