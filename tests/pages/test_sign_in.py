"""Nobody gets in unless the server's secrets say so."""

import pytest
from streamlit.testing.v1 import AppTest

from tests.pages.driving import visit
from tests.support import ROOT


@pytest.mark.parametrize("page", ["overview", "export"])
def test_with_a_provider_configured_nothing_shows_before_sign_in(page):
    app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=120)
    app.secrets["auth"] = {"client_id": "test"}
    assert [button.label for button in visit(app, page).button] == ["Sign in"]
    assert not app.metric
    app.user = {"is_logged_in": True, "sub": "1"}
    assert visit(app, page).metric
