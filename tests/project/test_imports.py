"""What import-linter cannot see."""

import re
from pathlib import Path

SOURCES = sorted((Path(__file__).parents[2] / "controllers").rglob("*.py"))


def test_controllers_import_themselves_relatively():
    """A user's own controllers.py may hide the package's name."""
    absolute = re.compile(r"^\s*(from|import) controllers\b", re.MULTILINE)
    assert SOURCES and not [path for path in SOURCES if absolute.search(path.read_text("utf-8"))]
