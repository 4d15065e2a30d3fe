"""Reference data that is not part of the project. Tests that need it skip where it is absent."""

import json
import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("FEDREL_DATA", ROOT.parent / "shared" / "data"))

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason=f"no reference data at {DATA}")


def expected(name):
    return json.loads((DATA / name).read_text()) if DATA.is_dir() else []
