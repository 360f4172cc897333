"""The examples run, the reference is complete, and the links lead somewhere."""

import ast
import doctest
import importlib
import json
import re

import plotly.graph_objects as go
import pytest

import nts_core as nts
from tests.support import ROOT

DOCUMENTS = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_EXAMPLES = [
    path for path in sorted((ROOT / "nts_core").rglob("*.py")) if ">>>" in path.read_text(encoding="utf-8")
]


def test_the_library_reference_runs_and_names_everything():
    path = ROOT / "docs/library.md"
    result = doctest.testfile(str(path), module_relative=False, encoding="utf-8")
    assert (result.failed, result.attempted > 0) == (0, True)
    text = path.read_text(encoding="utf-8")
    assert [name for name in nts.__all__ if name != "__version__" and not re.search(rf"`{name}\b", text)] == []


@pytest.mark.parametrize("path", WITH_EXAMPLES, ids=lambda path: path.name)
def test_docstring_examples(path):
    result = doctest.testmod(importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts)))
    assert (result.failed, result.attempted > 0) == (0, True)


@pytest.mark.parametrize("document", DOCUMENTS, ids=lambda path: path.name)
def test_links(document):
    for target, anchor in re.findall(r"\]\(([\w./-]+)#?([\w-]*)\)", document.read_text(encoding="utf-8")):
        path = document.parent / target
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings], target


def test_the_tutorial_runs_and_each_result_shows_itself():
    cells = json.loads((ROOT / "docs/tutorial.ipynb").read_text(encoding="utf-8"))["cells"]
    names, shown = {}, []
    for cell in cells:
        if cell["cell_type"] == "code":
            *steps, last = ast.parse("".join(cell["source"])).body
            exec(compile(ast.Module(steps, []), "tutorial", "exec"), names)
            shown.append(eval(compile(ast.Expression(last.value), "tutorial", "eval"), names))
    assert sum(isinstance(each, go.Figure) and len(each.data) > 0 for each in shown) == 4
    assert f"CoCVaR {names['risk'].cocvar:.2%}" in names["risk"]._repr_html_()
    assert names["protected"].cocvar < names["unhedged"].cocvar
