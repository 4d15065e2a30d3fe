"""Installs from a wheel, an sdist and a git URL, outside the checkout."""

import json
import os
import subprocess
import sys
import zipfile

import pytest

from support.shared import ROOT

pytestmark = pytest.mark.skipif(
    not os.environ.get("FEDREL_TEST_INSTALLS"),
    reason="slow, and downloads packages; set FEDREL_TEST_INSTALLS=1",
)


def run(*command, cwd):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_every_way_to_install_runs_the_demo_and_adds_one_top_level_name(tmp_path):
    run("git", "clone", "--quiet", ROOT, "clone", cwd=tmp_path)
    run(
        sys.executable,
        "-m",
        "build",
        "--sdist",
        "--wheel",
        "--outdir",
        "dist",
        "clone",
        cwd=tmp_path,
    )
    (wheel,), (sdist,) = (tmp_path.glob(f"dist/*.{suffix}") for suffix in ("whl", "tar.gz"))
    assert "cp311-abi3" in wheel.name
    assert {"fedrel/py.typed", "fedrel/report/templates/page.js"} <= set(
        zipfile.ZipFile(wheel).namelist()
    )

    run(sys.executable, "-m", "venv", "env", cwd=tmp_path)
    python = tmp_path / "env/bin/python"
    listing = "import importlib.metadata as m; print(*{f.parts[0] for f in m.files('fedrel')})"
    for source in (wheel, sdist, f"git+{ROOT.as_uri()}"):
        run(python, "-m", "pip", "install", "--quiet", source, cwd=tmp_path)
        names = run(python, "-c", listing, cwd=tmp_path).split()
        assert [name for name in names if name != ".." and "dist-info" not in name] == ["fedrel"]
        answer = json.loads(run(python.with_name("fedrel"), "demo", "--json", cwd=tmp_path))
        assert 0 < answer["unreliability"]["lower"] < answer["unreliability"]["upper"] < 1.1e-6
        run(python, "-m", "pip", "uninstall", "--quiet", "--yes", "fedrel", cwd=tmp_path)
