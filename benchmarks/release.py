"""Builds an earlier release from this repository's history, to be measured beside the checkout."""

import subprocess
import sys
import tempfile
from pathlib import Path

RELEASE = "d259099"
_ROOT = Path(__file__).resolve().parents[1]


def installed_release() -> Path:
    """Returns the folder that has the release, and builds it the first time."""
    if not (folder := _ROOT / "build" / RELEASE).exists():
        with tempfile.TemporaryDirectory() as source:
            archive = subprocess.check_output(["git", "archive", RELEASE], cwd=_ROOT)
            subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
            install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps"]
            subprocess.run([*install, "--target", folder, source], check=True)
    return folder


def python_with(release: Path | None, *arguments: object) -> list[str]:
    """Returns a command for a Python that imports fedrel from this folder, or else the checkout."""
    paths = ":".join(map(str, filter(None, (release, _ROOT))))
    return ["env", f"PYTHONPATH={paths}", sys.executable, "-P", *map(str, arguments)]
