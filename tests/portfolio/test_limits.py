import pandas as pd
import pytest

import nts_core as nts
from tests.support import random_model

MODEL = random_model(0, 30)
HALVES = [nts.GroupLimit(name, MODEL.assets[i::2], maximum=0.4) for i, name in enumerate(("Tech", "Energy"))]


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"minimum": 0.05}, "30 assets at 5% minimum need 150%"),
        ({"maximum": 0.02}, "30 assets at 2% maximum reach only 60%"),
        ({"minimum": 0.02, "locked": {"A0": 0.5}}, "29 assets at 2% minimum, with 50% locked or in cash, need 108%"),
        ({"maximum": 0.1, "locked": {"A0": 0.2}}, "A0 is locked at 20%, outside its bounds"),
        ({"minimum": 0.03, "groups": HALVES[:1]}, "Tech is capped at 40%.* need 45%"),
        (
            {"groups": HALVES, "maximum": 0.5, "turnover": 0.9},
            "conflict: the maximum for Tech and the maximum for Energy\\.",
        ),
        (
            {"groups": HALVES[:1], "turnover": 0.05, "return_floor": -1.0},
            "the maximum for Tech and the turnover cap.* takes 10% turnover",
        ),
        ({"return_floor": 0.01}, "meets the return floor"),
        ({"tracking_error": 1e-5}, "meets the tracking-error cap"),
        ({"bounds": {"ZZZ": (0, 0.1)}}, "ZZZ"),
        ({"minimum": 0.2, "maximum": 0.1}, "above its maximum"),
    ],
)
@pytest.mark.parametrize("work", [nts.optimise, nts.efficient_frontier, nts.budget_risk])
def test_impossible_limits_are_explained(work, limits, message):
    with pytest.raises(nts.NTSError, match=message):
        work(MODEL, limits=nts.Limits(**limits))


def test_a_cap_below_the_least_risk_is_explained():
    with pytest.raises(nts.NTSError, match="least CoCVaR within the limits"):
        nts.optimise(MODEL, "max_return", cap=0.001)


def test_the_way_back_in_trades_the_least():
    start, limits = pd.Series({"A0": 0.5, "A1": 0.3, "A2": 0.2}), nts.Limits(maximum=0.25)
    broken = nts.check_limits(MODEL, start, limits)
    assert broken["state"].to_dict() == {"the maximum for A0": "broken", "the maximum for A1": "broken"}
    restored = nts.restore_limits(MODEL, start, limits)
    assert restored.sub(start, fill_value=0).abs().sum() / 2 == pytest.approx(0.3, abs=1e-7)
    assert set(nts.check_limits(MODEL, restored, limits)["state"]) == {"binding"}
