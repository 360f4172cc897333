"""What was released keeps working, and help() explains all that is exported."""

import inspect
import json
from typing import get_type_hints

import pytest
from numpydoc.docscrape import NumpyDocString

import nts_core as nts
from pages.widgets.navigation import TITLES
from tests import interface
from tests.support import ROOT

RELEASES = sorted((ROOT / "tests/fixtures").glob("interface-*.json"))
MAIN = ("fit", "tail_risk", "optimise", "efficient_frontier", "backtest", "read_prices", "read_holdings")
MAIN += ("hedge", "risk_history", "explain_change", "trade_list", "html_report")


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text(encoding="utf-8"))


def breaks(old, new):
    """Why a call that suited the parameters ``old`` could fail, or mean something else, with ``new``."""
    by_name = {name: (at, kind, default) for at, (name, kind, default) in enumerate(new)}
    for at, (name, kind, default) in enumerate(old):
        if name not in by_name:
            yield f"{name} is gone"
            continue
        new_at, new_kind, new_default = by_name.pop(name)
        if kind != "KEYWORD_ONLY" and (new_at, new_kind) != (at, kind):
            yield f"{name} has moved"
        if default not in (None, new_default):
            yield f"{name} has another default"
    yield from (
        f"{name} is new and required"
        for name, (_, kind, default) in by_name.items()
        if default is None and "VAR" not in kind
    )


def test_breaks_are_noticed():
    def old(a, b=1, *, c=2): ...
    def new(b=3, a=0, *, d): ...

    assert RELEASES
    assert list(breaks(interface.parameters(old), interface.parameters(new))) == [
        "a has moved",
        "b has moved",
        "b has another default",
        "c is gone",
        "d is new and required",
    ]


def test_released_calls_still_fit(released):
    now = interface.describe()["calls"]
    assert [name for name in released["calls"] if name not in now] == []
    assert [f"{name}: {why}" for name, old in released["calls"].items() for why in breaks(old, now[name])] == []


def test_released_names_flags_and_addresses_remain(released):
    now = interface.describe()
    assert set(released["names"]) - set(now["names"]) == set()
    assert set(released["pages"]) - set(TITLES) == set()
    assert released["flags"].items() - now["flags"].items() == set()
    assert {name: now["tuples"][name] for name in released["tuples"]} == released["tuples"]
    lost = {
        f"{cls}.{name}"
        for cls, old in released["attributes"].items()
        for name in old
        if name not in now["attributes"][cls]
    }
    assert lost == set()


def test_result_types_are_exported():
    assert set(interface.public_classes()) - set(nts.__all__) == set()


def explained(item, *sections):
    doc = NumpyDocString(inspect.getdoc(item) or "")
    return {
        name.strip(" *") for title in sections for entry in doc[title] if entry.desc for name in entry.name.split(",")
    }


def gaps(label, item):
    """What help() leaves out."""
    doc = NumpyDocString((item.__doc__ and inspect.getdoc(item)) or "")
    if not "".join(doc["Summary"]):
        yield f"{label}: no summary"
    if inspect.isclass(item):
        known = {name for base in item.__mro__[:-1] for name in explained(base, "Attributes", "Parameters")}
        yield from (f"{label}: {name}" for name in interface.field_names(item) if name not in known)
        for name, member in interface.members(item).items():
            yield from gaps(f"{label}.{name}", member)
    elif callable(item):
        known = explained(item, "Parameters")
        yield from (f"{label}: {name}" for name, *_ in interface.parameters(item) if name not in known)
        if get_type_hints(item).get("return") is not type(None) and not (doc["Returns"] or doc["Yields"]):
            yield f"{label}: no Returns"


@pytest.mark.parametrize("name", [name for name in nts.__all__ if callable(getattr(nts, name))])
def test_help_is_enough(name):
    assert list(gaps(name, getattr(nts, name))) == []


@pytest.mark.parametrize("name", MAIN)
def test_the_main_functions_have_an_example(name):
    assert ">>>" in getattr(nts, name).__doc__  # test_docs.py runs them
