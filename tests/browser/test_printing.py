"""The client's report on paper."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader

import nts_core as nts
from tests.support import random_model, simulated_returns


@pytest.fixture(scope="module")
def crowded():
    """Every section at its longest: all the crises, many holdings, sectors and warnings, and long names."""
    returns = simulated_returns(random_model(0, 60), 6500)
    names = ["M", *(f"Holding number {n} of a Very Wordy Issuer, Class B Shares" for n in range(60))]
    prices = (100 * np.exp(returns.cumsum())).set_axis(names, axis=1)
    prices.iloc[:-200, 1:8] = np.nan
    weights = pd.Series(np.r_[np.full(40, 0.03), np.full(20, -0.01)], names[1:])
    space = nts.new_workspace(prices, "M", start=prices.index[-240], volatility="adaptive")
    return nts.analyse(
        replace(
            space,
            data=replace(space.data, warnings=tuple(f"Warning {n}. {'So many words. ' * 40}" for n in range(12))),
            name="A Fund With a Long Name " * 20,
            current=weights,
            working=weights[::-1].set_axis(weights.index),
            scenarios={f"Scenario {n} {'w' * 45}": pd.Series({names[n + 9]: 1.0}) for n in range(20)},
            sectors={name: f"Sector {n % 25} with a long description" for n, name in enumerate(names)},
            policy=nts.Policy(maximum=0.02),
            value=3e11,
            shocks={f"Shock {n} {'w' * 45}": nts.Shock({names[n]: -0.1}) for n in range(20)},
            risk_limit=0.001,
        )
    )


def test_it_prints_to_at_most_four_a4_pages_with_its_charts(new_user, crowded, tmp_path):
    (tmp_path / "report.html").write_text(nts.html_report(crowded, list(crowded.portfolios)[-1]), encoding="utf-8")
    page = new_user((tmp_path / "report.html").as_uri())
    page.wait_for_function("document.querySelectorAll('.js-plotly-plot .cartesianlayer .trace').length >= 3")
    assert page.locator(".js-plotly-plot").count() == 3
    assert page.evaluate("document.body.scrollWidth <= document.body.clientWidth")
    printed = PdfReader(io.BytesIO(page.pdf(prefer_css_page_size=True))).pages
    assert len(printed) <= 4
    assert (printed[0].mediabox.width, printed[0].mediabox.height) == pytest.approx((595, 842), abs=1)
    text = " ".join(sheet.extract_text() for sheet in printed)
    for title in ("Risk over time", "Who carries", "Past crises", "Shocks", "Limits", "The proposal", "record"):
        assert title in text
