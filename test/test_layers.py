"""Imports point down the list of layers, never up."""

import ast
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

import kidnapped_pf

ROOT = Path(kidnapped_pf.__file__).parent
LAYERS = ["core", "formats", "sim", "udacity", "evaluation", "ros", "cli"]


def imports(layer):
    found = set()
    for file in (ROOT / layer).rglob("*.py"):
        package = ".".join(file.parent.relative_to(ROOT.parent).parts)
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                found |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package)
                found |= {f"{module}.{alias.name}" for alias in node.names}
    assert found
    return [name.split(".") for name in found]


@pytest.mark.parametrize("layer", LAYERS)
def test_no_layer_imports_from_above(layer):
    used = {parts[1] for parts in imports(layer) if parts[0] == "kidnapped_pf"}
    assert used <= {*LAYERS[: LAYERS.index(layer) + 1], "__version__"}
    assert ("rclpy" in {parts[0] for parts in imports(layer)}) == (layer == "ros")


def test_the_core_needs_only_numpy_and_scipy_and_has_no_clock_or_files():
    used = {parts[0] for parts in imports("core")}
    assert used - sys.stdlib_module_names == {"numpy", "scipy", "kidnapped_pf"}
    assert not used & {"time", "datetime", "os", "pathlib", "io"}
