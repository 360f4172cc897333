"""Reports word, tabulate, draw and write. Every figure in them is worked out by the analysis or below it."""

import ast
import importlib
import inspect

from nts_core.optimisation.constraints.registry import stated
from tests.support import ROOT

COMPUTING = tuple(f"nts_core.{layer}" for layer in ("model", "risk", "optimisation", "portfolio", "validation"))
# The ways to compute through an analysis, a model or a distribution that a report was handed.
METHODS = {"risk_of", "figures", "returns_of", "exposure", "loadings", "over", "marginal", "pdf", "cdf", "quantile"}
TEXT_TESTS = {"startswith", "endswith"}


def computing(source):
    """The functions and modules that ``source`` takes from the computing layers, and the methods it computes with."""
    found = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            found += [alias.name for alias in node.names if alias.name.startswith((*COMPUTING, "scipy"))]
        elif isinstance(node, ast.ImportFrom) and node.module.startswith((*COMPUTING, "scipy")):
            module = importlib.import_module(node.module)
            taken = {alias.name: getattr(module, alias.name, module) for alias in node.names}
            found += [name for name, thing in taken.items() if not is_type_or_constant(thing)]
        elif isinstance(node, ast.Call) and getattr(node.func, "attr", "") in METHODS:
            found.append(node.func.attr)
    return found


def is_type_or_constant(thing):
    """Listing the constraints that a policy states is reading, and no computing."""
    return thing is stated or inspect.isclass(thing) or not (callable(thing) or inspect.ismodule(thing))


def sources():
    return {path.name: path.read_text(encoding="utf-8") for path in (ROOT / "nts_core" / "report").rglob("*.py")}


def test_report_computes_nothing():
    assert {name: found for name, source in sources().items() if (found := computing(source))} == {}


def test_the_check_tells_computing_from_types():
    source = "from nts_core.risk.measures import TailRisk, tail_risk\nfrom nts_core.risk import stress\na.risk_of(w)"
    assert computing(source) == ["tail_risk", "stress", "risk_of"]


def test_report_does_not_branch_on_words():
    # The table's CSV looks at how a user's text begins, to keep a spreadsheet from running it.
    others = {name: source for name, source in sources().items() if name != "table.py"}
    assert [name for name, source in others.items() if any(f".{test}(" in source for test in TEXT_TESTS)] == []
