import numpy as np
import pytest

from nts_core.portfolio.best_trades import _least_first


@pytest.mark.parametrize("count", [0, 1, 256, 257, 3000])
def test_the_lazy_order_is_the_sorted_one(count):
    values = np.random.default_rng(count).standard_normal(count)
    assert list(_least_first(values)) == np.argsort(values).tolist()
