"""Running `raypoly` as a process."""

import csv
import io
import os
import subprocess
import sys

from . import ROOT

COMMAND = [sys.executable, "-m", "raypoly_addon"]
VARIABLES = {**os.environ, "PYTHONPATH": str(ROOT)}


def raypoly(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
    return subprocess.run([*COMMAND, *map(str, arguments)], env=VARIABLES, timeout=120, **options)


def column(text, name):
    return [row[name] for row in csv.DictReader(io.StringIO(text))]


def distances(text):
    return [float(cell or "nan") for cell in column(text, "distance")]


def complaint(done):
    """The one line of a command that failed as it should."""
    assert (done.returncode, done.stderr.count("\n")) == (2, 1), done.stderr
    return done.stderr
