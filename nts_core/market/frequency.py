"""How often a series is observed."""

import numpy as np
import pandas as pd

PERIODS_PER_YEAR = {"daily": 252, "weekly": 52, "fortnightly": 26, "monthly": 12, "quarterly": 4, "yearly": 1}
PERIOD_NAME = {
    "daily": "day",
    "weekly": "week",
    "fortnightly": "fortnight",
    "monthly": "month",
    "quarterly": "quarter",
    "yearly": "year",
}
# The longest typical step of each frequency, in calendar days.
_LONGEST_STEP = {"daily": 4, "weekly": 10, "fortnightly": 20, "monthly": 55, "quarterly": 200}


def steps_in_days(dates: pd.Index) -> np.ndarray:
    return np.diff(dates.to_numpy()) / np.timedelta64(1, "D")


def detect_frequency(dates: pd.Index) -> str:
    """Name the frequency of sorted dates by their median step, which holidays do not move."""
    step = float(np.median(steps_in_days(dates))) if len(dates) > 1 else 1.0
    return next((name for name, longest in _LONGEST_STEP.items() if step <= longest), "yearly")
