"""What is shipped to a cluster's nodes needs little there. Import-linter can only forbid libraries by name."""

import ast
import sys

import pytest

from tests.support import ROOT


@pytest.mark.parametrize(
    ("folder", "allowed"),
    [
        ("estimators", {"estimators", "numpy", "scipy"}),
        ("workers", {"workers", "estimators", "numpy", "scipy"}),
        ("workers/system", set()),
    ],
)
def test_a_package_imports_only_what_it_may(folder, allowed):
    nodes = [node for file in (ROOT / folder).rglob("*.py") for node in ast.walk(ast.parse(file.read_bytes()))]
    modules = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    modules |= {node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level}
    assert {module.partition(".")[0] for module in modules} - sys.stdlib_module_names == allowed
