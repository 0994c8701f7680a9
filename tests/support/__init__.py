import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SAMPLES = sorted((ROOT / "sample_blends").glob("*.blend"))
RELEASES = sorted((ROOT / "tests" / "promises").glob("*.*.*/"))


def require(found, what):
    """Skip where something optional is missing, but never in CI."""
    import pytest  # Blender's own Python, which also imports this package, may lack it

    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")
    return found
