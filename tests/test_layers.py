"""Data flows one way, and the core stays free of the dashboard and of slow imports."""

import ast
import subprocess
import sys

import pytest

from tests.support import ROOT

LAYERS = [
    "market",
    "holdings",
    "readers",
    "model",
    "risk",
    "optimisation",
    "portfolio",
    "validation",
    "workspace",
    "analysis",
    "report",
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import, which this test cannot follow"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_from_those_before_it(layer):
    allowed = {"common", "errors", "messages", "version", *LAYERS[: LAYERS.index(layer) + 1]}
    found = [
        (path.name, name.split(".")) for path in (ROOT / "nts_core" / layer).rglob("*.py") for name in imports(path)
    ]
    assert found
    assert [(file, name) for file, name in found if name[0] in ("streamlit", "pages")] == []
    assert [(file, name) for file, name in found if name[0] == "nts_core" and not allowed & set(name[1:2])] == []


def test_heavy_packages_load_only_when_used():
    script = (
        "import sys, nts_core as nts, nts_core.cli;"
        "nts.fit(nts.log_returns(nts.load_sample().prices[-200:]), 'SP500', volatility='ewma');"
        "print([name for name in ('streamlit', 'arch', 'cvxpy', 'yfinance') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).strip() == "[]"
