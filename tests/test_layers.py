"""Data flows one way, and the core stays free of the dashboard and of slow imports."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter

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
PAGE_LAYERS = ["runtime", "state", "widgets", "panels", "startup"]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import, which this test cannot follow"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_from_those_before_it(layer):
    allowed = {"common", "display", "errors", "messages", "version", *LAYERS[: LAYERS.index(layer) + 1]}
    found = [
        (path.name, name.split(".")) for path in (ROOT / "nts_core" / layer).rglob("*.py") for name in imports(path)
    ]
    assert found
    assert [(file, name) for file, name in found if name[0] in ("streamlit", "pages")] == []
    assert [(file, name) for file, name in found if name[0] == "nts_core" and not allowed & set(name[1:2])] == []


@pytest.mark.parametrize("layer", PAGE_LAYERS)
def test_a_layer_of_the_pages_imports_only_from_those_before_it(layer):
    allowed = PAGE_LAYERS[: PAGE_LAYERS.index(layer) + 1]
    found = [(path.name, name.split(".")) for path in (ROOT / "pages" / layer).rglob("*.py") for name in imports(path)]
    assert found
    assert [(file, name) for file, name in found if name[0] == "pages" and name[1] not in allowed] == []


def test_every_folder_has_its_place_among_the_layers():
    for package, layers in (("nts_core", [*LAYERS, "cli"]), ("pages", PAGE_LAYERS)):
        assert {path.parent.name for path in (ROOT / package).glob("*/*.py")} == set(layers)


@pytest.mark.parametrize("package", ["pages"])
def test_no_modules_import_each_other_in_a_cycle(package):
    paths = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (ROOT / package).rglob("*.py")
    }
    graph = {
        module: {name if name in paths else name.rpartition(".")[0] for name in imports(path)} & paths.keys()
        for module, path in paths.items()
    }
    assert any(graph.values())
    TopologicalSorter(graph).prepare()  # its error names the cycle


def test_no_page_imports_a_private_part_of_streamlit():
    public = ("streamlit.errors.", "streamlit.typing.")
    reaching = [
        (path.name, name)
        for path in (ROOT / "pages").rglob("*.py")
        for name in imports(path)
        if name.startswith("streamlit.") and not name.startswith(public)
    ]
    assert reaching == [], "look it up in pages/runtime/tuning.py, which does without what has been renamed"


def test_heavy_packages_load_only_when_used():
    script = (
        "import sys, nts_core as nts, nts_core.cli;"
        "nts.fit(nts.log_returns(nts.load_sample().prices[-200:]), 'SP500', volatility='ewma');"
        "print([name for name in ('streamlit', 'arch', 'cvxpy', 'yfinance') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).strip() == "[]"
