"""Running pages without a browser."""

from streamlit.testing.v1 import AppTest

import nts_core as nts
from pages.state.session import Session
from tests.support import ROOT, price_csv


def open_app(page="overview", workspace=None, browser=None, **query):
    """``browser`` is the secret in the user's cookie; by default each call is a new user."""
    app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=120)
    app.query_params.update(query)
    if browser:
        app.session_state["browser"] = browser
    if workspace:
        app.session_state["session"] = Session(nts.analyse(workspace))
    return visit(app, page)


def visit(app, page):
    app.switch_page(f"pages/{page}.py").run()
    assert not app.exception
    return app


def widget(elements, label):
    return next(element for element in elements if element.label == label)


def click(app, label):
    widget(app.button, label).click().run()
    assert not app.exception


def errors(app):
    return " ".join(error.value for error in app.error).replace("\\", "")


def analysis(app):
    return app.session_state["session"].analysis


def made_up(names, weekly=False, **fields):
    data = nts.read_prices(("p.csv", price_csv(names, 900 if weekly else 200)))
    if weekly:
        data = nts.read_prices(("w.csv", data.prices.iloc[::5].to_csv().encode()))
    return nts.Workspace(data, nts.Settings(names[0]), **fields)
