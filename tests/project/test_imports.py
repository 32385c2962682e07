"""Imports run one way."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

import controllers
import vform_env
import vform_env.evaluation

ROOT = Path(__file__).parents[2]
SHARED = [
    "_registration",
    "checks",
    "vectors",
    "decision",
    "files",
    "plugins",
    "runner",
    "policies",
]
LAYERS = [*SHARED, "model", "envs", "rendering", "evaluation", "cli", "__main__", "__init__"]
# An environment must be able to render. This one module is its way to do so, and loads no pygame.
UPWARD = {("envs", "vform_env.rendering.display")}


def imports(package):
    """Yield each file of a package, with each module that it imports by its full name."""
    for path in sorted((ROOT / package).rglob("*.py")):
        parts = path.relative_to(ROOT).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((parts, alias.name, False) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), ".".join(parts[:-1]))
                names = [module] if node.module else [f"{module}.{it.name}" for it in node.names]
                yield from ((parts, name, node.level > 0) for name in names)


def test_each_layer_imports_only_from_those_below():
    faults, seen = [], 0
    for parts, module, _ in imports("vform_env"):
        top, layer, *_ = *module.split("."), None
        if top == "vform_env" and layer in LAYERS:
            seen += 1
            if LAYERS.index(layer) > LAYERS.index(parts[1]) and (parts[1], module) not in UPWARD:
                faults.append(("/".join(parts), module))
        elif top == "controllers":
            faults.append(("/".join(parts), module))
    assert not faults and seen > 100


def test_controllers_import_themselves_relatively_and_never_the_command():
    """A user's own controllers.py may hide the package's name."""
    faults = [
        ("/".join(parts), module)
        for parts, module, relative in imports("controllers")
        if module.startswith("vform_env.cli") or (module.startswith("controllers") and not relative)
    ]
    assert not faults


@pytest.mark.parametrize("package", [vform_env, vform_env.evaluation, controllers])
def test_every_public_name_is_in_the_manual(package):
    manual = "".join(path.read_text() for path in (ROOT / "docs").glob("*.md"))
    for name in package.__all__:
        assert getattr(package, name).__doc__ and name in manual, name
